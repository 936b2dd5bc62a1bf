use std::sync::{Arc, Mutex};

use crate::*;

#[test]
fn connections_are_kept_alive_also_past_errors() {
    let server =
        Server::start(|request| Reply::new(if request.path == "gone" { 404 } else { 200 }, "x"));
    let client = client();
    for (path, exists) in [("a", true), ("gone", false), ("b", true)] {
        assert_eq!(
            client
                .read(&Source::url(server.url(path)), &Expected::default())
                .is_ok(),
            exists
        );
    }
    assert_eq!(
        server
            .requests()
            .iter()
            .map(|request| request.connection)
            .collect::<Vec<_>>(),
        [0, 0, 0]
    );
}

#[test]
fn a_connection_that_the_server_closed_costs_no_try() {
    let server = Server::start(|_| Reply::new(200, "x").then_close());
    let client = client_with(|options| options.retries = 0);
    for _ in 0..20 {
        assert_eq!(
            client
                .read(&Source::url(server.url("a")), &Expected::default())
                .unwrap(),
            b"x"
        );
    }
}

#[test]
fn a_cut_download_goes_on_where_it_stopped_while_it_gets_further() {
    let server = Server::start(|request| Reply::file(request, &content()).cut_after(40_000));
    assert_eq!(fetch(&server).unwrap(), content());
    assert_eq!(ranges(&server), ["all", "bytes=40000-", "bytes=80000-"]);
}

#[test]
fn a_range_that_is_ignored_or_misread_restarts_cleanly() {
    let wrong_range =
        || Reply::new(206, &content()[7..]).header("content-range", "bytes 7-99999/100000");
    for second in [
        || Reply::new(200, content()),
        wrong_range,
        || Reply::new(416, ""),
    ] {
        let server = Server::start(move |request| match request.repeat {
            0 => Reply::new(200, content()).cut_after(10),
            1 => second(),
            _ => Reply::file(request, &content()),
        });
        assert_eq!(fetch(&server).unwrap(), content());
    }
}

#[test]
fn a_body_without_a_length_that_ends_early_is_resumed() {
    let server = Server::start(|request| match request.repeat {
        0 => Reply::new(200, &content()[..10]).without_length(),
        _ => Reply::file(request, &content()),
    });
    assert_eq!(fetch(&server).unwrap(), content());
    assert_eq!(ranges(&server), ["all", "bytes=10-"]);
}

#[test]
fn silence_is_given_up_on() {
    let server = Server::start(|_| Reply::new(200, content()).stall_after(5));
    let client = client_with(|options| {
        (options.retries, options.stall_timeout) = (0, Duration::from_millis(200))
    });
    let error = client
        .read(&Source::url(server.url("file")), &Expected::default())
        .unwrap_err();
    assert!(error.to_string().contains("timed out"), "{error}");
}

#[derive(Default)]
struct Pauses(Mutex<Vec<Duration>>);

impl Observer for Pauses {
    fn notify(&self, event: Event<'_>) {
        if let Event::Retrying { delay, .. } = event {
            self.0.lock().unwrap().push(delay);
        }
    }
}

#[test]
fn retry_after_is_obeyed() {
    let server = Server::start(|request| match request.repeat {
        0 => Reply::new(429, "").header("retry-after", "1"),
        _ => Reply::new(200, "x"),
    });
    let pauses = Arc::new(Pauses::default());
    let client = client_with(|options| options.observer = Some(pauses.clone()));
    client
        .read(&Source::url(server.url("file")), &Expected::default())
        .unwrap();
    assert_eq!(*pauses.0.lock().unwrap(), [Duration::from_secs(1)]);
}

#[test]
fn only_passing_faults_are_tried_again() {
    for (status, requests) in [(503, 2), (404, 1), (401, 1), (204, 1)] {
        let server = Server::start(move |_| Reply::new(status, ""));
        assert!(
            matches!(fetch(&server), Err(Error::Status { status: found, .. }) if found == status)
        );
        assert_eq!(server.requests().len(), requests);
    }
}

#[test]
fn wrong_bytes_get_one_more_chance() {
    let flaky = Server::start(|request| {
        Reply::new(
            200,
            if request.repeat == 0 {
                vec![0; 100_000]
            } else {
                content()
            },
        )
    });
    assert_eq!(fetch(&flaky).unwrap(), content());
    let wrong = Server::start(|_| Reply::new(200, vec![0; 100_000]));
    assert!(matches!(fetch(&wrong), Err(Error::WrongChecksum { .. })));
    assert_eq!(wrong.requests().len(), 2);
}

#[test]
fn a_body_longer_than_stated_is_refused() {
    for reply in [
        || Reply::new(200, vec![0; 100_001]),
        || Reply::new(200, vec![0; 900_000]).without_length(),
    ] {
        assert!(matches!(
            fetch(&Server::start(move |_| reply())),
            Err(Error::TooLong { limit: 100_000, .. })
        ));
    }
}

#[test]
fn content_encoding_is_not_undone() {
    let server = Server::start(|_| Reply::new(200, content()).header("content-encoding", "gzip"));
    assert_eq!(fetch(&server).unwrap(), content());
}

#[test]
fn paths_are_escaped_and_a_query_stays_last() {
    let server = Server::start(|_| Reply::new(200, ""));
    let source = Source::url(server.url("a/b/?key=secret"))
        .follow("../c++^1 #.rpm")
        .unwrap();
    client().read(&source, &Expected::default()).unwrap();
    assert_eq!(
        server.requests()[0].target,
        "/a/c%2B%2B%5E1%20%23.rpm?key=secret"
    );
    assert!(!source.to_string().contains("secret"));
    assert!(Source::url(server.url("a")).follow("../../x").is_err());
}

#[test]
fn redirects_end_and_stay_on_the_web() {
    for location in ["/file", "file:///etc/hostname"] {
        let server = Server::start(move |_| Reply::new(302, "").header("location", location));
        assert!(matches!(
            fetch(&server),
            Err(Error::Protocol { .. } | Error::BadUrl { .. })
        ));
    }
}

#[test]
fn a_proxy_gets_the_requests() {
    let proxy = Server::start(|_| Reply::new(200, "x"));
    let client = client_with(|options| options.proxy = Some(proxy.url("")));
    client
        .read(
            &Source::url("http://compose.invalid/a"),
            &Expected::default(),
        )
        .unwrap();
    assert_eq!(proxy.requests()[0].target, "http://compose.invalid/a");
}

#[test]
fn it_can_be_called_inside_a_runtime() {
    let server = Server::start(|request| Reply::file(request, &content()));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    assert_eq!(
        runtime.block_on(async { fetch(&server) }).unwrap(),
        content()
    );
}

/// The bytes that a batch is said to have, and those that are done.
#[derive(Default)]
struct Bytes(Mutex<(u64, u64)>);

impl Observer for Bytes {
    fn notify(&self, event: Event<'_>) {
        match event {
            Event::Grew(bytes) => self.0.lock().unwrap().0 += bytes,
            Event::Advanced(bytes) => self.0.lock().unwrap().1 += bytes,
            _ => {}
        }
    }
}

#[test]
fn a_single_download_can_count_towards_the_callers_batch() {
    let (server, bytes) = (
        Server::start(|request| Reply::file(request, &content())),
        Arc::new(Bytes::default()),
    );
    let client = client_with(|options| options.observer = Some(bytes.clone()));
    let file = client
        .open_with_progress(&Source::url(server.url("file")), &Expected::default())
        .unwrap();
    assert_eq!(
        (file.metadata().unwrap().len(), *bytes.0.lock().unwrap()),
        (100_000, (100_000, 100_000))
    );
}
