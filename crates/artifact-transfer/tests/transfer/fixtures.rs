//! Clients, files and trees that many tests use.

use std::{
    fs,
    path::Path,
    sync::Mutex,
    time::{Duration, Instant},
};

use artifact_transfer::{
    Client, ClientOptions, Error, Event, Expected, FillOptions, Item, Observer, Origin, Outcome,
    OutputTree, Plan, Source,
};
use artifact_types::{Algorithm, Checksum, RelativePath};
use test_server::{Reply, Server};

/// A file of 100,000 bytes, in which a piece at a wrong offset would show.
pub fn content() -> Vec<u8> {
    content_of_size(100_000)
}

pub fn content_of_size(size: usize) -> Vec<u8> {
    let period: Vec<u8> = (0..251).collect();
    let mut bytes = period.repeat(size.div_ceil(period.len()));
    bytes.truncate(size);
    bytes
}

pub fn exactly(bytes: &[u8]) -> Expected {
    Expected::new(
        Some(bytes.len() as u64),
        Some(Checksum::of(Algorithm::Sha256, bytes)),
    )
}

/// A client with one retry and no proxy, unless `change` says otherwise.
pub fn client_with(change: impl FnOnce(&mut ClientOptions)) -> Client {
    let mut options = ClientOptions::default();
    options.retries = 1;
    options.proxy = Some(String::new());
    change(&mut options);
    Client::new(options).unwrap()
}

pub fn client() -> Client {
    client_with(|_| {})
}

pub fn client_without_retries() -> Client {
    client_with(|options| options.retries = 0)
}

/// Reads [`content`] from `server`.
pub fn fetch(server: &Server) -> Result<Vec<u8>, Error> {
    client().read(&Source::url(server.url("file")), &exactly(&content()))
}

/// Reads a file that nothing is known of.
pub fn read_unchecked(client: &Client, url: &str) -> Result<Vec<u8>, Error> {
    client.read(&Source::url(url), &Expected::default())
}

/// The `Range` header of each request so far, or `all`.
pub fn ranges_asked(server: &Server) -> Vec<String> {
    let requests = server.requests();
    requests
        .iter()
        .map(|request| request.header("range").unwrap_or("all").to_owned())
        .collect()
}

/// A server whose files hold their own path, as [`numbered_files`] expects.
pub fn echo_server() -> Server {
    Server::start(|request| Reply::new(200, request.path.clone()))
}

/// `count` small files below `folder`, each holding its own name.
pub fn numbered_files(folder: &Source, count: usize) -> Plan {
    let mut plan = Plan::default();
    for number in 0..count {
        let name = number.to_string();
        let source = folder.follow(&name).unwrap();
        plan.add(Item::new(
            name.parse().unwrap(),
            source,
            exactly(name.as_bytes()),
        ))
        .unwrap();
    }
    plan
}

pub fn plan_of(items: impl IntoIterator<Item = Item>) -> Plan {
    let mut plan = Plan::default();
    for item in items {
        plan.add(item).unwrap();
    }
    plan
}

pub fn fill_options(change: impl FnOnce(&mut FillOptions)) -> FillOptions {
    let mut options = FillOptions::default();
    change(&mut options);
    options
}

pub fn open_tree(output: &Path, client: &Client) -> OutputTree {
    OutputTree::open(output, &RelativePath::root(), client).unwrap()
}

/// Fills and commits a tree, and tells how each file that is not absent came into it.
pub fn complete(
    output: &Path,
    client: &Client,
    plan: &Plan,
    options: &FillOptions,
) -> Result<Vec<Origin>, Error> {
    let tree = open_tree(output, client);
    let placed = tree.fill_all(plan, options)?;
    tree.commit()?;
    Ok(placed
        .into_iter()
        .flatten()
        .map(|placed| placed.origin)
        .collect())
}

/// Fills a new tree with the default options, and throws it away.
pub fn fill_scratch(client: &Client, plan: &Plan) -> Result<Vec<Origin>, Error> {
    let output = tempfile::tempdir().unwrap();
    complete(output.path(), client, plan, &FillOptions::default())
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        names.push(entry.unwrap().file_name().into_string().unwrap());
    }
    names.sort();
    names
}

/// Waits until `condition` holds. The limit is only there to end a test that would hang.
#[track_caller]
pub fn wait_until(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(
            started.elapsed() < Duration::from_secs(60),
            "the condition never held"
        );
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// An observer that remembers what it was told.
#[derive(Default)]
pub struct Recorder(Mutex<Record>);

#[derive(Clone, Default)]
pub struct Record {
    pub total_bytes: u64,
    pub done_bytes: u64,
    pub resumed_bytes: u64,
    pub pauses: Vec<Duration>,
    pub warnings: Vec<String>,
    /// `NAME: OUTCOME` for each file that has finished.
    pub outcomes: Vec<String>,
    /// The most bytes that any one file was said to have.
    pub furthest: u64,
    pub has_waited: bool,
    pub met_untrusted_certificate: bool,
}

impl Recorder {
    pub fn record(&self) -> Record {
        self.0.lock().unwrap().clone()
    }
}

impl Observer for Recorder {
    fn notify(&self, event: Event<'_>) {
        let mut record = self.0.lock().unwrap();
        match event {
            Event::Started { bytes, .. } | Event::Grew(bytes) => record.total_bytes += bytes,
            Event::Advanced(bytes) => record.done_bytes += bytes,
            Event::Resumed { bytes, .. } => record.resumed_bytes += bytes,
            Event::Retrying { delay, .. } => record.pauses.push(delay),
            Event::Warning(text) => record.warnings.push(text.to_owned()),
            Event::Waiting(_) => record.has_waited = true,
            Event::UntrustedCertificate => record.met_untrusted_certificate = true,
            Event::FileProgress { done, .. } => record.furthest = record.furthest.max(done),
            Event::FileFinished { name, outcome, .. } => {
                let outcome = match outcome {
                    Outcome::Placed(placed) => format!("{:?}", placed.origin),
                    Outcome::Read(measured) => format!("read {} bytes", measured.size),
                    Outcome::Failed(error) if error.is_mismatch() => "wrong".to_owned(),
                    other => format!("{other:?}"),
                };
                record.outcomes.push(format!("{name}: {outcome}"));
            }
            _ => {}
        }
    }
}
