//! `artifact-tree export` and `import`.

use std::{collections::BTreeMap, fs, io::Read};

use crate::Site;

const SIGN: &str = "--sign-key keys/test-secret.asc";

/// All files of an imported folder, without the record of the import itself.
fn imported_files(site: &Site, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let mut files = site.files_below(folder);
    assert!(files.remove(".distrokit/import.json").is_some());
    files
}

/// A site with the whole bundle `1.tar`, and the differences `2.tar` and `3.tar`.
fn site_with_three_bundles() -> Site {
    let site = Site::with_mirror(&["kept", "dropped"]);
    site.run("export mirror -o 1.tar").passes();
    site.night(&["kept", "second"]);
    site.run("export mirror -o 2.tar --since 1.tar").passes();
    site.night(&["kept", "second", "third"]);
    site.run("export mirror -o 3.tar --since 2.tar").passes();
    site
}

fn members(site: &Site, bundle: &str) -> BTreeMap<String, Vec<u8>> {
    let mut archive = tar::Archive::new(fs::File::open(site.path(bundle)).unwrap());

    let mut members = BTreeMap::new();
    for entry in archive.entries().unwrap() {
        let mut entry = entry.unwrap();
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).unwrap();
        members.insert(entry.path().unwrap().display().to_string(), bytes);
    }
    members
}

#[test]
fn a_bundle_and_its_differences_give_the_identical_tree() {
    let site = site_with_three_bundles();
    site.write("inside/by-hand", "stays");

    for bundle in ["1.tar", "2.tar", "3.tar"] {
        site.run(&format!("import {bundle} inside")).passes();
    }

    fs::remove_file(site.path("inside/by-hand")).unwrap();
    assert_eq!(imported_files(&site, "inside"), site.files_below("mirror"));
    let modified = |folder: &str| {
        site.path(folder)
            .join("debs/pool/kept_1_all.deb")
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    assert_eq!(modified("inside"), modified("mirror"));
    site.run("check inside").passes();
}

#[test]
fn a_difference_holds_only_new_content_and_needs_only_the_earlier_manifest() {
    let site = site_with_three_bundles();
    site.write("manifest.json", &members(&site, "2.tar")["manifest.json"]);

    let report = site
        .run("export mirror -o again.tar --since manifest.json --format json")
        .passes()
        .report("artifact-tree-export-report");

    let contents: Vec<Vec<u8>> = members(&site, "again.tar").into_values().collect();
    let package =
        |name: &str| fs::read(site.path(&format!("mirror/debs/pool/{name}_1_all.deb"))).unwrap();
    assert!(contents.contains(&package("third")));
    assert!(!contents.contains(&package("kept")));
    assert!(report["base"].is_string());
    assert_eq!(
        fs::read(site.path("again.tar")).unwrap(),
        fs::read(site.path("3.tar")).unwrap()
    );
}

#[test]
fn an_imported_tree_can_be_passed_on() {
    let site = Site::with_mirror(&["tool"]);
    site.run("export mirror -o first.tar").passes();
    site.run("import first.tar inside").passes();

    site.run("export inside -o second.tar").passes();

    assert_eq!(members(&site, "second.tar"), members(&site, "first.tar"));
}

#[test]
fn a_flipped_bit_anywhere_is_refused_and_changes_nothing() {
    let site = site_with_three_bundles();
    site.run("import 1.tar inside").passes();
    site.run(&format!("export mirror -o whole.tar {SIGN}"))
        .passes();
    let before = site.files_below("inside");
    let size = site.path("whole.tar").metadata().unwrap().len() as usize;
    let mut rng = fastrand::Rng::with_seed(16);

    for _ in 0..60 {
        let offset = rng.usize(..size);
        site.rot("whole.tar", offset);

        site.run("import whole.tar inside")
            .ends(1, "whole.tar is damaged");

        assert_eq!(site.files_below("inside"), before, "at byte {offset}");
        site.rot("whole.tar", offset);
    }
    site.run("import whole.tar inside").passes();
}

#[test]
fn a_bundle_that_is_cut_short_is_refused() {
    let site = site_with_three_bundles();
    let bytes = fs::read(site.path("1.tar")).unwrap();

    for length in [
        0,
        100,
        1024,
        bytes.len() / 2,
        bytes.len() - 1024,
        bytes.len() - 1,
    ] {
        site.write("cut.tar", &bytes[..length]);

        site.run("import cut.tar inside")
            .ends(1, "cut.tar is damaged");
        assert!(!site.path("inside").exists());
    }
}

#[test]
fn a_missing_base_and_an_older_bundle_are_refused() {
    let site = site_with_three_bundles();
    site.run("import 2.tar inside")
        .ends(1, "only the difference from its base");
    assert!(!site.path("inside").exists());

    site.run("import 1.tar inside").passes();
    let before = site.files_below("inside");
    site.run("import 3.tar inside")
        .ends(1, "only the difference from its base");
    assert_eq!(site.files_below("inside"), before);

    site.run("import 2.tar inside").passes();
    site.run("import 1.tar inside")
        .ends(1, "is older")
        .ends(1, "--allow-rollback");
    site.run("import 1.tar inside --allow-rollback").passes();
    assert_eq!(site.served_files("inside").keys().len(), before.len() - 2);
}

#[test]
fn a_bundle_of_another_tree_does_not_replace_the_first() {
    let site = Site::with_mirror(&["tool"]);
    site.run("export mirror -o mirror.tar").passes();
    site.run("export up -o other.tar").passes();
    site.run("import mirror.tar inside").passes();

    site.run("import other.tar inside")
        .ends(1, "of another tree");
    site.run("import other.tar inside --force").passes();
}

#[test]
fn a_keyring_demands_a_signature_of_its_own_keys() {
    let site = Site::with_mirror(&["tool"]);
    site.run("export mirror -o plain.tar").passes();
    site.run(&format!("export mirror -o signed.tar {SIGN}"))
        .passes();
    let other_key = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../crates/openpgp-signing/tests/keys/public.asc"
    );

    site.run("import plain.tar inside --keyring keys/test-public.asc")
        .ends(1, "has no signature");
    site.run(&format!("import signed.tar inside --keyring {other_key}"))
        .ends(1, "the signature of signed.tar");
    assert!(!site.path("inside").exists());

    let report = site
        .run("import signed.tar inside --keyring keys/test-public.asc --format json")
        .passes()
        .report("artifact-tree-import-report");
    assert_eq!(report["is_signature_checked"], true);
}

#[test]
fn a_damaged_tree_is_not_exported_and_a_damaged_copy_is_mended_by_its_bundle() {
    let site = Site::with_mirror(&["tool"]);
    site.run("export mirror -o good.tar").passes();
    site.run("import good.tar inside").passes();
    site.rot("inside/debs/pool/tool_1_all.deb", 100);

    site.run("export inside -o bad.tar")
        .ends(1, "tool_1_all.deb is not as it was recorded");
    assert!(!site.path("bad.tar").exists());

    site.run("check inside").ends(1, "");
    site.run("import good.tar inside").passes();
    site.run("check inside").passes();
}

#[test]
fn a_dry_run_writes_nothing() {
    let site = site_with_three_bundles();

    let text = site.run("import 1.tar inside --dry-run").passes().stdout;

    assert!(text.contains("would be written"), "{text}");
    assert!(!site.path("inside").exists());
}
