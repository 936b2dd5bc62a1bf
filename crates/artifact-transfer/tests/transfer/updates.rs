//! Trees with a record, from night to night.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_transfer::{
    Algorithm, Checksum, Error, Expected, Item, Marker, Role, Source, Tree, TreePlan, Update,
    UpdateOptions, UpdateSummary,
};
use tempfile::tempdir;
use walkdir::WalkDir;

use crate::fixtures::*;

/// A plan of files that hold the given text, and an `index` that lists them.
fn plan_with(files: &[(&str, &str)]) -> TreePlan {
    let mut plan = TreePlan::default();
    for (path, text) in files {
        let item = Item::from_bytes(path.parse().unwrap(), *text);
        plan.add(item, Role::Content).unwrap();
    }

    let index = Item::from_bytes("index".parse().unwrap(), format!("{files:?}"));
    plan.add(index, Role::RootIndex).unwrap();
    plan.add_marker(Marker::new("index".parse().unwrap()));
    plan
}

fn with_missing_file(mut plan: TreePlan) -> TreePlan {
    let source = Source::path("/nonexistent/file");
    let item = Item::new("zzz".parse().unwrap(), source, exactly(b"zzz"));
    plan.add(item, Role::Content).unwrap();
    plan
}

fn pruning() -> UpdateOptions {
    let fill = fill_options(|options| options.fail_fast = false);
    UpdateOptions::default().with_prune(true).with_fill(fill)
}

fn run_as(
    owner: &str,
    output: &Path,
    plan: TreePlan,
    options: &UpdateOptions,
) -> Result<UpdateSummary, Error> {
    let tree = Tree::lock(output, &client())?;
    let mut update = Update::new(&tree, tree.record(owner)?, plan, options);
    update.fetch_all()?;
    update.commit()
}

fn night(output: &Path, plan: TreePlan) -> UpdateSummary {
    run_as("owner", output, plan, &pruning()).unwrap()
}

fn text(output: &Path, path: &str) -> String {
    fs::read_to_string(output.join(path)).unwrap()
}

/// When each file and folder last changed in any way.
fn change_times(output: &Path) -> BTreeMap<PathBuf, (i64, i64)> {
    let mut times = BTreeMap::new();
    for entry in WalkDir::new(output) {
        let entry = entry.unwrap();
        let metadata = entry.metadata().unwrap();
        times.insert(entry.into_path(), (metadata.ctime(), metadata.ctime_nsec()));
    }
    times
}

fn modified(path: &Path) -> SystemTime {
    path.metadata().unwrap().modified().unwrap()
}

#[test]
fn an_unchanged_night_writes_nothing() {
    let output = tempdir().unwrap();
    let files = [("pool/a", "a"), ("pool/b", "b")];
    assert_eq!(night(output.path(), plan_with(&files)).fetched, 3);
    let before = change_times(output.path());
    std::thread::sleep(Duration::from_millis(20));

    let summary = night(output.path(), plan_with(&files));

    assert_eq!((summary.fetched, summary.unchanged), (0, 3));
    assert_eq!(change_times(output.path()), before);
}

#[test]
fn a_failed_night_keeps_old_bytes_and_its_new_files_are_pruned_later() {
    let output = tempdir().unwrap();
    let output = output.path();
    let _ = night(output, plan_with(&[("a", "old")]));
    let old_index = text(output, "index");

    let failing = with_missing_file(plan_with(&[("a", "new"), ("pool/b", "b")]));
    let error = run_as("owner", output, failing, &pruning()).unwrap_err();

    assert!(error.is_not_found(), "{error}");
    assert_eq!(text(output, "a"), "old");
    assert_eq!(text(output, "index"), old_index);
    assert_eq!(text(output, "pool/b"), "b");

    let summary = night(output, plan_with(&[("a", "new")]));
    assert_eq!(summary.pruned, 1);
    assert_eq!(text(output, "a"), "new");
    assert!(!output.join("pool").exists());
}

#[test]
fn a_file_of_the_users_is_not_claimed_by_a_run_that_fails() {
    let output = tempdir().unwrap();
    let output = output.path();
    fs::write(output.join("mine"), "by hand").unwrap();
    let failing = with_missing_file(plan_with(&[("mine", "theirs"), ("new", "new")]));
    assert!(
        run_as("owner", output, failing, &pruning())
            .unwrap_err()
            .is_not_found()
    );

    let _ = night(output, plan_with(&[("other", "other")]));

    assert_eq!(text(output, "mine"), "by hand");
    assert!(!output.join("new").exists());
}

#[test]
fn all_or_nothing_leaves_no_trace_of_a_failed_run() {
    let folder = tempdir().unwrap();
    let output = folder.path().join("new/output");
    let options = pruning().with_all_or_nothing(true);

    let outcome = run_as(
        "owner",
        &output,
        with_missing_file(plan_with(&[("a", "a")])),
        &options,
    );

    assert!(outcome.unwrap_err().is_not_found());
    assert!(!folder.path().join("new").exists());
}

