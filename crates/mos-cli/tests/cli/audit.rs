//! `mos audit`, `mos mirror` and `mos repos`.

use debian_collections::{CollectionData, Error, Note, Placement, PublishOptions, Store};
use test_server::Server;

use crate::*;

/// Publishes a suite of packages, each given as `NAME VERSION`, without any check of the policy.
pub fn publish(scene: &Scene, folder: &str, suite: &str, packages: &[&str]) {
    let store = Store::open(scene.path(&format!("db/{folder}"))).unwrap();
    let name = format!("{suite}@debian:suite").parse().unwrap();
    let mut data = CollectionData::default();
    data.release_fields
        .insert("Architectures".into(), "amd64".into());

    let mut paths = Vec::new();
    for package in packages {
        let path = scene.write_deb("plain", &format!("{package} amd64"), "");
        paths.push(scene.path(&path));
    }

    let added = store.change(&Note::by("test"), |change| {
        change.create(&name, &data)?;
        for package in store.read_packages(&paths)? {
            change.add_package(&name, &package, &Placement::default())?;
        }
        Ok::<_, Error>(())
    });
    added.unwrap();
    store
        .publish(
            &name,
            &scene.path(folder),
            &PublishOptions::default(),
            &client(),
        )
        .unwrap();
}

/// A base in `base`, and in `m` a mirror whose packages are named after what is wrong with them.
fn scene_with_faulty_mirror() -> Scene {
    let scene = scene();
    let base = [
        "same 1-1",
        "down 2-1",
        "block 1-1~cloud0",
        "epoch 1-1",
        "up 1-1",
        "held 2-1",
        "fine 1-1ubuntu1",
    ];
    let vendor = [
        "same 1-1",
        "down 1-1~u14.04+mos1",
        "block 1-1~u14.04+mos1",
        "epoch 1:2-1~u14.04+mos1",
        "up 2-1~u14.04+mos2",
        "own 1-0~u14.04+mos1",
        "fine 1-1~u14.04+mos1",
    ];

    publish(&scene, "base", "trusty", &base);
    publish(&scene, "m/ubuntu", "mos6.1", &vendor);
    publish(
        &scene,
        "m/ubuntu",
        "mos6.1-holdback",
        &["held 1-1~u14.04+mos1"],
    );
    publish(&scene, "m/ubuntu", "mos7.0", &["up 2-1~u14.04+mos1"]);
    scene
}

#[test]
fn each_package_is_classified_and_each_departure_reported() {
    let scene = scene_with_faulty_mirror();
    let server = Server::folder(scene.path(""));
    let line = format!(
        "audit --mos {} --base {} --format json",
        server.url("m"),
        server.url("base")
    );

    let run = scene.run(&line).ends(1, "has no trusty/universe");

    let report = run.report("mos-report");
    let packages = report["packages"].as_array().unwrap();
    let classes: Vec<_> = packages.iter().map(|package| &package["class"]).collect();
    assert_eq!(
        classes,
        [
            "divergent",
            "divergent",
            "upgraded",
            "divergent",
            "specific",
            "upstream",
            "upgraded",
            "holdback",
            "upgraded"
        ]
    );

    let (layout_findings, version_findings): (Vec<_>, Vec<_>) = findings(&run)
        .into_iter()
        .partition(|rule| rule == "missing-source" || rule == "mirror-layout");
    assert_eq!(
        version_findings,
        [
            "blocks-upstream 1-1~~u14.04+mos1",
            "software-downgrade 2-1~u14.04+mos1",
            "needless-epoch 2-1~u14.04+mos1",
            "unmodified-upstream 1-1~u14.04+mos1",
            "holdback-downgrade",
            "holdback-replaced",
            "release-downgrade 2-1~u14.04+mos3"
        ]
    );
    // 9 packages have no source, 7 pockets and the key are missing, and 3 suites are unsigned.
    assert_eq!(layout_findings.len(), 9 + 7 + 1 + 3);

    // Both releases have the same base, which is read once.
    let mut base_reads = server.requests();
    base_reads.retain(|request| request.path.starts_with("base/dists/trusty/main"));
    assert_eq!(base_reads.len(), 1);
}

#[test]
fn an_audit_needs_its_release_and_its_base() {
    let scene = scene_with_faulty_mirror();

    scene
        .run("audit --mos m --base base --release 8.0")
        .ends(1, "no repository of mos8.0");
    scene.run("audit --mos m/ubuntu").ends(1, "give --base URL");
}

