//! One file in several places.

use std::{fs, net::TcpListener, sync::Arc, thread, time::Duration};

use artifact_transfer::{Error, Expected, Source};
use test_server::{Reply, Server};

use crate::fixtures::{
    Recorder, client, client_with, client_without_retries, content, echo_server, exactly, fetch,
    fill_scratch, numbered_files, ranges_asked,
};

fn mirrored(origin: &Server, mirror: &Server) -> Source {
    Source::url(origin.url("")).with_mirrors([Source::url(mirror.url(""))])
}

fn read_content(folder: &Source) -> Result<Vec<u8>, Error> {
    client().read(&folder.follow("file").unwrap(), &exactly(&content()))
}

fn redirector_to(locations: Vec<String>) -> Server {
    Server::start(move |request| {
        Reply::new(302, "").header("location", &locations[request.repeat % locations.len()])
    })
}

#[test]
fn a_file_that_is_absent_stale_or_wrong_in_one_place_comes_from_another() {
    let absent = || Reply::new(404, "");
    let stale = || Reply::new(200, "yesterday");
    let wrong = || Reply::new(200, content()).corrupted(5);
    let broken = || Reply::new(500, "");

    for bad_reply in [absent, stale, wrong, broken] {
        let origin = Server::start(move |_| bad_reply());
        let mirror = Server::start(|request| Reply::file(request, &content()));

        assert_eq!(
            read_content(&mirrored(&origin, &mirror)).unwrap(),
            content()
        );
        assert_eq!(origin.requests().len(), 1);
    }
}

#[test]
fn a_cut_download_goes_on_at_another_mirror() {
    let origin = Server::start(|request| Reply::file(request, &content()).cut_after(30_000));
    let mirror = Server::start(|request| Reply::file(request, &content()));

    assert_eq!(
        read_content(&mirrored(&origin, &mirror)).unwrap(),
        content()
    );
    assert_eq!(ranges_asked(&mirror), ["bytes=30000-"]);
}

#[test]
fn a_good_mirror_is_not_blamed_for_the_start_that_a_bad_one_sent() {
    let origin = Server::start(|request| {
        Reply::file(request, &content())
            .corrupted(5)
            .cut_after(30_000)
    });
    let mirror = Server::start(|request| Reply::file(request, &content()));
    let source = mirrored(&origin, &mirror).follow("file").unwrap();

    let read = client_without_retries().read(&source, &exactly(&content()));

    assert_eq!(read.unwrap(), content());
    assert_eq!(ranges_asked(&mirror), ["bytes=30000-", "all"]);
}

#[test]
fn a_file_without_a_checksum_comes_from_the_origin_alone() {
    let origin = Server::start(|_| Reply::new(404, ""));
    let mirror = Server::start(|_| Reply::new(200, "perhaps stale"));
    let source = mirrored(&origin, &mirror).follow("repomd.xml").unwrap();

    assert!(
        client()
            .read(&source, &Expected::default())
            .unwrap_err()
            .is_not_found()
    );
    assert_eq!(mirror.requests().len(), 0);
}

#[test]
fn when_all_fail_the_error_is_the_origins() {
    let origin = Server::start(|_| Reply::new(404, ""));
    let mirror = Server::start(|_| Reply::new(200, "stale"));

    let error = read_content(&mirrored(&origin, &mirror)).unwrap_err();

    assert!(matches!(error, Error::Status { url, status: 404, .. } if url == origin.url("file")));
    assert_eq!(mirror.requests().len(), 2);
}

#[test]
fn most_work_goes_to_the_mirror_that_delivers() {
    let slow = Server::start(|request| {
        thread::sleep(Duration::from_secs(1));
        Reply::new(200, request.path.clone())
    });
    let quick = echo_server();

    fill_scratch(&client(), &numbered_files(&mirrored(&slow, &quick), 200)).unwrap();

    assert!(slow.requests().len() < 50, "{}", slow.requests().len());
    assert_eq!(slow.requests().len() + quick.requests().len(), 200);
}

#[test]
fn a_mirror_that_lacks_everything_is_soon_left_alone_with_one_warning() {
    let origin = echo_server();
    let empty = Server::start(|_| Reply::new(404, ""));
    let recorder = Arc::new(Recorder::default());

    let plan = numbered_files(&mirrored(&origin, &empty), 200);
    fill_scratch(&client().with_observer(recorder.clone()), &plan).unwrap();

    assert!(empty.requests().len() < 30, "{}", empty.requests().len());
    let warnings = recorder.record().warnings;
    assert_eq!(warnings.len(), 1);
    assert!(warnings[0].contains(&empty.address()), "{warnings:?}");
}

#[test]
fn a_mirror_that_never_answers_does_not_hold_the_run_for_its_time_out() {
    let origin = echo_server();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let mirror = Source::url(format!("http://{}/", silent.local_addr().unwrap()));
    let client = client_with(|options| options.stall_timeout = Duration::from_secs(3600));

    let plan = numbered_files(&Source::url(origin.url("")).with_mirrors([mirror]), 30);

    assert_eq!(fill_scratch(&client, &plan).unwrap().len(), 30);
}

#[test]
fn a_mirror_on_disk_is_tried_before_any_server() {
    let origin = echo_server();
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("0"), "0").unwrap();
    fs::write(folder.path().join("1"), "x").unwrap();

    let mut plan = numbered_files(&Source::url(origin.url("")), 3);
    plan.add_mirrors(&[Source::path(folder.path())]).unwrap();
    fill_scratch(&client(), &plan).unwrap();

    assert_eq!(["0", "1", "2"].map(|name| origin.count(name)), [0, 1, 1]);
}

#[test]
fn a_redirector_is_asked_again_when_its_mirror_is_stale() {
    let stale = Server::start(|_| Reply::new(404, ""));
    let fresh = Server::start(|_| Reply::new(200, content()));
    let redirector = redirector_to(vec![stale.url("file"), fresh.url("file")]);

    assert_eq!(fetch(&redirector).unwrap(), content());
}

#[test]
fn an_error_names_the_server_that_really_answered() {
    let absent = Server::start(|_| Reply::new(404, ""));
    let wrong = Server::start(|_| Reply::new(200, content()).corrupted(5));

    for server in [absent, wrong] {
        let error = fetch(&redirector_to(vec![server.url("file")])).unwrap_err();

        assert!(error.to_string().contains(&server.url("file")), "{error}");
    }
}
