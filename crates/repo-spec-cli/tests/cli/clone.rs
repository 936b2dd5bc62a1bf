//! Making, updating and pruning mirrors.

use std::{collections::BTreeMap, fs};

use serde_json::json;
use test_server::{Reply, Run, Server};

use crate::scene::{DEMO_RPMS, Scene, checksum_line, sha256, with};

/// Serves `packages` as the apt repository `a` and as the RPM repository `y`, and lists both in
/// `r.yaml`.
fn serve_both_kinds(scene: &Scene, debs: &[&str], rpms: &[&str]) -> Server {
    let server = Server::folder(scene.root());
    scene.set_repositories(&[
        with(scene.apt("a", debs), "uri", server.url("a")),
        with(scene.yum("y", rpms), "uri", server.url("y")),
    ]);
    server
}

#[test]
fn a_whole_mirror_has_upstreams_bytes() {
    let scene = Scene::new();
    let _server = serve_both_kinds(&scene, &["x 1+b1"], &["x 1"]);

    let run = scene.run("clone -r r.yaml -d out").passes();

    assert_eq!(
        run.stderr.lines().count(),
        1,
        "one warning, of the missing keyrings"
    );
    for path in [
        "a/dists/s/Release",
        "a/dists/s/main/binary-amd64/Packages.gz",
        "a/pool/x_1+b1.deb",
        "y/repodata/repomd.xml",
        "y/repodata/group.xml",
        "y/x-1.rpm",
    ] {
        assert_eq!(
            scene.bytes(&format!("out/{path}")),
            scene.bytes(path),
            "{path}"
        );
    }
}

#[test]
fn a_rerun_fetches_only_what_has_changed_in_the_mirror() {
    let scene = Scene::new();
    let server = serve_both_kinds(&scene, &["x 1+b1"], &["x 1"]);
    scene.run("clone -r r.yaml -d out").passes();

    let rerun = scene.run("clone -r r.yaml -d out --format json").passes();
    let reports = rerun.report("repo-spec-clone-report");
    assert_eq!(reports[0]["fetched"], 0);
    assert_eq!(reports[1]["fetched"], 0);
    for suffix in [".deb", ".rpm", "Packages.gz", "primary.xml"] {
        assert_eq!(server.count(suffix), 1, "{suffix}");
    }

    scene.write("out/y/x-1.rpm", "rot");
    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!(scene.text("out/y/x-1.rpm"), "x 1");
}

/// The files of a mirror without its records, which hold times of change.
fn mirrored_files(scene: &Scene, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let mut files = scene.files_below(folder);
    files.retain(|path, _| !path.contains(".distrokit"));
    files
}

#[test]
fn parallel_shards_fetch_each_package_once_and_the_last_run_writes_the_indexes() {
    let scene = Scene::new();
    let lines: Vec<String> = (0..30).map(|number| format!("p{number} 1")).collect();
    let packages: Vec<&str> = lines.iter().map(String::as_str).collect();
    let server = serve_both_kinds(&scene, &packages, &packages);

    let shards = [1, 2, 3].map(|number| {
        let line = format!("clone -q -r r.yaml -d out --shard {number}/3");
        scene.command(&line).spawn().unwrap()
    });
    for mut shard in shards {
        assert!(shard.wait().unwrap().success());
    }
    assert!(!scene.has("out/a/dists/s/Release"));
    assert!(!scene.has("out/y/repodata/repomd.xml"));
    assert_eq!([server.count(".deb"), server.count(".rpm")], [30, 30]);

    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!([server.count(".deb"), server.count(".rpm")], [30, 30]);

    scene.run("clone -r r.yaml -d unsharded").passes();
    assert_eq!(
        mirrored_files(&scene, "out"),
        mirrored_files(&scene, "unsharded")
    );
}

#[test]
fn what_a_shard_fetched_for_an_earlier_upstream_is_pruned() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1", "y 1"])]);
    scene.run("clone -r r.yaml -d out --shard 1/1").passes();
    scene.apt("a", &["x 2"]);

    scene.run("clone -r r.yaml -d out --prune").passes();

    assert_eq!(
        Vec::from_iter(scene.files_below("out/a/pool").into_keys()),
        ["x_2.deb"]
    );
    assert_eq!(
        scene.files_below("out/a/.distrokit").len(),
        1,
        "the shard's note is gone"
    );
}

