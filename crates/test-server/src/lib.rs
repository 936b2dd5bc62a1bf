//! An HTTP/1.1 server on loopback for tests. It serves a folder, records what it is asked, and fails on request in
//! the ways that real servers cannot be made to. It is for distrokit's own tests, and its API may change.
//!
//! ```
//! use test_server::{Reply, Server};
//!
//! let server = Server::start(|request| Reply::file(request, b"hello"));
//! assert!(server.url("a").starts_with("http://127.0.0.1:"));
//! ```

#![deny(missing_docs)]

mod daemon;
#[cfg(feature = "programs")]
mod packages;
#[cfg(feature = "programs")]
mod peers;
mod registry;
mod reply;
mod request;
#[cfg(feature = "programs")]
mod run;
#[cfg(feature = "programs")]
mod scene;

use std::{
    collections::HashMap,
    io::BufReader,
    net::{SocketAddr, TcpListener, TcpStream},
    path::PathBuf,
    sync::{Arc, Mutex},
    thread,
};

#[cfg(feature = "programs")]
pub use self::{
    packages::{checksums_field, deb, tar_of},
    run::Run,
    scene::Scene,
};
pub use daemon::{Daemon, Tls};
pub use registry::Registry;
pub use reply::Reply;
pub use request::Request;

/// A server that runs until the process ends.
pub struct Server {
    address: SocketAddr,
    log: Arc<Mutex<Log>>,
}

#[derive(Default)]
struct Log {
    requests: Vec<Request>,
    count_by_path: HashMap<String, usize>,
}

impl Server {
    /// Answers every request with `answer`.
    pub fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: listener.local_addr().unwrap(),
            log: Arc::default(),
        };
        let (log, answer) = (server.log.clone(), Arc::new(answer));
        thread::spawn(move || {
            for (connection, stream) in listener.incoming().flatten().enumerate() {
                let (log, answer) = (log.clone(), answer.clone());
                thread::spawn(move || converse(&stream, connection, &log, &*answer));
            }
        });
        server
    }

    /// Serves the files below `root`.
    pub fn folder(root: impl Into<PathBuf>) -> Self {
        let root = root.into();
        Self::start(move |request| Reply::from_folder(request, &root))
    }

    /// Its host and port.
    pub fn address(&self) -> String {
        self.address.to_string()
    }

    /// The URL of `path`.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    /// Every request so far.
    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().requests.clone()
    }

    /// How many requests had a path that ends in `suffix`.
    pub fn count(&self, suffix: &str) -> usize {
        self.requests()
            .iter()
            .filter(|request| request.path.ends_with(suffix))
            .count()
    }
}

fn converse(
    stream: &TcpStream,
    connection: usize,
    log: &Mutex<Log>,
    answer: &dyn Fn(&Request) -> Reply,
) {
    stream.set_nodelay(true).unwrap();
    let mut reader = BufReader::new(stream);
    while let Some(mut request) = Request::read(&mut reader, connection) {
        let mut log = log.lock().unwrap();
        let count = log.count_by_path.entry(request.path.clone()).or_default();
        request.repeat = *count;
        *count += 1;
        log.requests.push(request.clone());
        drop(log);
        if !answer(&request)
            .send(stream, request.method != "HEAD")
            .unwrap_or(false)
        {
            return;
        }
    }
}
