//! Pushes into a store in memory. The program's interop tests use a real one.

use std::{fs, path::Path, sync::Arc, thread, time::Duration};

use artifact_transfer::{
    Client, ClientOptions, Item, Marker, Role, Tree, TreePlan, Update, UpdateOptions,
};
use futures_util::TryStreamExt;
use object_store::{Attribute, ObjectStoreExt, memory::InMemory};
use pollster::block_on;
use tempfile::tempdir;

use super::{Bucket, PushOptions, PushReport, lease::LEASE_PATH, push};
use crate::Error;

fn client() -> Client {
    Client::new(ClientOptions::default()).unwrap()
}

fn empty_bucket() -> Bucket {
    Bucket::in_store(Arc::new(InMemory::new()), "bucket", "some/prefix")
}

/// Writes packages that hold the given text, and a `Release` that lists them.
fn write_tree(folder: &Path, packages: &[(&str, &str)]) {
    let mut plan = TreePlan::default();
    for (path, text) in packages {
        plan.add(
            Item::from_bytes(path.parse().unwrap(), *text),
            Role::Content,
        )
        .unwrap();
    }
    let release = Item::from_bytes("Release".parse().unwrap(), format!("{packages:?}"));
    plan.add(release, Role::RootIndex).unwrap();
    plan.add_marker(Marker::new("Release".parse().unwrap()));

    let tree = Tree::lock(folder, &client()).unwrap();
    let options = UpdateOptions::default().with_prune(true).with_force(true);
    let mut update = Update::new(&tree, tree.record("suite").unwrap(), plan, &options);
    update.fetch_all().unwrap();
    let _ = update.commit().unwrap();
}

fn pruning() -> PushOptions {
    PushOptions::default().with_prune(true)
}

fn pushed(folder: &Path, bucket: &Bucket, options: &PushOptions) -> PushReport {
    push(folder, bucket, options, &client()).unwrap()
}

fn text(bucket: &Bucket, path: &str) -> String {
    let found = block_on(bucket.store.get(&bucket.key(path).unwrap())).unwrap();
    String::from_utf8(block_on(found.bytes()).unwrap().into()).unwrap()
}

fn put(bucket: &Bucket, path: &str, text: &'static str) {
    block_on(bucket.store.put(&bucket.key(path).unwrap(), text.into())).unwrap();
}

/// The paths of the objects, without our own.
fn served_paths(bucket: &Bucket) -> Vec<String> {
    let objects: Vec<_> = block_on(bucket.store.list(None).try_collect()).unwrap();
    let paths = objects
        .iter()
        .map(|object| bucket.path_of(&object.location).to_owned());
    paths
        .filter(|path| !path.starts_with(".distrokit/"))
        .collect()
}

#[test]
fn only_changes_are_sent_and_only_pushed_objects_are_pruned() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    put(&bucket, "by-hand", "theirs");
    write_tree(folder.path(), &[("a+b_1~1.deb", "a"), ("old.deb", "old")]);
    assert_eq!(pushed(folder.path(), &bucket, &pruning()).sent, 3);
    assert_eq!(pushed(folder.path(), &bucket, &pruning()).sent, 0);

    write_tree(folder.path(), &[("a+b_1~1.deb", "a"), ("new.deb", "new")]);
    let keeping = pushed(folder.path(), &bucket, &PushOptions::default());
    let report = pushed(folder.path(), &bucket, &pruning());

    assert_eq!((keeping.sent, keeping.unchanged, keeping.stale), (2, 1, 1));
    assert_eq!((report.sent, report.pruned), (0, 1));
    assert_eq!(
        served_paths(&bucket),
        ["Release", "a+b_1~1.deb", "by-hand", "new.deb"]
    );
}

#[test]
fn indexes_are_never_cached_and_packages_are() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    write_tree(folder.path(), &[("a.deb", "a")]);

    let _ = pushed(folder.path(), &bucket, &pruning());

    let header = |path, name| {
        let found = block_on(bucket.store.get(&bucket.key(path).unwrap())).unwrap();
        found.attributes.get(&name).unwrap().to_string()
    };
    assert_eq!(header("Release", Attribute::CacheControl), "no-cache");
    assert_eq!(
        header("a.deb", Attribute::CacheControl),
        "public, max-age=86400"
    );
    assert_eq!(
        header("a.deb", Attribute::ContentType),
        "application/vnd.debian.binary-package"
    );
}