#[test]
fn trees_that_commit_together_stay_old_if_one_is_not_ready() {
    let folder = tempdir().unwrap();
    let outputs = [folder.path().join("one"), folder.path().join("two")];
    for output in &outputs {
        let _ = night(output, plan_with(&[("a", "old")]));
    }

    let new = plan_with(&[("a", "new")]);
    let mut updates = Vec::new();
    for (output, plan) in outputs.iter().zip([new.clone(), with_missing_file(new)]) {
        let tree = Tree::lock(output, &client()).unwrap();
        let mut update = Update::new(&tree, tree.record("owner").unwrap(), plan, &pruning());
        update.fetch().unwrap();
        updates.push(update);
    }
    let error = Update::commit_all(updates).unwrap_err();

    assert!(
        error.to_string().contains("zzz: it has not been fetched"),
        "{error}"
    );
    assert_eq!(text(&outputs[0], "a"), "old");
}

#[test]
fn a_named_index_outlasts_pruning_for_its_grace_period() {
    let output = tempdir().unwrap();
    let output = output.path();
    let mut first = plan_with(&[("a", "a")]);
    let by_hash = Item::from_bytes("by-hash/1".parse().unwrap(), "1");
    first.add(by_hash, Role::NamedIndex).unwrap();
    let _ = night(output, first);

    let within_grace = night(output, plan_with(&[("a", "a")]));
    let no_grace = pruning().with_index_grace(Duration::ZERO);
    let after_grace = run_as("owner", output, plan_with(&[("a", "a")]), &no_grace).unwrap();

    assert_eq!((within_grace.stale, within_grace.pruned), (1, 0));
    assert_eq!((after_grace.stale, after_grace.pruned), (0, 1));
    assert!(!output.join("by-hash").exists());
}

#[test]
fn a_shared_file_goes_with_its_last_owner() {
    let output = tempdir().unwrap();
    let output = output.path();
    let plan_of = |paths: &[&str]| {
        let mut plan = TreePlan::default();
        for path in paths {
            plan.add(
                Item::from_bytes(path.parse().unwrap(), *path),
                Role::Content,
            )
            .unwrap();
        }
        plan
    };
    for owner in ["stable", "with/slash"] {
        let _ = run_as(owner, output, plan_of(&["shared", "a"]), &pruning()).unwrap();
    }

    let _ = run_as("stable", output, plan_of(&["a"]), &pruning()).unwrap();
    assert!(output.join("shared").exists());

    let _ = run_as("with/slash", output, plan_of(&["a"]), &pruning()).unwrap();
    assert!(!output.join("shared").exists());
}

#[test]
fn pruning_most_of_a_tree_has_to_be_forced() {
    let output = tempdir().unwrap();
    let output = output.path();
    let names: Vec<String> = (0..12).map(|number| number.to_string()).collect();
    let files: Vec<(&str, &str)> = names.iter().map(|name| (&**name, &**name)).collect();
    let _ = night(output, plan_with(&files));
    let old_index = text(output, "index");

    for remaining in [0, 5] {
        let outcome = run_as("owner", output, plan_with(&files[..remaining]), &pruning());
        assert!(
            matches!(outcome, Err(Error::WouldPruneMost { .. })),
            "{outcome:?}"
        );
        assert_eq!(text(output, "index"), old_index);
    }

    let forced = run_as("owner", output, plan_with(&[]), &pruning().with_force(true));
    assert_eq!(forced.unwrap().pruned, 12);
}

