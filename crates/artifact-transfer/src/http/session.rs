//! A session is a one-thread runtime with its connections. A download has one to itself, so its bytes are received,
//! hashed and written on one thread, with no hand-over between cores.

use std::{
    panic,
    sync::{Mutex, OnceLock, PoisonError},
    thread,
};

use reqwest::{NoProxy, Proxy, redirect};
use tokio::runtime::{self, Handle, Runtime};

use super::{redact, tls};
use crate::{ClientOptions, Error};

/// HTTP/2's default of 64 KiB would make a long line wait for every acknowledgement.
const HTTP2_WINDOW: u32 = 4 << 20;

pub(super) struct Sessions {
    idle: Mutex<Vec<Session>>,
    proxy: Option<Proxy>,
    tls_files: tls::Files,
    tls: OnceLock<Result<rustls::ClientConfig, String>>,
}

struct Session {
    client: reqwest::Client,
    runtime: Option<Runtime>,
}

/// A session that goes back to its pool when dropped.
pub(super) struct Lease<'a> {
    pool: &'a Sessions,
    client: reqwest::Client,
    runtime: Option<Runtime>,
    pub(super) is_reused: bool,
}

impl Sessions {
    pub(super) fn new(options: &ClientOptions) -> Result<Self, Error> {
        let proxy = options.proxy.as_deref().map(|url| {
            let proxy = Proxy::all(url)
                .map_err(|_| Error::Setup(format!("the proxy {} is not a URL", redact(url))))?;
            Ok(proxy.no_proxy(NoProxy::from_env()))
        });
        let tls_files = tls::Files::read(options)?;
        Ok(Self {
            idle: Mutex::default(),
            proxy: proxy.transpose()?,
            tls_files,
            tls: OnceLock::new(),
        })
    }

    pub(super) fn take(&self) -> Result<Lease<'_>, Error> {
        let idle = self
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let is_reused = idle.is_some();
        let mut session = idle.map_or_else(|| self.start(), Ok)?;
        Ok(Lease {
            pool: self,
            client: session.client.clone(),
            runtime: session.runtime.take(),
            is_reused,
        })
    }

    fn start(&self) -> Result<Session, Error> {
        let tls = self
            .tls
            .get_or_init(|| self.tls_files.config())
            .clone()
            .map_err(Error::Setup)?;
        let builder = reqwest::Client::builder()
            .user_agent(concat!("distrokit/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .tls_backend_preconfigured(tls)
            .http2_initial_stream_window_size(HTTP2_WINDOW)
            .http2_initial_connection_window_size(HTTP2_WINDOW)
            .http2_max_frame_size(256 << 10);
        let failed = |cause: &dyn std::error::Error| {
            Error::Setup(format!("cannot start the HTTP client: {cause}"))
        };
        let client = self
            .proxy
            .iter()
            .cloned()
            .fold(builder, reqwest::ClientBuilder::proxy)
            .build();
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|error| failed(&error))?;
        Ok(Session {
            client: client.map_err(|error| failed(&error))?,
            runtime: Some(runtime),
        })
    }
}

impl Lease<'_> {
    pub(super) fn client(&self) -> &reqwest::Client {
        &self.client
    }

    pub(super) fn block_on<T: Send>(&self, future: impl Future<Output = T> + Send) -> T {
        let runtime = self
            .runtime
            .as_ref()
            .expect("a lease holds its runtime until it is dropped");
        if Handle::try_current().is_err() {
            return runtime.block_on(future);
        }
        // Tokio forbids blocking a thread of the caller's own runtime on another one.
        let result = thread::scope(|scope| scope.spawn(|| runtime.block_on(future)).join());
        result.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let session = Session {
            client: self.client.clone(),
            runtime: self.runtime.take(),
        };
        self.pool
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(session);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // A plain drop waits for name lookups, and panics inside the caller's runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
