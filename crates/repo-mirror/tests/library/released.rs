//! Updates and prunes the mirrors that release ccfcf4c wrote; see
//! `fixtures/released/mirror/README.md`.

use walkdir::WalkDir;

use crate::*;

/// Copies the mirrors to `out`. A mirror is a repository, so a second copy in `up` is their
/// upstream.
fn released_workspace() -> Workspace {
    let workspace = Workspace::new();
    let root = fixture("released/mirror");

    for entry in WalkDir::new(&root) {
        let path = entry.unwrap().into_path();
        if path.is_file() {
            let relative = path.strip_prefix(&root).unwrap().display();
            let bytes = fs::read(&path).unwrap();
            workspace.write(&format!("out/{relative}"), &bytes);
            workspace.write(&format!("up/{relative}"), &bytes);
        }
    }
    workspace
}

#[test]
fn the_deb_mirror_is_known_whole_and_can_be_cut_down() {
    let workspace = released_workspace();
    workspace.write("out/debs/pool/by-hand.deb", "not the mirror's");
    let mut mirror = workspace.mirror(&[json!({
        "name": "debs", "type": "deb", "uri": workspace.path("up/debs"),
        "suite": "stable", "section": "main",
    })]);

    // The stale files are `lib` 1, from the ledger, and `early`, from the shard's note.
    let report = mirror
        .clone_repositories(&CloneOptions::default())
        .unwrap()
        .remove(0);
    assert_eq!(report.fetched, 0);
    assert_eq!(report.unchanged, 5);
    assert_eq!(report.stale, 2);
    assert_eq!(workspace.names_in("out/debs/.repo-spec"), ["debs.json"]);
    assert!(
        workspace
            .text("out/debs/.repo-spec/debs.json")
            .starts_with(r#"{"version":2"#)
    );

    mirror.requirements = requesting("app");
    mirror.clone_repositories(&pruning()).unwrap();
    assert_eq!(
        workspace.names_in("out/debs/pool"),
        ["app_1_amd64.deb", "by-hand.deb", "lib_2_amd64.deb"]
    );
    assert!(!workspace.warnings().contains("no record"));
}

#[test]
fn the_rpm_mirror_is_known_whole_and_follows_its_upstream() {
    let workspace = released_workspace();
    let mirror = workspace.mirror(&[json!({
        "name": "rpms", "type": "rpm", "uri": workspace.path("up/rpms"),
        "signed_by": fixture("keys/test-public.asc"),
    })]);

    let report = mirror.clone_repositories(&pruning()).unwrap().remove(0);
    assert_eq!(report.fetched, 0);
    assert_eq!(report.unchanged, 8);
    assert_eq!(report.pruned, 0);

    fs::remove_dir_all(workspace.path("up/rpms")).unwrap();
    workspace.write(
        "up/rpms/Packages/moved.rpm",
        fs::read(fixture(DEMO_RPM)).unwrap(),
    );
    workspace.create("up/rpms", signing()).unwrap();
    let without_grace = pruning().with_grace(std::time::Duration::ZERO);
    mirror.clone_repositories(&without_grace).unwrap();

    assert_eq!(workspace.names_in("out/rpms/Packages"), ["moved.rpm"]);
    assert_eq!(
        workspace.names_in("out/rpms/repodata"),
        workspace.names_in("up/rpms/repodata")
    );
}