#[test]
fn only_prune_deletes_and_only_what_was_put_there() {
    let scene = Scene::new();
    scene.set_repositories(&[with(scene.apt("a", &["x 1"]), "path", "out")]);
    scene.run("clone -r r.yaml").passes();
    scene.write("out/pool/mine.deb", "mine");
    scene.apt("a", &["x 2"]);
    let pool_after = |line: &str| {
        scene.run(line).passes();
        Vec::from_iter(scene.files_below("out/pool").into_keys())
    };

    assert_eq!(
        pool_after("clone -r r.yaml"),
        ["mine.deb", "x_1.deb", "x_2.deb"]
    );
    assert_eq!(
        pool_after("clone -r r.yaml --prune --dry-run"),
        ["mine.deb", "x_1.deb", "x_2.deb"]
    );
    assert_eq!(
        pool_after("clone -r r.yaml --prune"),
        ["mine.deb", "x_2.deb"]
    );
}

#[test]
fn an_upstream_that_changes_during_the_run_is_read_again() {
    let scene = Scene::new();
    let repository = scene.apt("old", &["x 1"]);
    scene.apt("new", &["x 2"]);

    // The old indexes are served once, and their package is gone already.
    let root = scene.root().to_owned();
    let server = Server::start(move |request| {
        let is_first_index = request.repeat == 0 && !request.path.ends_with(".deb");
        let folder = if is_first_index { "old" } else { "new" };
        Reply::from_folder(request, &root.join(folder))
    });
    scene.set_repositories(&[with(repository, "uri", server.url(""))]);

    scene.run("clone -r r.yaml -d out").ends(0, "read again");

    assert_eq!(
        scene.text("out/old/dists/s/Release"),
        scene.text("new/dists/s/Release")
    );
}

#[test]
fn a_failed_run_leaves_the_old_indexes() {
    const INDEX: &str = "out/a/dists/s/main/binary-amd64/Packages.gz";
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 2"])]);
    scene.run("clone -r r.yaml -d out").passes();
    let before = scene.bytes(INDEX);
    scene.apt("a", &["x 3"]);
    scene.write("a/pool/x_3.deb", "x 4");

    scene
        .run("clone -r r.yaml -d out")
        .ends(1, "has the checksum");

    assert_eq!(scene.bytes(INDEX), before);
}

#[test]
fn an_rpm_from_outside_its_repository_is_stored_inside_the_mirror() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", &["x 1; href: ../pool/x.rpm"])]);

    scene.run("clone -r r.yaml -d out").ends(0, "new indexes");

    assert!(scene.has("out/y/Packages/x.rpm"));
    assert!(
        scene
            .text("out/y/repodata/repomd.xml")
            .contains(r#"type="group""#)
    );
    scene.set_repositories(&[json!({"name": "y", "type": "rpm", "uri": "out/y"})]);
    let listed = scene.run("packages -r r.yaml --format json").passes();
    assert_eq!(
        listed.report("repo-spec-packages")[0]["filename"],
        "Packages/x.rpm"
    );
}

