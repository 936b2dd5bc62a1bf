//! One file from one server: connections, retries, resume and redirects.

use std::{
    num::NonZeroU64,
    sync::Arc,
    time::{Duration, Instant},
};

use artifact_transfer::{Error, Expected, Source};
use test_server::{Reply, Server};

use crate::fixtures::{
    Recorder, client, client_with, client_without_retries, content, exactly, fetch, ranges_asked,
    read_unchecked,
};

fn connections_used(server: &Server) -> Vec<usize> {
    server
        .requests()
        .iter()
        .map(|request| request.connection)
        .collect()
}

#[test]
fn connections_are_kept_alive_also_past_errors() {
    let server = Server::start(|request| match request.path.as_str() {
        "gone" => Reply::new(404, "x"),
        _ => Reply::new(200, "x"),
    });
    let client = client();

    read_unchecked(&client, &server.url("a")).unwrap();
    assert!(
        read_unchecked(&client, &server.url("gone"))
            .unwrap_err()
            .is_not_found()
    );
    read_unchecked(&client, &server.url("b")).unwrap();

    assert_eq!(connections_used(&server), [0, 0, 0]);
}

#[test]
fn a_redirect_costs_no_connection_even_with_a_chunked_body() {
    let target = Server::start(|_| Reply::new(200, "x"));
    let location = target.url("file");
    let redirector = Server::start(move |_| {
        Reply::new(302, "Moved")
            .header("location", &location)
            .chunked()
    });
    let client = client();

    for _ in 0..3 {
        assert_eq!(
            read_unchecked(&client, &redirector.url("file")).unwrap(),
            b"x"
        );
    }

    assert_eq!(connections_used(&redirector), [0, 0, 0]);
    assert_eq!(connections_used(&target), [0, 0, 0]);
}

#[test]
fn a_connection_that_the_server_closed_costs_no_try() {
    let server = Server::start(|_| Reply::new(200, "x").then_close());
    let client = client_without_retries();

    for _ in 0..20 {
        assert_eq!(read_unchecked(&client, &server.url("a")).unwrap(), b"x");
    }
}

#[test]
fn a_cut_download_goes_on_where_it_stopped_while_it_gets_further() {
    let server = Server::start(|request| Reply::file(request, &content()).cut_after(40_000));

    assert_eq!(fetch(&server).unwrap(), content());
    assert_eq!(
        ranges_asked(&server),
        ["all", "bytes=40000-", "bytes=80000-"]
    );
}

#[test]
fn the_rest_of_a_capped_range_is_asked_for_without_a_pause() {
    let server = Server::start(|request| match request.repeat {
        0 => Reply::new(200, content()).cut_after(10_000),
        _ => Reply::file_in_capped_ranges(request, &content(), 40_000),
    });
    let recorder = Arc::new(Recorder::default());
    let client = client().with_observer(recorder.clone());

    let bytes = client.read(&Source::url(server.url("file")), &exactly(&content()));

    assert_eq!(bytes.unwrap(), content());
    assert_eq!(
        ranges_asked(&server),
        ["all", "bytes=10000-", "bytes=50000-", "bytes=90000-"]
    );
    assert_eq!(recorder.record().pauses.len(), 1);
}

#[test]
fn a_part_is_never_taken_for_a_whole_file_without_a_checksum() {
    let server = Server::start(|_| Reply::new(206, "half").header("content-range", "bytes 0-3/8"));

    let error = read_unchecked(&client_without_retries(), &server.url("file")).unwrap_err();

    assert!(error.to_string().contains("cut short"), "{error}");
}

