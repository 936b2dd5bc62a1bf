//! Uploads as packagers make them, and repositories as other tools keep them.

use test_server::{checksums_field, deb};

use crate::*;

#[test]
fn a_second_revision_takes_its_orig_tarball_from_the_store() {
    let scene = scene_with(&["sid@s"]);
    let orig: &[(&str, &[u8])] = &[("x_1.orig.tar", b"x")];
    let first = scene.write_dsc("one", "x 1-1", "", orig);
    let second = scene.write_dsc("two", "x 1-2", "", orig);
    std::fs::remove_file(scene.path("two/x_1.orig.tar")).unwrap();
    run(&scene, &format!("add sid {second}")).ends(1, "x_1.orig.tar");

    run(&scene, &format!("add sid {first}")).passes();
    run(&scene, &format!("add sid {second}")).passes();

    run(&scene, "get sid/source:x -o got").passes();
    assert_eq!(scene.text("got/x_1.orig.tar"), "x");
}

#[test]
fn a_changes_file_gives_the_component_and_warns_of_another_distribution() {
    let scene = scene_with(&["sid@s"]);
    let path = scene.write_deb("in", "blob 1 all", "Section: non-free/utils\n");
    let bytes = std::fs::read(scene.path(&path)).unwrap();
    let checksums = checksums_field(&[("blob_1_all.deb", &bytes)]);
    scene.write(
        "in/up.changes",
        format!("Distribution: trixie\n{checksums}"),
    );

    run(&scene, "add sid in/up.changes --strict").ends(1, "nothing was changed");
    run(&scene, "add sid in/up.changes").ends(0, "for the distribution trixie");

    assert_eq!(
        run(&scene, "list sid").stdout,
        "binary-version:blob_1_all  non-free  non-free/utils\n"
    );
}

#[test]
fn a_relation_that_stops_apt_is_refused() {
    let scene = scene_with(&["sid@s"]);
    scene.write_deb("in", "x 1 all", "Recommends: one two\n");

    run(&scene, "add sid in").ends(1, "\"one two\" in Recommends");
}

#[test]
fn contents_names_the_packages_of_each_path() {
    let scene = scene_with(&["sid@s"]);
    for name in ["a", "b"] {
        let control =
            format!("Package: {name}{name}\nVersion: 1\nArchitecture: all\nSection: Dev Tools\n");
        scene.write(
            &format!("in/{name}.deb"),
            deb(&control, &[("usr/shared", b""), (name, b"")]),
        );
    }
    run(&scene, "add sid in").passes();

    run(&scene, "publish sid -o out").passes();

    let expected = b"a Dev-Tools/aa\nb Dev-Tools/bb\nusr/shared Dev-Tools/aa,Dev-Tools/bb\n";
    let listed = checksums_field(&[("main/Contents-all", expected)]);
    assert!(
        scene
            .text("out/dists/sid/Release")
            .contains(listed.lines().nth(1).unwrap())
    );
    assert!(scene.path("out/dists/sid/main/Contents-all.gz").exists());
}

#[test]
fn an_exact_import_follows_the_fields_udebs_and_removals_of_upstream() {
    let scene = scene_with(&[]);
    scene.write(
        "data.yaml",
        "release_fields: {Origin: Example, Suite: stable, Architectures: amd64 s390x}",
    );
    scene.write_deb("in", "x 1 amd64", "");
    scene.write(
        "in/tiny.udeb",
        deb("Package: tiny\nVersion: 1\nArchitecture: amd64\n", &[]),
    );
    for line in [
        "create sid@s --data data.yaml",
        "add sid in --component third/party",
        "publish sid -o old",
    ] {
        run(&scene, line).passes();
    }

    scene.run("--store copy import sid old").passes();
    run(&scene, "remove sid --name x").passes();
    run(&scene, "publish sid -o old").passes();
    scene.run("--store copy import sid old --exact").passes();

    let shown = scene.run("--store copy show sid").stdout;
    assert!(
        shown.contains("Architectures: amd64 s390x\n") && shown.contains("Origin: Example\n"),
        "{shown}"
    );
    assert!(
        shown.ends_with("1 item(s)\n  binary-version:tiny_1_amd64  third/party  misc\n"),
        "{shown}"
    );
}
