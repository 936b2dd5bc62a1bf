//! `artifact-tree check`.

use std::fs;

use repo_mirror::Kind;
use serde_json::json;

use crate::Site;

#[test]
fn faults_are_named_and_the_next_run_mends_them() {
    let site = Site::with_mirror(&["rotten", "lost", "sound"]);
    site.run("check mirror").passes();
    site.rot("mirror/debs/pool/rotten_1_all.deb", 100);
    fs::remove_file(site.path("mirror/debs/pool/lost_1_all.deb")).unwrap();
    site.write("mirror/debs/pool/stray.deb", "by hand");

    let report = site
        .run("check mirror --format json")
        .ends(1, "")
        .report("artifact-tree-check-report");

    assert_eq!(report["damaged"][0]["path"], "debs/pool/rotten_1_all.deb");
    assert_eq!(report["damaged"][0]["kind"], "wrong_checksum");
    assert_eq!(report["missing"], json!(["debs/pool/lost_1_all.deb"]));
    assert_eq!(report["unknown"], json!(["debs/pool/stray.deb"]));

    assert_eq!(site.mirror("debs", Kind::Deb).fetched, 2);
    let text = site.run("check mirror").passes().stdout;
    assert!(text.contains("unknown: debs/pool/stray.deb\n"), "{text}");
}

#[test]
fn the_packages_of_an_indexed_folder_are_checked_too() {
    let site = Site::with_mirror(&["tool"]);
    site.rot("up/debs/pool/tool_1_all.deb", 100);

    let text = site.run("check up").ends(1, "").stdout;

    assert!(
        text.starts_with("damaged: debs/pool/tool_1_all.deb: it has the checksum"),
        "{text}"
    );
}

#[test]
fn a_folder_without_a_record_is_no_success() {
    let site = Site::with_mirror(&["tool"]);

    site.run("check keys").ends(1, "found no record of a tree");
    site.run("check mirror/debs/pool")
        .ends(1, "mirror/debs, which has one");
    site.run("check nowhere").ends(1, "cannot read nowhere");
    assert!(!site.path("nowhere").exists());
}