#[test]
fn a_holdback_is_replaced_only_once_the_broken_version_is() {
    let scene = scene();
    publish(&scene, "base", "trusty", &["held 2-1"]);
    release(&scene, "create 6.1 -t deb").passes();
    let folder = write_upload(&scene, "held", "1-1~u14.04+mos1", "6.1");
    let audit = || {
        findings(
            &scene
                .run("audit --mos r/public --base base --format json")
                .passes(),
        )
    };

    release(&scene, &format!("upload 6.1 {folder} --base base")).ends(1, "[software-downgrade]");
    release(
        &scene,
        &format!("holdback add 6.1 {folder} --base base --replaces 2-1"),
    )
    .ends(0, "[holdback-downgrade]");
    assert_eq!(audit(), ["holdback-downgrade"]);

    publish(&scene, "base", "trusty-updates", &["held 2-2"]);
    assert_eq!(audit(), ["holdback-downgrade", "holdback-replaced"]);

    release(&scene, "holdback retire 6.1 held").passes();
    assert_eq!(audit(), Vec::<String>::new());
    assert!(!scene.text("r/public/status/mos6.1.json").contains("held"));
}

#[test]
fn the_offline_mirror_serves_in_place_of_the_originals() {
    let scene = scene();
    publish(&scene, "base", "trusty", &["x 1-1"]);
    let folder = write_upload(&scene, "x", "1-1~u14.04+mos1", "7.0");
    release(&scene, "create 7.0").passes();
    release(&scene, &format!("upload 7.0 {folder}")).passes();
    release(&scene, "promote 7.0 x").passes();

    // The folder `$x` must not be taken for a variable of repo-spec.
    let server = Server::folder(scene.path(""));
    let mirror = format!(
        "mirror --base {} --mos {} --keyring keys/test-public.asc -d $x --sources --prune -q",
        server.url("base"),
        server.url("r/public")
    );
    scene.run(&mirror).ends(1, "say with -t");
    scene.run(&format!("{mirror} -t deb --dry-run")).passes();
    assert!(!scene.path("$x").exists());

    // Shards fetch the packages, and publish nothing.
    for shard in ["1/2", "2/2"] {
        scene
            .run(&format!("{mirror} -t deb -j 2 --shard {shard}"))
            .passes();
    }
    assert_eq!(server.count(".deb"), 2);
    assert!(!scene.path("$x/mos/status").exists());
    assert!(!scene.path("$x/base/ubuntu/dists/trusty/Release").exists());

    for _ in 0..2 {
        let run = scene.run(&format!("{mirror} -t deb")).passes();
        assert_eq!(run.stdout + &run.stderr, "");
        assert_eq!(server.count(".deb"), 2);
    }

    let copies = "--mos $x/mos --base $x/base/ubuntu";
    let audit = scene.run(&format!("audit {copies} --strict")).passes();
    assert_eq!(audit.stdout, "mos7.0: x 1-1~u14.04+mos1: divergent\n");
    assert_eq!(
        scene.files_below("$x/mos/status"),
        scene.files_below("r/public/status")
    );

    scene
        .run(&format!("repos 7.0 {copies} -o repos.yaml"))
        .passes();
    assert_eq!(
        written_repositories(&scene)[0].uri.to_string(),
        "$x/mos/ubuntu"
    );
}

#[test]
fn repos_prints_json_that_fits_the_schema_of_repo_spec() {
    let run = scene()
        .run("repos 7.0 -t rpm --mos m --base b --format json")
        .passes();

    let report = run.report("repo-spec-repositories");
    assert!(report.to_string().contains("m/centos-7/mos7.0/os/x86_64"));
}

#[test]
fn a_base_that_is_signed_with_sha1_needs_its_flag() {
    // GnuPG made this with the test key and `--digest-algo SHA1`. It lists an empty `Packages`.
    const IN_RELEASE: &str = include_str!("../../../repo-spec-cli/tests/cli/sha1.InRelease");
    let scene = scene();
    scene.write("base/InRelease", IN_RELEASE);
    scene.write("base/Packages", "");
    scene.write(
        "policy.yaml",
        "releases:
          - name: 6.1
            deb: {distro: u14.04, folder: ubuntu, base: [{name: old, type: deb, uri: $base}]}",
    );
    publish(&scene, "m/ubuntu", "mos6.1", &["own 1-0~u14.04+mos1"]);
    let flags = "--policy policy.yaml --mos m --base base --base-keyring keys/test-public.asc";

    for command in ["audit", "mirror -d copy"] {
        scene
            .run(&format!("{command} {flags}"))
            .ends(1, "too weak; --allow-sha1 accepts it");
    }

    scene
        .run(&format!("mirror -d copy {flags} --allow-sha1"))
        .passes();
    assert_eq!(scene.text("copy/base/ubuntu/InRelease"), IN_RELEASE);
}
