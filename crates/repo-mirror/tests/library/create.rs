//! Indexing a folder, and what is checked before it is signed.

use artifact_types::{Algorithm, Checksum};

use crate::*;

fn demo_rpm() -> Vec<u8> {
    fs::read(fixture(DEMO_RPM)).unwrap()
}

fn position_of(bytes: &[u8], text: &[u8]) -> usize {
    bytes
        .windows(text.len())
        .rposition(|window| window == text)
        .unwrap()
}

#[test]
fn a_folder_with_no_kind_of_package_or_with_both_is_unclear() {
    let workspace = Workspace::new();
    workspace.write("repo/README", "");
    assert_unclear(
        workspace.create("repo", Stamp::default()),
        "no .deb or .rpm file",
    );

    workspace.write_deb("repo", "app", "");
    workspace.write("repo/demo.rpm", demo_rpm());
    assert_unclear(
        workspace.create("repo", Stamp::default()),
        "both .deb and .rpm",
    );
}

#[test]
fn an_rpm_whose_header_states_a_huge_size_is_refused_by_name() {
    const SIGNATURE_DATA_SIZE: usize = 96 + 12;
    let workspace = Workspace::new();
    let mut package = demo_rpm();
    package[SIGNATURE_DATA_SIZE] = 0x7f;
    workspace.write("repo/demo.rpm", package);

    let outcome = workspace.create("repo", Stamp::default());

    assert_invalid(
        outcome,
        "demo.rpm: not a readable .rpm: its signature header states",
    );
}

#[test]
fn a_package_that_is_cut_short_is_not_indexed() {
    let workspace = Workspace::new();
    workspace.write("rpms/demo.rpm", demo_rpm());
    workspace.write_deb("debs", "demo", "");

    for (folder, path) in [("rpms", "rpms/demo.rpm"), ("debs", "debs/demo.deb")] {
        let whole = fs::read(workspace.path(path)).unwrap();
        workspace.write(path, &whole[..whole.len() - 10]);

        assert_invalid(workspace.create(folder, Stamp::default()), "cut short");
        assert_eq!(workspace.names_in(folder).len(), 1);
    }
}

#[test]
fn an_rpm_with_one_changed_byte_is_not_signed() {
    let workspace = Workspace::new();
    let sound = demo_rpm();
    workspace.write("repo/demo.rpm", &sound);
    workspace.create("repo", signing()).unwrap();
    let repomd = workspace.text("repo/repodata/repomd.xml");

    let in_header = position_of(&sound, b"noarch");
    let in_payload = sound.len() - 20;
    for (position, part) in [(in_header, "its header"), (in_payload, "its payload")] {
        let mut damaged = sound.clone();
        damaged[position] ^= 1;
        workspace.write("repo/demo.rpm", damaged);

        assert_invalid(workspace.create("repo", signing()), part);
        assert_eq!(workspace.text("repo/repodata/repomd.xml"), repomd);
    }
}

#[test]
fn a_deb_that_does_not_unpack_is_not_signed() {
    let workspace = Workspace::new();
    workspace.write_deb("repo", "demo", "");
    let mut package = fs::read(workspace.path("repo/demo.deb")).unwrap();
    let in_tar_header = position_of(&package, b"usr/share/demo");
    package[in_tar_header] ^= 1;
    workspace.write("repo/demo.deb", package);

    assert_invalid(workspace.create("repo", signing()), "demo.deb");
    assert_eq!(workspace.names_in("repo"), ["demo.deb"]);
}

#[test]
fn a_line_break_in_the_name_of_the_folder_adds_no_field() {
    let workspace = Workspace::new();
    let folder = "ours\nOrigin: Debian";
    workspace.write_deb(folder, "app", "");

    workspace.create(folder, Stamp::default()).unwrap();

    let release = workspace.text(&format!("{folder}/Release"));
    assert!(
        release.contains("Label: ours Origin: Debian\n"),
        "{release}"
    );
}

/// Makes the repository `repo`, whose `repomd.xml` also lists errata, without a checksum for them.
fn repository_with_errata(workspace: &Workspace) -> Value {
    workspace.write("repo/demo.rpm", demo_rpm());
    workspace.create("repo", Stamp::default()).unwrap();

    workspace.write("repo/repodata/updateinfo.xml", "<updates/>");
    let errata =
        r#"<data type="updateinfo"><location href="repodata/updateinfo.xml"/></data></repomd>"#;
    let repomd = workspace
        .text("repo/repodata/repomd.xml")
        .replace("</repomd>", errata);
    workspace.write("repo/repodata/repomd.xml", repomd);
    json!({"name": "repo", "type": "rpm", "uri": workspace.path("repo")})
}

fn stored_errata() -> String {
    let checksum = Checksum::of(Algorithm::Sha256, b"<updates/>");
    format!("repodata/{}-updateinfo.xml", checksum.hex())
}

#[test]
fn errata_outlive_a_damaged_repomd() {
    let workspace = Workspace::new();
    repository_with_errata(&workspace);
    workspace.create("repo", Stamp::default()).unwrap();
    workspace.write("repo/repodata/repomd.xml", "<repo");

    for _ in 0..2 {
        workspace.create("repo", Stamp::default()).unwrap();
    }

    assert_eq!(
        workspace.text(&format!("repo/{}", stored_errata())),
        "<updates/>"
    );
    assert!(workspace.warnings().contains("may be left out"));
}

#[test]
fn a_subset_carries_errata_but_signs_none_that_have_no_checksum() {
    let workspace = Workspace::new();
    let mut mirror = workspace.mirror(&[repository_with_errata(&workspace)]);
    mirror.requirements = requesting("demo-data");
    let mut options = CloneOptions::default();

    mirror.clone_repositories(&options).unwrap();
    let repomd = workspace.text("out/repo/repodata/repomd.xml");
    assert!(repomd.contains(r#"<data type="updateinfo">"#), "{repomd}");

    options.stamp = signing();
    assert_invalid(
        mirror.clone_repositories(&options),
        "no checksum for repodata/updateinfo.xml",
    );
}
