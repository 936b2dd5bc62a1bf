//! Connections, and how many requests each server gets at once.
//!
//! A request first takes a [`Permit`] from its [`Host`]'s limiter, and then a connection from the
//! host's pool. It holds both until its body has been read.

mod connect;
mod descriptors;
mod dial;
mod failure;
mod host;
mod limiter;
mod pool;
mod proxy;
mod rate_limit;
mod socket;
mod tls;
mod window;

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, OnceLock,
        mpsc::{self, SendError},
    },
    thread,
};

use tokio::runtime::{self, Runtime};
use url::Url;

use self::{connect::Connector, descriptors::Descriptors};
pub(crate) use self::{
    connect::{RequestBody, Sharing},
    failure::Failure,
    host::Host,
    limiter::{Permit, Priority},
    pool::{Lease, Pool},
    socket::Activity,
    tls::ServiceTls,
};
use crate::{
    ClientOptions, Error,
    parallel::{cores, lock},
};

/// Receiving, hashing and writing on this many cores fills any link.
const MAX_RUNTIME_THREADS: usize = 8;

/// Every file in flight may wait in a callback, and the callbacks must still find a thread.
const MAX_BLOCKING_THREADS: usize = 4096;

/// All that the handles of one client share.
pub(crate) struct Network {
    pub(crate) options: ClientOptions,
    connector: Arc<Connector>,
    hosts: Mutex<HashMap<String, Arc<Host>>>,
    // These two are made on first use, since many jobs touch only local files.
    descriptors: OnceLock<Descriptors>,
    runtime: OnceLock<Result<Runtime, String>>,
}

impl Network {
    pub(crate) fn new(options: ClientOptions) -> Result<Self, Error> {
        Ok(Self {
            connector: Arc::new(Connector::new(&options)?),
            options,
            hosts: Mutex::default(),
            descriptors: OnceLock::new(),
            runtime: OnceLock::new(),
        })
    }

    pub(crate) fn runtime(&self) -> Result<&Runtime, Error> {
        let started = self.runtime.get_or_init(|| {
            runtime::Builder::new_multi_thread()
                .thread_name("transfer")
                .worker_threads(cores().min(MAX_RUNTIME_THREADS))
                .max_blocking_threads(MAX_BLOCKING_THREADS)
                .enable_all()
                .build()
                .map_err(|error| format!("cannot start the HTTP client: {error}"))
        });
        started
            .as_ref()
            .map_err(|message| Error::Setup(message.clone()))
    }

    pub(crate) fn descriptors(&self) -> &Descriptors {
        self.descriptors.get_or_init(Descriptors::measure)
    }

    /// The server of `url`. It is the same value for every URL with that scheme, host and port.
    pub(crate) fn host(&self, url: &Url) -> Arc<Host> {
        let origin = [
            url.scheme(),
            "://",
            &url[url::Position::BeforeHost..url::Position::AfterPort],
        ];

        let mut hosts = lock(&self.hosts);
        let host = hosts.entry(origin.concat()).or_insert_with_key(|origin| {
            let idle_slots = self.descriptors().idle_connections.clone();
            Arc::new(Host::new(
                origin.clone(),
                url,
                self.connector.clone(),
                idle_slots,
            ))
        });
        host.clone()
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        if let Some(Ok(runtime)) = self.runtime.take() {
            shut_down(runtime);
        }
    }
}

/// Drops `runtime` on a thread of its own.
///
/// A drop right here would wait for name lookups, and panic on a thread of any runtime. And
/// `shutdown_background` detaches threads while they exit, at which glibc can crash.
fn shut_down(runtime: Runtime) {
    let (sender, receiver) = mpsc::channel();

    // This thread is detached while it still waits for the runtime.
    drop(thread::Builder::new().spawn(move || drop(receiver.recv())));
    if let Err(SendError(runtime)) = sender.send(runtime) {
        Runtime::shutdown_background(runtime);
    }
}