#[test]
fn xml_base_is_followed_to_a_server_and_never_from_one_to_this_machine() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    scene.set_repositories(&[with(scene.yum("y", &["x 1"]), "uri", server.url("y"))]);
    fs::rename(scene.path("y/x-1.rpm"), scene.path("x-1.rpm")).unwrap();

    let primary = scene.text("y/repodata/primary.xml");
    let repomd = scene.text("y/repodata/repomd.xml");
    let set_base = |base: &str| {
        let moved = primary.replace("<location", &format!(r#"<location xml:base="{base}""#));
        scene.write(
            "y/repodata/repomd.xml",
            repomd.replace(&sha256(&primary), &sha256(&moved)),
        );
        scene.write("y/repodata/primary.xml", moved);
    };

    set_base(&format!("file://{}/", scene.root().display()));
    scene.run("clone -r r.yaml -d out").ends(1, "xml:base");

    set_base(&server.url(""));
    scene.run("clone -r r.yaml -d out").ends(0, "new indexes");

    // The mirror is complete without the place that `xml:base` named.
    fs::remove_file(scene.path("x-1.rpm")).unwrap();
    scene.set_repositories(&[json!({"name": "y", "type": "rpm", "uri": "out/y"})]);
    scene.run("clone -r r.yaml -d again").passes();
}

/// Writes the flat repository `flat` without a `Release`, and returns its index. `x` is built from
/// the source `one` and needs `y`, which is built from `two`.
fn write_flat_repository(scene: &Scene) -> String {
    let mut index = String::new();
    for (name, fields) in [
        ("x", "Source: one (1)\nDepends: y"),
        ("y", "Source: two (1)"),
    ] {
        let file = format!("{name}.deb");
        scene.write(&format!("flat/{file}"), &file);
        index += &format!("Package: {name}\nVersion: 1+b1\n{fields}\n");
        index += &format!("Filename: ./{file}\nSHA256: {}\n\n", sha256(&file));
    }

    scene.write("flat/sub/Packages", &index);
    scene.set_repositories(&[json!({"name": "f", "type": "deb", "uri": "flat", "suite": "/sub"})]);
    index
}

#[test]
fn a_flat_repository_without_a_release_is_mirrored() {
    let scene = Scene::new();
    let index = write_flat_repository(&scene);

    scene.run("clone -r r.yaml -d out").passes();

    assert_eq!(scene.text("out/f/sub/Packages"), index.replace("./", ""));
}

#[test]
fn a_subset_has_the_sources_of_its_dependencies() {
    let scene = Scene::new();
    let packages = write_flat_repository(&scene);
    let mut sources = String::new();
    for name in ["one", "two", "six"] {
        let file = format!("{name}.dsc");
        scene.write(&format!("flat/{file}"), &file);
        sources += &format!("Package: {name}\nVersion: 1\nDirectory: .\n");
        sources += &format!("Checksums-Sha256:\n{}\n", checksum_line(&file, &file));
    }
    scene.write("flat/sub/Sources", &sources);
    let checksums = checksum_line("Packages", packages) + &checksum_line("Sources", sources);
    scene.write("flat/sub/Release", format!("SHA256:\n{checksums}"));
    scene.set_requirements(json!(["x"]));

    scene
        .run("clone -r r.yaml -R R.yaml -d out --sources")
        .passes();

    assert!(scene.has("out/f/one.dsc"));
    assert!(scene.has("out/f/two.dsc"));
    assert!(!scene.has("out/f/six.dsc"));
}

/// Writes the repository `a`, which has the package `x` for three arches, and two translations.
fn write_wide_suite(scene: &Scene) {
    let mut release = "Architectures: amd64 arm64 s390x\nSHA256:\n".to_owned();
    let mut add_index = |path: String, text: &str| {
        scene.write(&format!("a/dists/s/{path}"), text);
        release += &checksum_line(&path, text);
    };

    for arch in ["amd64", "arm64", "s390x"] {
        let file = format!("pool/x_{arch}.deb");
        scene.write(&format!("a/{file}"), arch);
        let stanza = format!(
            "Package: x\nVersion: 1\nArchitecture: {arch}\nFilename: {file}\nSHA256: {}\n",
            sha256(arch)
        );
        add_index(format!("main/binary-{arch}/Packages"), &stanza);
    }
    for language in ["en", "de"] {
        add_index(format!("main/i18n/Translation-{language}"), language);
    }

    scene.write("a/dists/s/Release", release);
    scene.set_repositories(&[
        json!({"name": "a", "type": "deb", "uri": "a", "suite": "s", "section": "main"}),
    ]);
}

#[test]
fn arches_and_languages_come_as_they_are_asked_for() {
    const GERMAN: &str = "dists/s/main/i18n/Translation-de";

    for files in ["-r r.yaml", "-r r.yaml -R R.yaml"] {
        let scene = Scene::new();
        write_wide_suite(&scene);
        scene.set_requirements(json!(["x"]));
        let pool_of = |folder: &str| {
            Vec::from_iter(scene.files_below(&format!("{folder}/a/pool")).into_keys())
        };

        scene
            .run(&format!("clone {files} -d arches -a x86_64 -a aarch64"))
            .passes();
        scene
            .run(&format!("clone {files} -d locales --locales"))
            .passes();

        assert_eq!(pool_of("arches"), ["x_amd64.deb", "x_arm64.deb"], "{files}");
        // Upstream's `Release` lists every language, so a whole mirror needs them all.
        let is_whole = !files.contains("-R");
        assert_eq!(
            scene.has(&format!("arches/a/{GERMAN}")),
            is_whole,
            "{files}"
        );
        assert_eq!(pool_of("locales"), ["x_amd64.deb"], "{files}");
        assert!(scene.has(&format!("locales/a/{GERMAN}")), "{files}");
    }
}

#[test]
fn an_rpm_subset_of_an_unchanged_upstream_stays_the_same() {
    let scene = Scene::new();
    scene.set_repositories(&[json!({"name": "demo", "type": "rpm", "uri": DEMO_RPMS})]);
    scene.set_requirements(json!(["demo-data"]));
    let repomd_at = |time: &str| {
        let mut command = scene.command("clone -r r.yaml -R R.yaml -d out");
        Run::of(command.env("SOURCE_DATE_EPOCH", time)).passes();
        scene.text("out/demo/repodata/repomd.xml")
    };

    assert_eq!(repomd_at("1"), repomd_at("2"));
}
