//! Filling and committing a tree.

use std::{
    fs,
    os::unix::fs::{MetadataExt, symlink},
    path::Path,
};

use artifact_transfer::{
    Error, Expected, FillOptions, Item, Origin, OutputTree, Plan, STAGING_FOLDER, Source,
};
use artifact_types::RelativePath;
use tempfile::tempdir;
use test_server::{Reply, Server};

use crate::fixtures::{
    client, client_without_retries, complete, content, exactly, fill_options, names_in, open_tree,
    plan_of, ranges_asked,
};

fn item(path: &str, bytes: &[u8]) -> Item {
    Item::new(
        path.parse().unwrap(),
        Source::bytes(path, bytes),
        exactly(bytes),
    )
}

fn served(server: &Server, path: &str) -> Item {
    Item::new(
        path.parse().unwrap(),
        Source::url(server.url(path)),
        exactly(&content()),
    )
}

fn commit_with(output: &Path, items: Vec<Item>, options: &FillOptions) -> Vec<Origin> {
    complete(output, &client_without_retries(), &plan_of(items), options).unwrap()
}

fn commit(output: &Path, items: Vec<Item>) -> Vec<Origin> {
    commit_with(output, items, &FillOptions::default())
}

fn read(folder: &Path, name: &str) -> Vec<u8> {
    fs::read(folder.join(name)).unwrap()
}

#[test]
fn equal_files_are_fetched_once_and_linked() {
    let server = Server::start(|request| Reply::file(request, &content()));
    let output = tempdir().unwrap();

    let origins = commit(
        output.path(),
        vec![served(&server, "a/x"), served(&server, "b/x")],
    );

    assert_eq!(origins, [Origin::Fetched, Origin::Linked]);
    assert_eq!(server.requests().len(), 1);
    assert_eq!(output.path().join("b/x").metadata().unwrap().nlink(), 2);
}

#[test]
fn an_empty_file_is_fetched_too() {
    let server = Server::start(|_| Reply::new(200, ""));
    let output = tempdir().unwrap();

    let empty = Item::new(
        "empty".parse().unwrap(),
        Source::url(server.url("empty")),
        exactly(b""),
    );
    commit(output.path(), vec![empty]);

    assert_eq!(read(output.path(), "empty"), b"");
}

/// Leaves the first 60,000 bytes of `x` in the staging folder. The server is sound from then on.
fn fail_halfway(output: &Path) -> Server {
    let server = Server::start(|request| match request.repeat {
        0 => Reply::file(request, &content()).cut_after(60_000),
        _ => Reply::file(request, &content()),
    });

    let plan = plan_of([served(&server, "x")]);
    let first_run = complete(
        output,
        &client_without_retries(),
        &plan,
        &FillOptions::default(),
    );

    assert!(matches!(first_run, Err(Error::Connection { .. })));
    assert_eq!(names_in(output), [STAGING_FOLDER]);
    server
}

#[test]
fn the_next_run_resumes_and_leaves_nothing_behind() {
    let output = tempdir().unwrap();
    let server = fail_halfway(output.path());

    commit(output.path(), vec![served(&server, "x")]);

    assert_eq!(ranges_asked(&server), ["all", "bytes=60000-"]);
    assert_eq!(names_in(output.path()), ["x"]);
    assert_eq!(read(output.path(), "x"), content());
}

#[test]
fn a_damaged_leftover_is_fetched_anew() {
    let output = tempdir().unwrap();
    let server = fail_halfway(output.path());
    let staging = output.path().join(STAGING_FOLDER);
    fs::write(staging.join(&names_in(&staging)[0]), [9; 60_000]).unwrap();

    commit(output.path(), vec![served(&server, "x")]);

    assert_eq!(ranges_asked(&server), ["all", "bytes=60000-", "all"]);
    assert_eq!(names_in(output.path()), ["x"]);
    assert_eq!(read(output.path(), "x"), content());
}

#[test]
fn a_wrong_file_never_gets_its_name_and_stops_the_rest() {
    let output = tempdir().unwrap();
    let mut wrong = item("x", b"right");
    wrong.source = Source::bytes("x", *b"wrong");

    let plan = plan_of([wrong, item("y", b"y")]);
    let outcomes = open_tree(output.path(), &client())
        .fill(&plan, &fill_options(|options| options.workers = 1));

    assert!(matches!(
        outcomes[..],
        [Err(Error::WrongChecksum { .. }), Err(Error::Cancelled)]
    ));
    assert!(names_in(output.path()).is_empty());
}

#[test]
fn only_right_files_are_skipped() {
    let output = tempdir().unwrap();
    for (name, bytes) in [("same", "1"), ("rotten", "0"), ("twin", "3")] {
        fs::write(output.path().join(name), bytes).unwrap();
    }

    let items = vec![
        item("same", b"1"),
        item("rotten", b"2"),
        item("new", b"3"),
        item("twin", b"3"),
    ];
    let origins = commit_with(
        output.path(),
        items,
        &fill_options(|options| options.skip_existing = true),
    );

    assert_eq!(
        origins,
        [
            Origin::Existing,
            Origin::Fetched,
            Origin::Linked,
            Origin::Existing
        ]
    );
    assert_eq!(read(output.path(), "rotten"), b"2");
}