#[test]
fn a_damaged_package_keeps_the_old_index_and_the_old_bytes_in_the_bucket() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    write_tree(folder.path(), &[("rebuilt.deb", "first")]);
    let _ = pushed(folder.path(), &bucket, &pruning());
    let release = text(&bucket, "Release");
    let large = "x".repeat(9 << 20);
    write_tree(
        folder.path(),
        &[
            ("rebuilt.deb", "second"),
            ("small.deb", "small"),
            ("large.deb", &large),
        ],
    );
    fs::write(folder.path().join("large.deb"), "y".repeat(9 << 20)).unwrap();

    for _ in 0..2 {
        let error = push(folder.path(), &bucket, &pruning(), &client()).unwrap_err();

        assert!(matches!(error, Error::Damaged { .. }), "{error}");
        assert_eq!(text(&bucket, "Release"), release);
        assert_eq!(text(&bucket, "rebuilt.deb"), "first");
        assert_eq!(
            served_paths(&bucket),
            ["Release", "rebuilt.deb", "small.deb"]
        );
    }

    fs::write(folder.path().join("large.deb"), &large).unwrap();
    assert_eq!(pushed(folder.path(), &bucket, &pruning()).unchanged, 1);
    assert!(text(&bucket, "large.deb") == large);
}

#[test]
fn verify_finds_an_object_that_somebody_has_deleted() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    write_tree(folder.path(), &[("a.deb", "a")]);
    let _ = pushed(folder.path(), &bucket, &pruning());
    block_on(bucket.store.delete(&bucket.key("a.deb").unwrap())).unwrap();

    assert_eq!(pushed(folder.path(), &bucket, &pruning()).sent, 0);
    assert_eq!(
        pushed(folder.path(), &bucket, &pruning().with_verify(true)).sent,
        1
    );
}

#[test]
fn an_emptied_tree_empties_the_bucket_only_by_force() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    write_tree(folder.path(), &[("a.deb", "a")]);
    let _ = pushed(folder.path(), &bucket, &pruning());
    write_tree(folder.path(), &[]);

    let error = push(folder.path(), &bucket, &pruning(), &client()).unwrap_err();

    assert!(matches!(error, Error::WouldPruneMost { .. }), "{error}");
    assert_eq!(
        pushed(folder.path(), &bucket, &pruning().with_force(true)).pruned,
        1
    );
}

#[test]
fn the_lease_of_a_dead_push_runs_out() {
    let folder = tempdir().unwrap();
    let bucket = empty_bucket();
    write_tree(folder.path(), &[("a.deb", "a")]);
    put(&bucket, LEASE_PATH, "of a push that was killed");
    let mut options = pruning();
    options.lease_lifetime = Duration::from_millis(300);

    let started = std::time::Instant::now();
    let report = pushed(folder.path(), &bucket, &options);

    assert_eq!(report.sent, 2);
    assert!(started.elapsed() >= options.lease_lifetime);
}

#[test]
fn two_pushes_at_once_leave_one_of_the_trees_whole() {
    let folders = [tempdir().unwrap(), tempdir().unwrap()];
    let names: Vec<String> = (0..100).map(|number| format!("{number}.deb")).collect();
    for (folder, content) in folders.iter().zip(["left", "right"]) {
        let packages: Vec<(&str, &str)> =
            names.iter().map(|name| (name.as_str(), content)).collect();
        write_tree(folder.path(), &packages);
    }
    let bucket = empty_bucket();

    thread::scope(|scope| {
        for folder in &folders {
            scope.spawn(|| pushed(folder.path(), &bucket, &pruning()));
        }
    });

    let winner = text(&bucket, "0.deb");
    assert!(text(&bucket, "Release").contains(&winner));
    assert_eq!(
        names
            .iter()
            .filter(|name| text(&bucket, name) == winner)
            .count(),
        100
    );
}

#[test]
fn a_bucket_needs_a_plain_url_and_credentials() {
    let variables = |pairs: &[(&str, &str)]| -> Vec<(String, String)> {
        pairs
            .iter()
            .map(|(name, value)| (name.to_string(), value.to_string()))
            .collect()
    };
    let key = variables(&[
        ("AWS_ACCESS_KEY_ID", "id"),
        ("AWS_SECRET_ACCESS_KEY", "secret"),
    ]);
    let blank = variables(&[("AWS_ACCESS_KEY_ID", ""), ("AWS_SECRET_ACCESS_KEY", "")]);

    let bucket = Bucket::new("s3://name/a/b/", key.clone(), false).unwrap();

    assert_eq!(format!("{bucket:?}"), "s3://name/a/b/");
    assert!(matches!(
        Bucket::new("s3://name", blank, false),
        Err(Error::NoCredentials)
    ));
    for url in [
        "name/a",
        "s3://",
        "s3://id:secret@name",
        "s3://name/../a",
        "s3://name//a",
    ] {
        let error = Bucket::new(url, key.clone(), false)
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("expected s3://BUCKET") && !error.contains("secret"),
            "{error}"
        );
    }
}
