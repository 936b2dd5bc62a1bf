//! RPMs of debug symbols have a repository of their own in each pocket.

use crate::*;

/// Returns the repositories that have the debug symbols, from the folder of the release.
fn repositories_with_symbols(scene: &Scene) -> Vec<String> {
    let mut repositories = Vec::new();
    for path in scene.files_below("r/public/el9/acme1.0").into_keys() {
        if let Some((repository, _)) = path.split_once("/Packages/agent-debuginfo-") {
            repositories.push(repository.to_owned());
        }
    }
    repositories
}

#[test]
fn symbols_need_no_changelog_and_stay_out_of_the_repositories_of_the_arches() {
    let scene = released_root();

    let _ = open(&scene)
        .upload(&release("1.0"), &[DEBUG_RPM.into()], None)
        .unwrap();

    assert_eq!(repositories_with_symbols(&scene), ["fasttrack/debug"]);
    let repomd = "r/public/el9/acme1.0/fasttrack/debug/repodata/repomd.xml";
    assert!(scene.path(repomd).exists());
    assert!(scene.path(&format!("{repomd}.asc")).exists());
}

#[test]
fn symbols_are_promoted_with_their_source() {
    let scene = released_root();
    let _ = open(&scene)
        .upload(&release("1.0"), &[DEBUG_RPM.into()], None)
        .unwrap();

    let _ = test_and_promote(&scene, "agent").unwrap();

    assert_eq!(repositories_with_symbols(&scene), ["updates/debug"]);
}
