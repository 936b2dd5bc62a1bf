//! Telling whether a source has changed, without reading it where that can be done.

use std::{
    fs,
    sync::{Arc, Mutex},
    time::{Duration, UNIX_EPOCH},
};

use artifact_transfer::{Expected, Item, Role, Source, Tree, TreePlan, Update, UpdateOptions};
use tempfile::tempdir;
use test_server::{Reply, Server};

use crate::fixtures::*;

const DATE: &str = "Sun, 09 Sep 2001 01:46:40 GMT";

/// Serves `content` with itself as its ETag.
fn tagging_server(content: &Arc<Mutex<String>>) -> Server {
    let content = content.clone();
    Server::start(move |request| {
        let content = content.lock().unwrap().clone();
        let etag = format!("\"{content}\"");
        if request.header("if-none-match") == Some(&etag) {
            return Reply::new(304, "");
        }
        Reply::new(200, content)
            .header("ETag", &etag)
            .header("Last-Modified", DATE)
    })
}

#[test]
fn a_server_is_asked_with_a_conditional_request() {
    let content = Arc::new(Mutex::new("one".to_owned()));
    let server = tagging_server(&content);
    let source = Source::url(server.url("index"));
    let (_, state) = client()
        .open_with_state(&source, &Expected::default())
        .unwrap();

    assert!(client().is_unchanged(&source, &state).unwrap());
    assert_eq!(
        server.requests()[1].header("if-none-match"),
        Some("\"one\"")
    );

    for changed in ["two", "much longer"] {
        *content.lock().unwrap() = changed.to_owned();
        assert!(!client().is_unchanged(&source, &state).unwrap());
    }
}

#[test]
fn a_date_of_this_very_second_is_not_relied_on() {
    let server = Server::start(|_| {
        Reply::new(200, "fresh")
            .header("Last-Modified", DATE)
            .header("Date", DATE)
    });
    let source = Source::url(server.url("index"));
    let (_, state) = client()
        .open_with_state(&source, &Expected::default())
        .unwrap();

    assert!(client().is_unchanged(&source, &state).unwrap());
    assert_eq!(server.requests()[1].header("if-modified-since"), None);
}

#[test]
fn a_file_on_disk_has_changed_only_if_its_content_has() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("index");
    fs::write(&path, "one").unwrap();
    let source = Source::path(&path);
    let (_, state) = client()
        .open_with_state(&source, &Expected::default())
        .unwrap();
    std::thread::sleep(Duration::from_millis(20));

    fs::write(&path, "one").unwrap();
    assert!(client().is_unchanged(&source, &state).unwrap());
    fs::write(&path, "two").unwrap();
    assert!(!client().is_unchanged(&source, &state).unwrap());
    fs::remove_file(&path).unwrap();
    assert!(!client().is_unchanged(&source, &state).unwrap());
}

#[test]
fn a_trees_file_without_a_checksum_is_fetched_only_when_it_has_changed() {
    let content = Arc::new(Mutex::new("one".to_owned()));
    let server = tagging_server(&content);
    let output = tempdir().unwrap();
    let night = || {
        let source = Source::url(server.url("notes"));
        let mut plan = TreePlan::default();
        let item = Item::new("notes".parse().unwrap(), source, Expected::default());
        plan.add(item, Role::Content).unwrap();

        let tree = Tree::lock(output.path(), &client()).unwrap();
        let record = tree.record("owner").unwrap();
        let mut update = Update::new(&tree, record, plan, &UpdateOptions::default());
        update.fetch_all().unwrap();
        update.commit().unwrap().fetched
    };

    assert_eq!([night(), night(), night()], [1, 0, 0]);
    let modified = output
        .path()
        .join("notes")
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    assert_eq!(modified, UNIX_EPOCH + Duration::from_secs(1_000_000_000));

    *content.lock().unwrap() = "two".to_owned();
    assert_eq!(night(), 1);
    assert_eq!(fs::read(output.path().join("notes")).unwrap(), b"two");
}
