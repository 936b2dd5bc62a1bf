//! Adding, finding, moving and dropping items.

use std::fs;

use serde_json::json;
use test_server::{checksums_field, tar_of};

use crate::*;

/// An archive whose suite has the source `greet`, with a rebuilt and an older binary.
fn scene_with_greet() -> Scene {
    let scene = scene_with(&["sid@s", "debian@a"]);
    let fields = "Source: greet (1:2.0-1)\nSection: devel\nPriority: extra\n";
    scene.write_deb("in", "hello 1:2.0-1+b1 amd64", fields);
    scene.write_deb("in", "hello 1:2.0~rc1-1 amd64", "Source: greet\n");
    scene.write_deb("in/deep", "hello-doc 1:2.0-1 all", "Source: greet\n");
    scene.write_dsc(
        "in",
        "greet 1:2.0-1",
        "",
        &[("greet_2.0.orig.tar.gz", b"orig")],
    );

    assert_eq!(added_by(&scene, "add sid@s in"), 4);
    run(&scene, "add debian@a sid@s").passes();
    scene
}

#[test]
fn a_package_has_the_data_of_its_control_file() {
    let scene = scene_with_greet();

    let found = run(&scene, "lookup sid@s/binary:hello_amd64")
        .passes()
        .report("deb-collections-items");

    let expected = json!({
        "package": "hello",
        "version": "1:2.0-1+b1",
        "architecture": "amd64",
        "srcpkg_name": "greet",
        "srcpkg_version": "1:2.0-1",
        "component": "main",
        "section": "devel",
        "priority": "extra",
    });
    assert_eq!(found[0]["data"], expected);
}

#[test]
fn every_kind_of_lookup_finds_its_item() {
    let scene = scene_with_greet();

    for (lookup, expected) in [
        ("sid@s/source:greet", "source-version:greet_1:2.0-1"),
        (
            "sid@s/binary:hello-doc_arm64",
            "binary-version:hello-doc_1:2.0-1_all",
        ),
        (
            "sid@s/binary-version:hello_1:2.0~rc1-1_amd64",
            "binary-version:hello_1:2.0~rc1-1_amd64",
        ),
        ("debian@a/name:sid", "name:sid"),
        (
            "debian@a/source-version:greet_1:2.0-1",
            "source-version:greet_1:2.0-1",
        ),
        (
            "debian@a/binary-version:greet_1:2.0-1+b1_amd64",
            "binary-version:hello_1:2.0-1+b1_amd64",
        ),
    ] {
        assert_eq!(names(&scene, &format!("lookup {lookup}")), [expected]);
    }
}

#[test]
fn a_failed_lookup_says_what_is_wrong() {
    let scene = scene_with_greet();

    let nothing = run(&scene, "lookup sid@s/binary:hello_arm64").ends(1, "there is no item");
    assert_eq!(nothing.stdout, "[]\n");
    run(&scene, "lookup debian@a/source:greet").ends(1, "a lookup of debian:archive: name:NAME");
    run(&scene, "lookup sid@s/binary:hello").ends(2, "expected binary:NAME_ARCH");
    run(&scene, "lookup sit@s/source:greet").ends(1, "is sid@debian:suite meant?");
}

#[test]
fn get_writes_every_file_of_a_source_under_its_pool_name() {
    let scene = scene_with_greet();

    run(&scene, "get sid@s/source:greet -o out --format json")
        .passes()
        .report("deb-collections-files");

    assert_eq!(scene.text("out/greet_2.0.orig.tar.gz"), "orig");
    assert_eq!(
        scene.text("out/greet_2.0-1.dsc"),
        scene.text("in/greet_1:2.0-1.dsc")
    );
}

#[test]
fn show_and_list_fit_their_schemas() {
    let scene = scene_with_greet();

    let contents = run(&scene, "show sid@s --format json")
        .passes()
        .report("deb-collections-contents");
    let collections = run(&scene, "list --format json")
        .passes()
        .report("deb-collections-list");

    assert_eq!(contents["items"].as_array().unwrap().len(), 4);
    assert_eq!(collections[0]["name"], "debian@debian:archive");
}

