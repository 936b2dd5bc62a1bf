//! An HTTP/1.1 server with a thread for each connection, whose answers a test decides.

use std::{
    collections::HashMap,
    io::BufReader,
    net::{SocketAddr, TcpListener, TcpStream},
    path::PathBuf,
    sync::{Arc, Mutex},
    thread,
};

use crate::{Reply, Request};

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

impl Log {
    /// Records `request`, and tells it how often its path was asked for before.
    fn record(&mut self, request: &mut Request) {
        let count = self.count_by_path.entry(request.path.clone()).or_default();
        request.repeat = *count;
        *count += 1;
        self.requests.push(request.clone());
    }
}

impl Server {
    /// Answers every request with `answer`.
    pub fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: listener.local_addr().unwrap(),
            log: Arc::default(),
        };

        let log = server.log.clone();
        let answer = Arc::new(answer);
        thread::spawn(move || {
            for (connection, stream) in listener.incoming().flatten().enumerate() {
                let log = log.clone();
                let answer = answer.clone();
                thread::spawn(move || serve_connection(&stream, connection, &log, &*answer));
            }
        });
        server
    }

    /// Serves the files below `root`.
    pub fn folder(root: impl Into<PathBuf>) -> Self {
        let root = root.into();
        Self::start(move |request| Reply::from_folder(request, &root))
    }

    /// The server's host and port.
    pub fn address(&self) -> String {
        self.address.to_string()
    }

    /// The URL of `path`.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}/{path}", self.address)
    }

    /// Every request so far, in the order of their arrival.
    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().requests.clone()
    }

    /// How many requests had a path that ends in `suffix`.
    pub fn count(&self, suffix: &str) -> usize {
        let log = self.log.lock().unwrap();
        log.requests
            .iter()
            .filter(|request| request.path.ends_with(suffix))
            .count()
    }
}

fn serve_connection(
    stream: &TcpStream,
    connection: usize,
    log: &Mutex<Log>,
    answer: &dyn Fn(&Request) -> Reply,
) {
    // This fails only if the client has gone already.
    let _ = stream.set_nodelay(true);
    let mut reader = BufReader::new(stream);

    while let Some(mut request) = Request::read(&mut reader, connection) {
        log.lock().unwrap().record(&mut request);

        let with_body = request.method != "HEAD";
        let stays_open = answer(&request).send(stream, with_body).unwrap_or(false);
        if !stays_open {
            return;
        }
    }
}
