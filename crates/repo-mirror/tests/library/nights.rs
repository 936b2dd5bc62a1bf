//! Nights on which an upstream is broken, lags or is empty.

use std::time::Duration;

use repo_mirror::{ErrorKind, TransferError};

use crate::*;

fn at(time: i64) -> Stamp {
    Stamp::default().with_time(time)
}

#[test]
fn a_broken_repository_names_each_missing_file_and_spares_the_others() {
    let workspace = Workspace::new();
    let holes = workspace.flat_repository("holes", &["kept", "lost-a", "lost-b"]);
    fs::remove_file(workspace.path("holes/lost-a.deb")).unwrap();
    fs::remove_file(workspace.path("holes/lost-b.deb")).unwrap();
    let gone = json!({"name": "gone", "type": "deb", "uri": workspace.path("gone")});
    let sound = workspace.flat_repository("sound", &["tool"]);

    let reports = workspace
        .mirror(&[gone, holes, sound])
        .clone_each(&pruning())
        .unwrap();

    let missing: Vec<&str> = reports[1]
        .errors
        .iter()
        .flat_map(|error| &error.path)
        .map(|path| path.as_str())
        .collect();
    assert_eq!(reports[0].errors[0].kind, ErrorKind::NotFound);
    assert_eq!(missing, ["lost-a.deb", "lost-b.deb"]);
    assert!(!workspace.path("out/holes/Release").exists());
    assert_eq!(reports[2].errors, []);
    assert!(workspace.path("out/sound/Release").exists());
}

#[test]
fn a_subset_keeps_all_its_old_indexes_if_one_repository_fails() {
    let workspace = Workspace::new();
    workspace.write_deb("main", "tool", "Depends: library\n");
    let main = workspace.flat_repository("main", &["library"]);
    let fixes = workspace.flat_repository("fixes", &["other"]);
    let mirror = workspace
        .mirror(&[fixes, main])
        .with_requirements(requesting("tool"));
    mirror.clone_repositories(&pruning()).unwrap();
    let index = workspace.text("out/main/Packages");

    workspace.flat_repository("fixes", &["library"]);
    fs::remove_file(workspace.path("fixes/library.deb")).unwrap();
    let reports = mirror.clone_each(&pruning()).unwrap();

    assert_eq!(reports[0].errors[0].kind, ErrorKind::NotFound);
    assert_eq!(reports[1].errors[0].kind, ErrorKind::Cancelled);
    assert_eq!(workspace.text("out/main/Packages"), index);
    assert!(workspace.path("out/main/library.deb").exists());
}

#[test]
fn an_older_release_is_followed_only_on_request() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["old", "new"])]);
    workspace.create("up", at(1_700_000_000)).unwrap();
    mirror.clone_repositories(&pruning()).unwrap();
    fs::remove_file(workspace.path("up/new.deb")).unwrap();
    workspace.create("up", at(1_600_000_000)).unwrap();

    assert_invalid(
        mirror.clone_repositories(&pruning()),
        "older than the mirror's",
    );
    assert!(workspace.path("out/up/new.deb").exists());

    mirror
        .clone_repositories(&pruning().with_allow_rollback(true))
        .unwrap();
    assert!(!workspace.path("out/up/new.deb").exists());
}

#[test]
fn an_empty_upstream_empties_the_mirror_only_by_force() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["tool"])]);
    mirror.clone_repositories(&pruning()).unwrap();
    fs::remove_file(workspace.path("up/tool.deb")).unwrap();
    let kind = Some(repo_mirror::Kind::Deb);
    let _ = repo_mirror::create(
        &workspace.path("up"),
        kind,
        Stamp::default(),
        &workspace.client,
    )
    .unwrap();

    let error = mirror.clone_repositories(&pruning()).unwrap_err();

    assert!(
        matches!(error, Error::Transfer(TransferError::WouldPruneMost { .. })),
        "{error}"
    );
    assert!(workspace.text("out/up/Packages").contains("tool"));
    let reports = mirror
        .clone_repositories(&pruning().with_force(true))
        .unwrap();
    assert_eq!(reports[0].pruned, 1);
}

#[test]
fn replaced_indexes_stay_for_the_grace_period() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["first"])]);
    mirror.clone_repositories(&pruning()).unwrap();
    workspace.flat_repository("up", &["second"]);

    mirror.clone_repositories(&pruning()).unwrap();
    assert_eq!(workspace.names_in("up/by-hash/SHA256").len(), 4);
    assert_eq!(workspace.names_in("out/up/by-hash/SHA256").len(), 4);

    mirror
        .clone_repositories(&pruning().with_grace(Duration::ZERO))
        .unwrap();
    assert_eq!(workspace.names_in("out/up/by-hash/SHA256").len(), 2);
}
