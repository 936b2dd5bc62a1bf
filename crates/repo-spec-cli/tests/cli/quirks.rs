//! Repositories that are not quite right, and that apt and dnf use all the same.

use std::fs;

use serde_json::json;
use test_server::Server;

use crate::scene::{SIGN, Scene, gzip, with};

const FIELDS: &str = "Architectures: amd64\nComponents: main\n";
const INDEX: &str = "main/binary-amd64/Packages";

/// Mirrors a suite that has `index`, whole and as a subset of the package `x`.
#[track_caller]
fn clone_both_ways(scene: &Scene, index: &[u8]) {
    scene.set_repositories(&[scene.apt_suite("a", FIELDS, &[(INDEX, index)])]);
    scene.set_requirements(json!(["x"]));

    scene.run("clone -r r.yaml -d whole").passes();
    scene.run("clone -r r.yaml -d part -R R.yaml").passes();
    for folder in ["whole/a", "part/a"] {
        assert_eq!(scene.packages_below(folder), ["pool/x_1.deb"]);
    }
}

#[test]
fn a_filename_may_start_with_a_slash_or_a_dot() {
    for start in ["/", "./"] {
        let scene = Scene::new();
        let index = scene
            .deb_index("a", &["x 1"])
            .replace("pool/", &format!("{start}pool/"));

        clone_both_ways(&scene, index.as_bytes());

        let written = scene.text(&format!("part/a/dists/s/{INDEX}"));
        assert!(written.contains("\nFilename: pool/x_1.deb\n"), "{written}");
    }
}

#[test]
fn a_description_may_have_latin_1_and_a_line_of_one_space() {
    let scene = Scene::new();
    let index = scene.deb_index("a", &["x 1; Description: caf#\n \n more"]);
    let latin_1: Vec<u8> = index
        .bytes()
        .map(|byte| if byte == b'#' { 0xe9 } else { byte })
        .collect();

    clone_both_ways(&scene, &latin_1);

    assert!(
        scene
            .text(&format!("part/a/dists/s/{INDEX}"))
            .contains("café")
    );
}

#[test]
fn a_wrong_size_does_not_count_beside_a_right_checksum() {
    for size in ["Size: 1", "Size: 3000"] {
        let scene = Scene::new();
        let index = scene.deb_index("a", &["x 1"]).replace("Size: 3", size);

        clone_both_ways(&scene, index.as_bytes());

        let again = scene.run("clone -r r.yaml -d whole --format json").passes();
        assert_eq!(again.report("repo-spec-clone-report")[0]["fetched"], 0);
    }
}

#[test]
fn of_two_checksums_for_one_path_the_served_one_counts() {
    let scene = Scene::new();
    let stale = scene.deb_index("a", &["x 1; Comment: the first upload"]);
    let served = scene.deb_index("a", &["x 1"]);

    clone_both_ways(&scene, (stale + &served).as_bytes());

    assert_eq!(scene.text(&format!("part/a/dists/s/{INDEX}")), served);
}

#[test]
fn stale_indexes_that_apt_does_without_are_left_out() {
    let scene = Scene::new();
    let index = scene.deb_index("a", &["x 1"]);
    let stale = [
        "main/binary-amd64/Packages.gz",
        "main/Contents-amd64",
        "main/binary-all/Packages",
    ];
    let packed = gzip(&index);
    let mut indexes = stale.map(|path| (path, &packed[..])).to_vec();
    indexes.push((INDEX, index.as_bytes()));
    scene.set_repositories(&[scene.apt_suite("a", FIELDS, &indexes)]);
    for path in stale {
        scene.write(&format!("a/dists/s/{path}"), "of an earlier day");
    }

    scene.run("clone -r r.yaml -d out").passes();

    assert!(scene.has(&format!("out/a/dists/s/{INDEX}")));
    for path in stale {
        assert!(!scene.has(&format!("out/a/dists/s/{path}")), "{path}");
    }
}

#[test]
fn a_whole_mirror_has_every_index_that_its_clients_ask_for() {
    let scene = Scene::new();
    let wanted = [
        "open-source/binary-amd64/Packages",
        "open-source/i18n/Translation-de",
        "open-source/debian-installer/binary-amd64/Packages",
        "installer/binary-amd64/Packages",
    ];
    let unwanted = [
        "open-source/source/Sources",
        "installer/debian-installer/binary-amd64/Packages",
    ];
    let indexes: Vec<_> = wanted
        .iter()
        .chain(&unwanted)
        .map(|path| (*path, &b"\n"[..]))
        .collect();
    let suite = scene.apt_suite("a", "Components: open-source installer beta\n", &indexes);
    let sections = "open-source open-source/debian-installer installer beta";
    scene.set_repositories(&[with(suite, "section", sections)]);

    let run = scene.run("clone -r r.yaml -d out -a amd64,i386");

    run.ends(0, "its Release lists no open-source/binary-i386/Packages");
    let has = |path: &str| scene.has(&format!("out/a/dists/s/{path}"));
    assert_eq!(wanted.map(has), [true; 4]);
    assert_eq!(unwanted.map(has), [false; 2]);
}