#[test]
fn an_earlier_tree_gives_what_is_unchanged_and_is_not_touched() {
    let earlier = tempdir().unwrap();
    let output = tempdir().unwrap();
    commit(
        earlier.path(),
        vec![
            item("same", b"1"),
            item("changed", b"2"),
            item("monday.iso", b"3"),
        ],
    );

    let items = vec![
        item("same", b"1"),
        item("changed", b"4"),
        item("tuesday.iso", b"3"),
    ];
    let options = fill_options(|options| options.reuse = vec![earlier.path().to_owned()]);
    let origins = commit_with(output.path(), items, &options);
    assert_eq!(origins, [Origin::Reused, Origin::Fetched, Origin::Reused]);

    commit(output.path(), vec![item("same", b"5")]);
    assert_eq!(read(earlier.path(), "same"), b"1");
    assert_eq!(read(earlier.path(), "changed"), b"2");
}

#[test]
fn replacements_and_indexes_wait_for_the_commit() {
    let output = tempdir().unwrap();
    commit(output.path(), vec![item("x", b"old")]);

    let mut tree = open_tree(output.path(), &client());
    let options = fill_options(|options| options.hold_replacements = true);
    tree.fill_all(&plan_of([item("x", b"new")]), &options)
        .unwrap();
    tree.stage::<Error>(&"index".parse().unwrap(), |_| Ok(()))
        .unwrap();
    assert_eq!(read(output.path(), "x"), b"old");
    assert!(!output.path().join("index").exists());

    tree.commit().unwrap();
    assert_eq!(read(output.path(), "x"), b"new");
    assert!(output.path().join("index").exists());
}

#[test]
fn nothing_is_written_through_a_symlink() {
    let outside = tempdir().unwrap();
    let output = tempdir().unwrap();
    symlink(outside.path(), output.path().join("folder")).unwrap();
    symlink(outside.path().join("target"), output.path().join("file")).unwrap();

    let plan = plan_of([item("folder/deep/x", b"1"), item("file", b"2")]);
    let outcomes = open_tree(output.path(), &client())
        .fill(&plan, &fill_options(|options| options.fail_fast = false));
    let tree_in_link = OutputTree::open(output.path(), &"folder".parse().unwrap(), &client());

    assert!(matches!(outcomes[..], [Err(Error::Symlink { .. }), Ok(_)]));
    assert!(matches!(tree_in_link, Err(Error::Symlink { .. })));
    assert!(names_in(outside.path()).is_empty());
}

#[test]
fn a_url_is_no_output_folder() {
    let opened = OutputTree::open(
        Path::new("s3://me:secret@bucket/apt"),
        &RelativePath::root(),
        &client(),
    );

    let message = opened.err().unwrap().to_string();
    assert!(
        message.contains("found a URL") && !message.contains("secret"),
        "{message}"
    );
    assert!(!Path::new("s3:").exists());
}

#[test]
fn an_optional_file_may_be_absent_in_three_ways() {
    let server = Server::start(|request| {
        let status = request.path.parse().unwrap();
        Reply::new(status, "\n<!DOCTYPE html><p>Sorry")
    });
    let output = tempdir().unwrap();
    let optional = |path: &str| {
        Item::new(
            path.parse().unwrap(),
            Source::url(server.url(path)),
            Expected::default(),
        )
        .optional()
    };

    let origins = commit(
        output.path(),
        vec![optional("404"), optional("403"), optional("200")],
    );

    assert_eq!(origins, []);
    assert!(names_in(output.path()).is_empty());
}

#[test]
fn an_absent_optional_file_gets_the_content_of_its_twin_in_either_order() {
    let server = Server::start(|request| match request.path.as_str() {
        "served" => Reply::new(200, "text"),
        _ => Reply::new(404, ""),
    });
    let optional = |path: &str| {
        let source = Source::url(server.url(path));
        Item::new(path.parse().unwrap(), source, exactly(b"text")).optional()
    };

    for order in [["listed", "served"], ["served", "listed"]] {
        let output = tempdir().unwrap();

        commit(output.path(), order.map(optional).to_vec());

        let listed = std::fs::read(output.path().join("listed"));
        assert_eq!(listed.unwrap(), b"text", "{order:?}");
    }
}

#[test]
fn an_optional_file_with_wrong_bytes_gets_the_content_of_its_twin() {
    let server = Server::start(|request| Reply::new(200, request.path.clone()));
    let optional = |path: &str| {
        let source = Source::url(server.url(path));
        Item::new(path.parse().unwrap(), source, exactly(b"right")).optional()
    };
    let plan = plan_of([optional("wrong"), optional("right")]);
    let output = tempdir().unwrap();

    let tree = open_tree(output.path(), &client());
    let outcomes = tree.fill(&plan, &fill_options(|options| options.fail_fast = false));

    assert!(outcomes.iter().all(Result::is_ok));
    assert_eq!(
        std::fs::read(output.path().join("wrong")).unwrap(),
        b"right"
    );
}

#[test]
fn a_plan_merges_what_is_known_of_one_path() {
    let mut plan = Plan::default();

    plan.add(Item::new(
        "a/b".parse().unwrap(),
        Source::path("first"),
        Expected::default(),
    ))
    .unwrap();
    plan.add(item("a/b", b"1")).unwrap();

    assert_eq!(plan.items().len(), 1);
    assert_eq!(plan.items()[0].source.to_string(), "first");
    assert_eq!(plan.items()[0].expected, exactly(b"1"));
}

#[test]
fn a_plan_refuses_conflicts() {
    let mut plan = plan_of([item("a/b", b"1")]);

    for path in ["a/b", "a", "a/b/c/d", ".", ".distrokit-partial/x"] {
        assert!(
            matches!(plan.add(item(path, b"2")), Err(Error::Conflict { .. })),
            "{path}"
        );
    }
}