#[test]
fn rot_is_mended_once_the_file_is_distrusted() {
    let output = tempdir().unwrap();
    let output = output.path();
    let _ = night(output, plan_with(&[("a", "good")]));
    let time = modified(&output.join("a"));
    fs::write(output.join("a"), "evil").unwrap();
    File::open(output.join("a"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    assert_eq!(night(output, plan_with(&[("a", "good")])).fetched, 0);

    let tree = Tree::lock_for_reading(output, &client()).unwrap();
    let record = tree.record("owner").unwrap();
    tree.distrust(&record, &[&record.files()[0]]).unwrap();
    assert!(!tree.is_intact(&tree.record("owner").unwrap()));
    drop(tree);

    assert_eq!(night(output, plan_with(&[("a", "good")])).fetched, 1);
    assert_eq!(text(output, "a"), "good");
}

#[test]
fn a_file_with_only_md5_is_recorded_by_sha256_and_trusted() {
    let folder = tempdir().unwrap();
    let source = folder.path().join("source");
    let output = folder.path().join("output");
    fs::write(&source, "old style").unwrap();
    let mut plan = TreePlan::default();
    let expected = Expected::new(None, Some(Checksum::of(Algorithm::Md5, b"old style")));
    let item = Item::new("a".parse().unwrap(), Source::path(&source), expected);
    plan.add(item, Role::Content).unwrap();
    let _ = night(&output, plan.clone());

    let tree = Tree::without_lock(&output, &client());
    let record = tree.record("owner").unwrap();

    assert_eq!(record.files()[0].sha256, exactly(b"old style").checksum);
    assert_eq!(
        Update::new(&tree, record, plan, &pruning())
            .pending()
            .count(),
        0
    );
}

#[test]
fn a_renamed_file_is_linked_and_not_fetched() {
    let output = tempdir().unwrap();
    let output = output.path();
    let _ = night(output, plan_with(&[("monday.iso", "image")]));
    let mut plan = TreePlan::default();
    let gone = Source::path("/nonexistent/file");
    let item = Item::new("tuesday.iso".parse().unwrap(), gone, exactly(b"image"));
    plan.add(item, Role::Content).unwrap();

    let _ = night(output, plan);

    assert_eq!(text(output, "tuesday.iso"), "image");
    assert!(!output.join("monday.iso").exists());
}

#[test]
fn a_file_gets_its_sources_time_and_an_index_is_always_newer_than_the_last() {
    let output = tempdir().unwrap();
    let output = output.path();
    let time = UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    let dated_plan = |index: &str| {
        let mut plan = TreePlan::default();
        for (path, text, role) in [("a", "a", Role::Content), ("index", index, Role::RootIndex)] {
            let mut item = Item::from_bytes(path.parse().unwrap(), text);
            item.source = item.source.with_modified(time);
            plan.add(item, role).unwrap();
        }
        plan
    };

    let _ = night(output, dated_plan("first"));
    let _ = night(output, dated_plan("second"));

    assert_eq!(modified(&output.join("a")), time);
    assert_eq!(
        modified(&output.join("index")),
        time + Duration::from_secs(1)
    );
}

#[test]
fn a_marker_that_was_put_aside_comes_back() {
    let output = tempdir().unwrap();
    let output = output.path();
    let vouching_plan = |content: &str| {
        let mut plan = TreePlan::default();
        plan.add(
            Item::from_bytes("a".parse().unwrap(), content),
            Role::Content,
        )
        .unwrap();
        plan.add(
            Item::from_bytes("whole".parse().unwrap(), "yes"),
            Role::RootIndex,
        )
        .unwrap();
        plan.add_marker(Marker::new("whole".parse().unwrap()).vouching_for(".".parse().unwrap()));
        plan
    };

    let _ = night(output, vouching_plan("old"));
    let _ = night(output, vouching_plan("new"));

    assert_eq!(text(output, "a"), "new");
    assert_eq!(text(output, "whole"), "yes");
}

#[test]
fn the_last_run_trusts_what_shards_have_noted() {
    let output = tempdir().unwrap();
    let output = output.path();
    let files = [("a", "a"), ("b", "b"), ("c", "c"), ("d", "d")];
    for shard in ["1/2", "2/2"] {
        let tree = Tree::lock_for_shard(output, shard.parse().unwrap(), &client()).unwrap();
        let record = tree.record("owner").unwrap();
        let mut update = Update::new(&tree, record, plan_with(&files), &pruning());
        update.fetch_all().unwrap();
        let _ = update.commit().unwrap();
    }
    assert!(!output.join("index").exists());

    let tree = Tree::lock(output, &client()).unwrap();
    let record = tree.record("owner").unwrap();
    let mut update = Update::new(&tree, record, plan_with(&files), &pruning());

    assert_eq!(update.pending().count(), 1);
    update.fetch_all().unwrap();
    let _ = update.commit().unwrap();
    assert_eq!(output.join(".distrokit").read_dir().unwrap().count(), 1);
}

#[test]
fn a_record_that_cannot_be_used_is_refused_by_name() {
    let output = tempdir().unwrap();
    let output = output.path();
    let _ = night(output, plan_with(&[("a", "a")]));
    let path = output.join(".distrokit/owner.json");
    let escaping = text(output, ".distrokit/owner.json").replace(r#""a""#, r#""../a""#);
    let tree = Tree::without_lock(output, &client());

    for damaged in ["", "[]", r#"{"version": 1}"#, &escaping] {
        fs::write(&path, damaged).unwrap();
        assert!(
            matches!(tree.record("owner"), Err(Error::DamagedRecord { .. })),
            "{damaged}"
        );
    }
    fs::write(&path, r#"{"version": 2}"#).unwrap();
    assert!(matches!(
        tree.record("owner"),
        Err(Error::NewerRecord { found: 2, .. })
    ));
}

#[test]
fn a_plan_cannot_name_a_record() {
    for path in [".distrokit/owner.json", "pool/.distrokit/x.json"] {
        let item = Item::from_bytes(path.parse().unwrap(), "{}");

        let error = TreePlan::default().add(item, Role::Content).unwrap_err();

        assert!(error.to_string().contains("own records"), "{error}");
    }
}