#[test]
fn a_range_that_is_ignored_or_misread_restarts_cleanly() {
    let ignored = || Reply::new(200, content());
    let misread =
        || Reply::new(206, &content()[7..]).header("content-range", "bytes 7-99999/100000");
    let refused = || Reply::new(416, "");

    for answer_to_range in [ignored, misread, refused] {
        let server = Server::start(move |request| match request.repeat {
            0 => Reply::new(200, content()).cut_after(10),
            1 => answer_to_range(),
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
    assert_eq!(ranges_asked(&server), ["all", "bytes=10-"]);
}

#[test]
fn silence_is_given_up_on() {
    let server = Server::start(|_| Reply::new(200, content()).stall_after(5));
    let client = client_with(|options| {
        options.retries = 0;
        options.stall_timeout = Duration::from_millis(200);
    });

    let error = read_unchecked(&client, &server.url("file")).unwrap_err();

    assert!(
        matches!(&error, Error::Connection { cause, .. } if cause.contains("timed out")),
        "{error}"
    );
}

#[test]
fn a_connection_that_crawls_is_replaced_and_costs_no_try() {
    let server = Server::start(|request| match request.connection {
        0 => Reply::file(request, &content()).paced(100),
        _ => Reply::file(request, &content()),
    });

    let bytes =
        client_without_retries().read(&Source::url(server.url("file")), &exactly(&content()));

    assert_eq!(bytes.unwrap(), content());
    assert_eq!(connections_used(&server), [0, 1]);
    assert!(ranges_asked(&server)[1].starts_with("bytes="));
}

#[test]
fn a_rate_limit_is_kept_and_is_no_stall() {
    let server = Server::start(|_| Reply::new(200, content()));
    let client = client_with(|options| {
        options.retries = 0;
        options.limit_rate = NonZeroU64::new(100_000);
    });

    let started = Instant::now();
    assert_eq!(
        read_unchecked(&client, &server.url("file")).unwrap(),
        content()
    );

    // A busy machine can only make it slower.
    assert!(started.elapsed() > Duration::from_millis(900));
}

#[test]
fn retry_after_is_obeyed() {
    let server = Server::start(|request| match request.repeat {
        0 => Reply::new(429, "").header("retry-after", "1"),
        _ => Reply::new(200, "x"),
    });
    let recorder = Arc::new(Recorder::default());

    read_unchecked(
        &client().with_observer(recorder.clone()),
        &server.url("file"),
    )
    .unwrap();

    assert_eq!(recorder.record().pauses, [Duration::from_secs(1)]);
}

#[test]
fn a_used_up_quota_tells_how_long_to_wait() {
    let hour = Duration::from_secs(3600);
    let renewal = (std::time::UNIX_EPOCH.elapsed().unwrap() + hour).as_secs();
    let server = Server::start(move |_| {
        Reply::new(429, "")
            .header("x-ratelimit-remaining", "0")
            .header("x-ratelimit-reset", &renewal.to_string())
    });

    let error = fetch(&server).unwrap_err();

    assert!(
        matches!(error, Error::Status { retry_after: Some(wait), .. } if wait > hour / 2 && wait <= hour),
        "{error:?}"
    );
}

#[test]
fn only_transient_errors_are_tried_again() {
    for (status, requests) in [(503, 2), (404, 1), (401, 1), (204, 1)] {
        let server = Server::start(move |_| Reply::new(status, ""));

        let error = fetch(&server).unwrap_err();

        assert!(
            matches!(error, Error::Status { status: found, .. } if found == status),
            "{error}"
        );
        assert_eq!(server.requests().len(), requests);
    }
}

#[test]
fn wrong_bytes_are_fetched_once_more_past_any_cache() {
    let server = Server::start(|request| match request.header("cache-control") {
        Some("no-cache") => Reply::new(200, content()),
        _ => Reply::new(200, vec![0; 100_000]),
    });

    assert_eq!(fetch(&server).unwrap(), content());
}

#[test]
fn bytes_that_are_wrong_twice_are_an_error() {
    let server = Server::start(|_| Reply::new(200, vec![0; 100_000]));

    assert!(matches!(fetch(&server), Err(Error::WrongChecksum { .. })));
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn indexes_are_revalidated_and_packages_may_come_from_a_cache() {
    let server = Server::start(|_| Reply::new(200, content()));
    let source = Source::url(server.url("file"));
    let package = exactly(&content());

    for expected in [
        Expected::default(),
        package.clone().document(1 << 20),
        package,
    ] {
        client().read(&source, &expected).unwrap();
    }

    let requests = server.requests();
    let asked: Vec<_> = requests
        .iter()
        .map(|request| request.header("cache-control"))
        .collect();
    assert_eq!(asked, [Some("max-age=0"), Some("max-age=0"), None]);
}

#[test]
fn a_body_longer_than_stated_is_refused() {
    let with_length = || Reply::new(200, vec![0; 100_001]);
    let without_length = || Reply::new(200, vec![0; 900_000]).without_length();

    for reply in [with_length, without_length] {
        let server = Server::start(move |_| reply());

        assert!(matches!(
            fetch(&server),
            Err(Error::TooLong { limit: 100_000, .. })
        ));
    }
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
}

#[test]
fn a_reference_cannot_climb_above_its_server() {
    let followed = Source::url("http://example.com/a").follow("../../x");

    assert!(matches!(followed, Err(Error::BadUrl { .. })));
}

#[test]
fn redirects_end_and_stay_on_the_web() {
    let endless = Server::start(|_| Reply::new(302, "").header("location", "/file"));
    assert!(matches!(fetch(&endless), Err(Error::Protocol { .. })));

    let to_disk = Server::start(|_| Reply::new(302, "").header("location", "file:///etc/hostname"));
    assert!(matches!(fetch(&to_disk), Err(Error::BadUrl { .. })));
}

#[test]
fn a_blocking_call_works_inside_a_runtime() {
    let server = Server::start(|request| Reply::file(request, &content()));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let client = client();

    // More calls than a task's budget for polling, which a blocking call must not use up.
    runtime.block_on(async {
        for _ in 0..200 {
            assert_eq!(
                read_unchecked(&client, &server.url("file")).unwrap().len(),
                100_000
            );
        }
    });
}