#[test]
fn a_refusal_names_the_constraint_and_the_item_and_undoes_the_batch() {
    let scene = scene_with(&["sid@s", "other@s", "debian@a"]);
    scene.write_deb("one", "x 1 all", "");
    scene.write_deb("two", "x 1 all", "Tag: 2\n");
    scene.write_deb("two", "a 1 all", "");
    run(&scene, "add sid@s one").passes();

    // The same file again is no change.
    assert_eq!(change(&scene, "add sid@s one")["at"], Value::Null);
    run(&scene, "add sid@s two").ends(
        1,
        "unique-package: sid@debian:suite/binary-version:x_1_all is there",
    );
    assert_eq!(names(&scene, "list sid@s").len(), 1);

    run(&scene, "add other@s two").passes();
    run(&scene, "add debian@a sid@s other@s").ends(
        1,
        "debian@debian:archive refuses other@debian:suite/binary-version:x_1_all",
    );

    run(&scene, "add debian@a one").ends(1, "valid-items");
    run(&scene, "add sid@s other@s").ends(1, "valid-items");
}

#[test]
fn a_version_is_reused_only_where_the_suite_allows_it() {
    let scene = scene_with(&["sid@s"]);
    scene.write("data.yaml", "may_reuse_versions: true\ncolour: red\n");
    run(&scene, "create free@s --data data.yaml").ends(0, "colour");
    scene.write_deb("one", "x 1 all", "");
    scene.write_deb("two", "x 1 all", "Tag: 2\n");

    run(&scene, "add sid@s one").passes();
    run(&scene, "remove sid@s/binary:x_all").passes();
    run(&scene, "add sid@s two").ends(1, "no-version-reuse");

    run(&scene, "add free@s one").passes();
    run(&scene, "remove free@s").passes();
    run(&scene, "add free@s two").passes();
}

#[test]
fn listed_files_are_checked() {
    let scene = scene_with(&["sid@s"]);
    let dsc = scene.write_dsc("in", "x 1-1", "", &[("x_1.orig.tar.gz", b"orig")]);
    let deb = scene.write_deb("in", "x 1-1 all", "");
    let dsc_bytes = fs::read(scene.path(&dsc)).unwrap();
    let deb_bytes = fs::read(scene.path(&deb)).unwrap();
    let listed = checksums_field(&[("x_1-1.dsc", &dsc_bytes), ("x_1-1_all.deb", &deb_bytes)]);
    scene.write("in/x.changes", format!("Source: x\n{listed}"));

    scene.write("in/x_1.orig.tar.gz", "oops");
    run(&scene, "add sid@s in/x.changes").ends(1, "x_1.orig.tar.gz: found sha256:");

    scene.write("in/x_1.orig.tar.gz", "orig");
    run(&scene, "add sid@s in/x.changes").passes();
    assert_eq!(
        names(&scene, "list sid@s"),
        ["source-version:x_1-1", "binary-version:x_1-1_all"]
    );

    scene.write_dsc("next", "x 1-2", "", &[("x_1.orig.tar.gz", b"repacked")]);
    run(&scene, "add sid@s next").ends(1, "unique-pool-file: pool/main/x/x/x_1.orig.tar.gz");

    scene.write("cut.deb", &deb_bytes[..deb_bytes.len() - 9]);
    run(&scene, "add sid@s cut.deb").ends(1, "cut short");

    let escaping = scene.write_dsc("deep", "y 1", "", &[("../y.tar", b"y")]);
    run(&scene, &format!("add sid@s {escaping}")).ends(1, "stays in its folder");
}

#[test]
fn history_keeps_who_when_and_why_and_any_past_state() {
    let scene = scene_with(&["proposed@s", "updates@s"]);
    scene.write_dsc("in", "x 1", "", &[("x_1.tar", b"x")]);
    scene.write_deb("in", "x-bin 1 all", "Source: x\n");
    let before_move = time_of(&scene, "add proposed@s in");
    let move_x = "move proposed@s/source:x updates@s --with-binaries --component contrib \
                  --user qa --reason tested";

    assert_eq!(added_by(&scene, &format!("{move_x} --dry-run")), 2);
    assert_eq!(names(&scene, "list updates@s").len(), 0);
    run(&scene, move_x).passes();
    let updates = run(&scene, "list updates@s").stdout;
    assert_eq!(updates.matches("contrib").count(), 2);

    let events = run(&scene, "history proposed@s --format json").report("deb-collections-history");
    assert_eq!(events[4]["action"], "removed");
    assert_eq!(events[4]["by"], "qa");
    assert_eq!(events[4]["reason"], "tested");

    let lookup = "lookup proposed@s/source:x";
    assert_eq!(names(&scene, lookup).len(), 0);
    assert_eq!(
        names(&scene, &format!("{lookup} --at {before_move}")).len(),
        1
    );

    run(
        &scene,
        &format!("copy proposed@s proposed@s --at {before_move}"),
    )
    .passes();
    assert_eq!(names(&scene, "list proposed@s").len(), 2);
}