#[test]
fn an_rpm_index_that_no_installation_needs_may_be_absent() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", &["x 1"])]);
    scene.set_requirements(json!(["x"]));
    for kind in ["other", "primary_db", "group_xz"] {
        scene.add_rpm_index("y", kind, "<otherdata/>");
        fs::remove_file(scene.path(&format!("y/repodata/{kind}.xml"))).unwrap();
    }

    scene.run("clone -r r.yaml -d whole").ends(0, "left out");
    scene
        .run("clone -r r.yaml -d part -R R.yaml")
        .ends(0, "left out");

    assert_eq!(scene.packages_below("whole/y"), ["x-1.rpm"]);
    assert_eq!(scene.rpm_index("part/y", "other"), None);
}

#[test]
fn skip_missing_goes_past_absent_packages_and_lists_them() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1", "y 1"])]);
    scene.set_requirements(json!(["x", "y"]));
    fs::remove_file(scene.path("a/pool/y_1.deb")).unwrap();
    scene
        .run("clone -r r.yaml -d strict")
        .ends(1, "--skip-missing");

    for (folder, flags) in [("whole", ""), ("part", " -R R.yaml")] {
        let line = format!("clone -r r.yaml -d {folder} --skip-missing --format json{flags}");
        let report = scene.run(&line).passes().report("repo-spec-clone-report");

        assert_eq!(report[0]["skipped"], json!(["pool/y_1.deb"]));
        assert_eq!(scene.packages_below(folder), ["a/pool/x_1.deb"]);
    }
}

#[test]
fn skip_missing_does_not_go_past_wrong_bytes() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1"])]);
    scene.write("a/pool/x_1.deb", "x 2");

    scene
        .run("clone -r r.yaml -d out --skip-missing")
        .ends(1, "x_1.deb");

    assert!(!scene.has("out/a/dists/s/Release"));
}

#[test]
fn an_expired_release_is_taken_on_request_and_a_signed_subset_gets_its_own_end() {
    let scene = Scene::new();
    let index = scene.deb_index("a", &["x 1"]);
    let fields = "Valid-Until: Thu, 01 Jan 2015 00:00:00 UTC\n";
    let suite = scene.apt_suite("a", fields, &[(INDEX, index.as_bytes())]);
    scene.set_repositories(std::slice::from_ref(&suite));
    scene.set_requirements(json!(["x"]));
    scene
        .run("packages -r r.yaml")
        .ends(1, "`check_valid_until: false` accepts it");

    scene.set_repositories(&[with(suite, "check_valid_until", false)]);
    let mut clone = scene.command(&format!(
        "clone -r r.yaml -R R.yaml -d out --valid-for 10d {SIGN}"
    ));
    test_server::Run::of(clone.env("SOURCE_DATE_EPOCH", "1893456000")).passes();

    let release = scene.text("out/a/dists/s/InRelease");
    assert!(
        release.contains("Valid-Until: Fri, 11 Jan 2030 00:00:00"),
        "{release}"
    );
}

#[test]
fn a_signed_release_may_be_in_latin_1() {
    let scene = Scene::new();
    let signed = include_bytes!("latin-1.InRelease");
    scene.write("key.asc", include_str!("other-public.asc"));
    let entry = json!({"name": "a", "type": "deb", "uri": "a", "signed_by": "key.asc"});
    scene.set_repositories(&[entry]);

    // The signature counts, so the run gets as far as the index, which this `Release` lacks.
    scene.write("a/InRelease", signed);
    scene
        .run("packages -r r.yaml")
        .ends(1, "its Release lists no Packages");

    scene.write(
        "a/InRelease",
        signed.map(|byte| if byte == 0xe9 { 0xe8 } else { byte }),
    );
    scene
        .run("packages -r r.yaml")
        .ends(1, "no valid signature");
}

#[test]
fn repodata_may_state_wrong_sizes_for_its_indexes() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    let repository = with(scene.yum("y", &["x 1"]), "uri", server.url("y"));
    scene.set_repositories(&[repository]);
    scene.set_requirements(json!(["x"]));
    let repomd = scene.text("y/repodata/repomd.xml");
    scene.write(
        "y/repodata/repomd.xml",
        repomd.replace("</data>", "<size>9</size></data>"),
    );

    scene.run("clone -r r.yaml -d whole").passes();
    scene.run("clone -r r.yaml -d part -R R.yaml").passes();

    assert_eq!(
        scene.files_below("whole/y/repodata"),
        scene.files_below("y/repodata")
    );
    assert_eq!(scene.packages_below("part/y"), ["x-1.rpm"]);
}
