use std::{fs, os::unix::fs::MetadataExt, path::Path};

use artifact_types::RelativePath;
use tempfile::tempdir;

use crate::*;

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

fn open(output: &Path) -> OutputTree {
    OutputTree::open(
        output,
        &RelativePath::root(),
        &client_with(|options| options.retries = 0),
    )
    .unwrap()
}

fn fill(
    tree: &OutputTree,
    items: Vec<Item>,
    change: impl FnOnce(&mut FillOptions),
) -> Vec<Result<Option<Origin>, Error>> {
    let (mut plan, mut options) = (Plan::default(), FillOptions::default());
    items.into_iter().for_each(|item| plan.add(item).unwrap());
    change(&mut options);
    tree.fill(&plan, &options)
        .into_iter()
        .map(|outcome| Ok(outcome?.map(|placed| placed.origin)))
        .collect()
}

fn complete(output: &Path, items: Vec<Item>, change: impl FnOnce(&mut FillOptions)) -> Vec<Origin> {
    let tree = open(output);
    let origins = fill(&tree, items, change)
        .into_iter()
        .filter_map(Result::unwrap)
        .collect();
    tree.commit().unwrap();
    origins
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn equal_files_are_fetched_once_and_linked() {
    let (server, output) = (
        Server::start(|request| Reply::file(request, &content())),
        tempdir().unwrap(),
    );
    let origins = complete(
        output.path(),
        vec![served(&server, "a/x"), served(&server, "b/x")],
        |_| (),
    );
    assert_eq!(
        (origins, server.requests().len()),
        (vec![Origin::Fetched, Origin::Linked], 1)
    );
    assert_eq!(output.path().join("b/x").metadata().unwrap().nlink(), 2);
}

#[test]
fn the_next_run_resumes_and_leaves_nothing_behind() {
    for damage in [false, true] {
        let server = Server::start(|request| {
            Reply::file(request, &content()).cut_after(if request.repeat == 0 {
                60_000
            } else {
                100_000
            })
        });
        let output = tempdir().unwrap();
        assert!(fill(&open(output.path()), vec![served(&server, "x")], |_| ())[0].is_err());
        assert_eq!(names(output.path()), [".distrokit-partial"]);
        if damage {
            let partial = fs::read_dir(output.path().join(".distrokit-partial"))
                .unwrap()
                .next()
                .unwrap()
                .unwrap();
            fs::write(partial.path(), [9; 60_000]).unwrap();
        }
        complete(output.path(), vec![served(&server, "x")], |_| ());
        assert_eq!(
            ranges(&server),
            ["all", "bytes=60000-", "all"][..2 + usize::from(damage)]
        );
        assert_eq!(
            (
                names(output.path()),
                fs::read(output.path().join("x")).unwrap()
            ),
            (vec!["x".to_owned()], content())
        );
    }
}

#[test]
fn a_wrong_file_never_gets_its_name() {
    let output = tempdir().unwrap();
    let mut wrong = item("x", b"right");
    wrong.source = Source::bytes("x", *b"wrong");
    let outcomes = fill(
        &open(output.path()),
        vec![wrong, item("y", b"y")],
        |options| options.workers = 1,
    );
    assert!(matches!(
        outcomes[..],
        [Err(Error::WrongChecksum { .. }), Err(Error::Cancelled)]
    ));
    assert!(names(output.path()).is_empty());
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
    let origins = complete(output.path(), items, |options| options.skip_existing = true);
    assert_eq!(
        origins,
        [
            Origin::Existing,
            Origin::Fetched,
            Origin::Linked,
            Origin::Existing
        ]
    );
    assert_eq!(fs::read(output.path().join("rotten")).unwrap(), b"2");
}

#[test]
fn an_earlier_tree_gives_what_is_unchanged_and_is_not_touched() {
    let (earlier, output) = (tempdir().unwrap(), tempdir().unwrap());
    complete(
        earlier.path(),
        vec![
            item("same", b"1"),
            item("changed", b"2"),
            item("monday.iso", b"3"),
        ],
        |_| (),
    );
    let items = vec![
        item("same", b"1"),
        item("changed", b"4"),
        item("tuesday.iso", b"3"),
    ];
    let origins = complete(output.path(), items, |options| {
        options.reuse = vec![earlier.path().to_owned()]
    });
    assert_eq!(origins, [Origin::Reused, Origin::Fetched, Origin::Reused]);
    complete(output.path(), vec![item("same", b"5")], |_| ());
    assert_eq!(
        ["same", "changed"].map(|name| fs::read(earlier.path().join(name)).unwrap()),
        [b"1", b"2"]
    );
}

#[test]
fn replacements_and_indexes_wait_for_the_commit() {
    let output = tempdir().unwrap();
    complete(output.path(), vec![item("x", b"old")], |_| ());
    let mut tree = open(output.path());
    assert!(
        fill(&tree, vec![item("x", b"new")], |options| options
            .hold_replacements =
            true)[0]
            .is_ok()
    );
    tree.stage::<Error>(&"index".parse().unwrap(), |_| Ok(()))
        .unwrap();
    let state = || {
        (
            fs::read(output.path().join("x")).unwrap(),
            output.path().join("index").exists(),
        )
    };
    assert_eq!(state(), (b"old".to_vec(), false));
    tree.commit().unwrap();
    assert_eq!(state(), (b"new".to_vec(), true));
}

#[test]
fn nothing_is_written_through_a_symlink() {
    let (outside, output) = (tempdir().unwrap(), tempdir().unwrap());
    std::os::unix::fs::symlink(outside.path(), output.path().join("folder")).unwrap();
    std::os::unix::fs::symlink(outside.path().join("target"), output.path().join("file")).unwrap();
    let items = vec![item("folder/deep/x", b"1"), item("file", b"2")];
    let outcomes = fill(&open(output.path()), items, |options| {
        options.fail_fast = false
    });
    assert!(matches!(outcomes[..], [Err(Error::Symlink { .. }), Ok(_)]));
    assert!(matches!(
        OutputTree::open(output.path(), &"folder".parse().unwrap(), &client()),
        Err(Error::Symlink { .. })
    ));
    assert!(names(outside.path()).is_empty());
}

#[test]
fn an_optional_file_may_be_absent_in_three_ways() {
    let server = Server::start(|request| {
        Reply::new(request.path.parse().unwrap(), "\n<!DOCTYPE html><p>Sorry")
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
    assert_eq!(
        complete(
            output.path(),
            ["404", "403", "200"].map(optional).into(),
            |_| ()
        ),
        []
    );
    assert!(names(output.path()).is_empty());
}

#[test]
fn a_plan_refuses_conflicts_and_merges_the_rest() {
    let mut plan = Plan::default();
    plan.add(Item::new(
        "a/b".parse().unwrap(),
        Source::path("first"),
        Expected::default(),
    ))
    .unwrap();
    plan.add(item("a/b", b"1")).unwrap();
    assert_eq!(
        (
            plan.items()[0].source.to_string(),
            &plan.items()[0].expected
        ),
        ("first".to_owned(), &exactly(b"1"))
    );
    for path in ["a/b", "a", "a/b/c/d", ".", ".distrokit-partial/x"] {
        assert!(
            matches!(plan.add(item(path, b"2")), Err(Error::Conflict { .. })),
            "{path}"
        );
    }
}
