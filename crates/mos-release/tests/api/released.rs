//! The root that release 0.1.0 wrote opens whole, and can be changed.

use mos_release::Stage;

use crate::*;

/// Lists the binary packages of a release, each as `POCKET NAME`.
fn binaries(scene: &Scene, index: usize) -> Vec<String> {
    let summary = open(scene).list().unwrap().remove(index);
    let binaries = summary.packages.iter().filter(|entry| !entry.is_source());
    binaries
        .map(|entry| format!("{} {}", entry.pocket, entry.name))
        .collect()
}

#[test]
fn it_opens_with_its_stage_packages_holdback_and_results() {
    let scene = released_root();

    let status = open(&scene).status(&release("1.0")).unwrap();

    assert_eq!(status.stage, Some(Stage::Released));
    assert_eq!(status.holdbacks[0].replaces.as_deref(), Some("1.0-2"));
    assert_eq!(status.results[0].note.as_deref(), Some("Migration hangs"));
    assert_eq!(
        binaries(&scene, 0),
        [
            "primary tool",
            "proposed tool",
            "holdback virt",
            "primary agent",
            "proposed agent"
        ]
    );
}

#[test]
fn its_updates_are_promoted_and_branched() {
    let scene = released_root();
    let frozen_index = "r/public/debian/dists/acme1.0/main/binary-amd64/Packages";
    let frozen = scene.text(frozen_index);

    let _ = test_and_promote(&scene, "tool").unwrap();
    let _ = test_and_promote(&scene, "agent").unwrap();
    let _ = open(&scene)
        .branch(&release("1.0"), &release("1.1"))
        .unwrap();

    assert_eq!(scene.text(frozen_index), frozen);
    assert_eq!(
        binaries(&scene, 0),
        [
            "primary tool",
            "updates tool",
            "holdback virt",
            "primary agent",
            "updates agent"
        ]
    );
    assert_eq!(
        binaries(&scene, 1),
        ["primary tool", "holdback virt", "primary agent"]
    );

    assert!(!scene.path(PROPOSED_RPM).exists());
}