#[test]
fn environments_tell_their_own_codename_and_are_replaced_only_on_request() {
    let scene = scene_with(&["debian@e"]);
    let os_release: (&str, &[u8]) = ("./etc/os-release", b"VERSION_CODENAME=trixie\n");
    let status: (&str, &[u8]) = (
        "./var/lib/dpkg/status",
        b"Package: dpkg\nArchitecture: arm64\n",
    );
    scene.write("one.tar", tar_of(&[os_release, status]));
    scene.write("two.tar", tar_of(&[status]));
    scene.write("disk.qcow2", "image");

    run(&scene, "add debian@e one.tar").passes();
    run(&scene, "add debian@e two.tar").ends(1, "does not tell its codename");
    run(&scene, "add debian@e two.tar --codename trixie").ends(1, "unique-environment");
    run(&scene, "add debian@e one.tar --variant buildd").passes();
    run(&scene, "add debian@e two.tar --codename trixie --replace").passes();
    run(
        &scene,
        "add debian@e disk.qcow2 --codename trixie --arch arm64",
    )
    .passes();

    for (lookup, file) in [
        ("tarball:trixie:arm64", "two.tar"),
        ("tarball:trixie:arm64:buildd", "one.tar"),
        ("image:trixie:arm64", "disk.qcow2"),
    ] {
        let get = run(&scene, &format!("get debian@e/{lookup} -o out")).passes();
        assert_eq!(get.stdout, format!("out/{file}\n"));
    }
}

#[test]
fn an_empty_or_unreadable_tarball_is_refused() {
    let scene = scene_with(&["debian@e"]);

    for (content, cause) in [("", "it is empty"), ("junk", "not a readable tarball")] {
        scene.write("junk.tar", content);
        run(&scene, "add debian@e junk.tar --codename sid --arch amd64").ends(1, cause);
    }
}

#[test]
fn a_folder_without_a_store_is_not_taken_for_an_empty_store() {
    let scene = scene_with(&[]);

    run(&scene, "check").ends(1, "there is no store in db");
    let list = run(&scene, "list --format json").ends(0, "no store");

    assert_eq!(list.stdout, "[]\n");
}

#[test]
fn mistakes_that_could_not_be_undone_are_refused() {
    let scene = scene_with(&[]);
    for (data, cause) in [
        ("may_reuse_version: true", "meant?"),
        ("release_fields: {Valid-Until: soon}", "a date"),
    ] {
        scene.write("data.yaml", data);
        run(&scene, "create sid@s --data data.yaml").ends(1, cause);
    }
    run(&scene, "create sid@s").passes();

    let dsc = scene.write_dsc("in", "x 1", "", &[("x_1.tar", b"x")]);
    scene.write(&dsc, format!("\u{feff}{}", scene.text(&dsc)));
    run(&scene, &format!("add sid@s {dsc}")).ends(1, "byte-order mark");

    run(&scene, "publish sid@s -o out --at 20200301").ends(1, "did not exist at 2020-03-01");
}

#[test]
fn gc_drops_files_and_keeps_what_the_constraints_need() {
    let scene = scene_with(&["sid@s"]);
    scene.write_deb("in", "x 1 all", "");
    scene.write_deb("in", "y 1 all", "");
    let before_removal = time_of(&scene, "add sid@s in");
    run(&scene, "remove sid@s/binary:x_all").passes();

    assert_eq!(dropped_by_gc(&scene, "--older-than 1h"), 0);
    assert_eq!(dropped_by_gc(&scene, "--older-than 0 --dry-run"), 1);
    assert_eq!(dropped_by_gc(&scene, "--older-than 0"), 1);
    assert_eq!(dropped_by_gc(&scene, "--older-than 0"), 0);

    run(
        &scene,
        &format!("publish sid@s -o out --at {before_removal}"),
    )
    .ends(1, "gc has dropped the file x_1_all.deb");
    scene.write_deb("new", "x 1 all", "Tag: 2\n");
    run(&scene, "add sid@s new").ends(1, "no-version-reuse");
    let check = run(&scene, "check --format json")
        .passes()
        .report("deb-collections-check-report");
    assert_eq!(check["files"], 1);
}
