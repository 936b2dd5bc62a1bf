//! A record that is lost or out of date is never taken for a fresh start.

use debian_collections::Error as StoreError;
use mos_versioning::Pocket;

use crate::*;

#[test]
fn a_missing_store_is_refused_and_not_created_again() {
    let scene = released_root();
    fs::remove_dir_all(scene.path("r/store")).unwrap();

    assert_matches!(
        error_of_opening(&scene),
        Error::LostRecord { record, .. } if record.ends_with("store")
    );
    assert!(!scene.path("r/store").exists());
}

#[test]
fn an_emptied_database_is_refused_with_or_without_its_files() {
    let scene = released_root();

    scene.write("r/store/store.sqlite", "");
    assert_matches!(
        error_of_opening(&scene),
        Error::Store(StoreError::LostDatabase { .. })
    );

    fs::remove_dir_all(scene.path("r/store/files")).unwrap();
    assert_matches!(error_of_opening(&scene), Error::LostRecord { .. });
}

#[test]
fn a_missing_state_is_refused_beside_a_mirror_or_a_store() {
    for also_lost in ["r/store", "r/public"] {
        let scene = released_root();
        fs::remove_file(scene.path("r/state.json")).unwrap();
        fs::remove_dir_all(scene.path(also_lost)).unwrap();

        assert!(Releases::exist(&scene.path("r")));
        assert_matches!(
            error_of_opening(&scene),
            Error::LostRecord { record, .. } if record.ends_with("state.json")
        );
    }
}

#[test]
fn a_damaged_or_huge_state_is_refused_by_name() {
    let scene = released_root();

    scene.write("r/state.json", "");
    assert_matches!(
        error_of_opening(&scene),
        Error::File { cause, .. } if cause.ends_with("restore it from a backup")
    );

    fs::File::create(scene.path("r/state.json"))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    assert_matches!(
        error_of_opening(&scene),
        Error::File { cause, .. } if cause.contains("limit of 256 MiB")
    );
}

#[test]
fn a_state_from_before_ga_cannot_reopen_the_release() {
    let scene = released_root();
    let _ = open(&scene).create(&release("1.1")).unwrap();
    let backup = scene.text("r/state.json");
    let _ = open(&scene).freeze(&release("1.1")).unwrap();

    scene.write("r/state.json", backup);
    assert_matches!(
        error_of_opening(&scene),
        Error::OutdatedState { page, .. } if page.ends_with("acme1.1.json")
    );

    // Deleting the page is the way to accept the older state.
    fs::remove_file(scene.path("r/public/status/acme1.1.json")).unwrap();
    let _ = open(&scene).freeze(&release("1.1")).unwrap();
}

#[test]
fn a_state_from_before_a_test_result_is_refused() {
    let scene = released_root();
    let failure = TestResult::new("libc6", "2.36-9", "system", TestOutcome::Failed);
    open(&scene).record(&release("1.0"), vec![failure]).unwrap();

    restore(&scene, "state.json");

    assert_matches!(error_of_opening(&scene), Error::OutdatedState { .. });
}

#[test]
fn an_older_store_withdraws_nothing_until_that_is_asked_for() {
    let scene = released_root();
    let _ = test_and_promote(&scene, "tool").unwrap();
    let updates = "r/public/debian/dists/acme1.0-updates/main/binary-amd64/Packages";
    restore(&scene, "store/store.sqlite");

    assert_matches!(
        open(&scene).publish(),
        Err(Error::OutdatedStore { files, .. }) if files.len() == 3
    );
    assert!(scene.text(updates).contains("Package: tool"));

    let _ = open(&scene).forget_lost().unwrap();
    assert_eq!(scene.text(updates), "");
}

#[test]
fn a_lost_ledger_stops_a_change_before_the_store_is_touched() {
    let scene = released_root();
    fs::remove_file(scene.path("r/public/debian/.deb-collections.json")).unwrap();
    let retire = || open(&scene).remove(&release("1.0"), &["virt".into()], Pocket::Holdback);

    assert_matches!(retire(), Err(Error::Store(StoreError::LostLedger { .. })));

    let _ = open(&scene).forget_lost().unwrap();
    assert_eq!(retire().unwrap().removed.len(), 1);
}

#[test]
fn a_first_create_that_failed_before_writing_the_state_can_be_repeated() {
    let scene = Scene::of("");
    let mut releases = open(&scene);
    fs::create_dir_all(scene.path("r/state.json/obstacle")).unwrap();
    assert_matches!(releases.create(&release("1.0")), Err(Error::Transfer(_)));
    drop(releases);
    fs::remove_dir_all(scene.path("r/state.json")).unwrap();

    let _ = open(&scene).create(&release("1.0")).unwrap();

    assert!(
        scene
            .path("r/public/debian/dists/acme1.0/InRelease")
            .exists()
    );
}
