//! How many requests a server gets at once.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::Duration,
};

use artifact_transfer::{Error, Plan, Source};
use tempfile::tempdir;
use test_server::{Reply, Server};

use crate::fixtures::{
    client, client_without_retries, complete, fill_options, fill_scratch, numbered_files, open_tree,
};

/// A distant server that counts its requests, and refuses those past a limit.
struct Distant {
    server: Server,
    counts: Arc<Counts>,
}

#[derive(Default)]
struct Counts {
    at_once: AtomicUsize,
    most_at_once: AtomicUsize,
    refused: AtomicUsize,
}

impl Distant {
    fn start(limit: usize) -> Self {
        let counts = Arc::new(Counts::default());
        let shared = counts.clone();

        let server = Server::start(move |request| {
            let at_once = shared.at_once.fetch_add(1, Ordering::SeqCst) + 1;
            shared.most_at_once.fetch_max(at_once, Ordering::SeqCst);

            let reply = if at_once > limit {
                shared.refused.fetch_add(1, Ordering::SeqCst);
                Reply::new(503, "")
            } else {
                thread::sleep(Duration::from_millis(100));
                Reply::new(200, request.path.clone())
            };
            shared.at_once.fetch_sub(1, Ordering::SeqCst);
            reply
        });
        Self { server, counts }
    }

    fn files(&self, count: usize) -> Plan {
        numbered_files(&Source::url(self.server.url("")), count)
    }

    fn most_at_once(&self) -> usize {
        self.counts.most_at_once.load(Ordering::SeqCst)
    }
}

#[test]
fn a_distant_server_gets_more_requests_at_once_but_no_more_than_20_connections() {
    let distant = Distant::start(usize::MAX);

    fill_scratch(&client(), &distant.files(200)).unwrap();

    let connections: BTreeSet<usize> = distant
        .server
        .requests()
        .iter()
        .map(|request| request.connection)
        .collect();
    assert!(distant.most_at_once() > 8, "{}", distant.most_at_once());
    assert!(connections.len() <= 20, "{}", connections.len());
}

#[test]
fn the_callers_number_is_an_upper_bound() {
    let distant = Distant::start(usize::MAX);
    let output = tempdir().unwrap();

    let options = fill_options(|options| options.workers = 6);
    complete(output.path(), &client(), &distant.files(40), &options).unwrap();

    assert!(distant.most_at_once() <= 6, "{}", distant.most_at_once());
}

#[test]
fn the_jobs_of_one_client_share_a_servers_limit() {
    let distant = Distant::start(usize::MAX);
    let client = client();

    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| fill_scratch(&client, &distant.files(70)).unwrap());
        }
    });

    assert!(distant.most_at_once() <= 20, "{}", distant.most_at_once());
}

#[test]
fn a_server_at_its_limit_slows_the_run_down_and_is_never_given_up() {
    let distant = Distant::start(2);

    let placed = fill_scratch(&client_without_retries(), &distant.files(30)).unwrap();

    assert_eq!(placed.len(), 30);
    let refused = distant.counts.refused.load(Ordering::SeqCst);
    assert!(
        (1..15).contains(&refused),
        "{refused} requests were refused"
    );
}

#[test]
fn a_server_that_refuses_everything_fails_every_file_after_few_tries() {
    let distant = Distant::start(0);
    let output = tempdir().unwrap();

    let options = fill_options(|options| options.fail_fast = false);
    let outcomes = open_tree(output.path(), &client()).fill(&distant.files(300), &options);

    assert_eq!(outcomes.len(), 300);
    for outcome in outcomes {
        assert!(matches!(outcome, Err(Error::Status { status: 503, .. })));
    }
    assert!(distant.server.requests().len() < 350);
}

#[test]
fn one_file_that_is_always_refused_fails_and_spares_the_others() {
    let server = Server::start(|request| match request.path.as_str() {
        "7" => Reply::new(503, ""),
        name => Reply::new(200, name),
    });
    let output = tempdir().unwrap();

    let plan = numbered_files(&Source::url(server.url("")), 50);
    let outcomes = open_tree(output.path(), &client())
        .fill(&plan, &fill_options(|options| options.fail_fast = false));

    let failed: Vec<usize> = (0..50).filter(|index| outcomes[*index].is_err()).collect();
    assert_eq!(failed, [7]);
}
