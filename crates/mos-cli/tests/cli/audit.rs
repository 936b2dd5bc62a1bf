use debian_collections::{CollectionData, Note, Placement, PublishOptions, Store};
use test_server::Server;

use crate::*;

/// Publishes a suite of `NAME VERSION` packages without any check of the policy.
fn publish(scene: &Scene, folder: &str, suite: &str, packages: &[&str]) {
    let (store, name) = (
        Store::open(scene.path(&format!("db/{folder}"))).unwrap(),
        format!("{suite}@debian:suite").parse().unwrap(),
    );
    let paths: Vec<_> = packages
        .iter()
        .map(|own| scene.path(&scene.write_deb("plain", &format!("{own} amd64"), "")))
        .collect();
    let mut data = CollectionData::default();
    data.release_fields
        .insert("Architectures".into(), "amd64".into());
    let steps = |change: &mut debian_collections::Change| {
        let _ = change.create(&name, &data);
        store
            .read_packages(&paths)?
            .iter()
            .try_for_each(|own| change.add_package(&name, own, &Placement::default()))
    };
    store.change(&Note::by("test"), steps).unwrap();
    let client = artifact_transfer::Client::new(Default::default()).unwrap();
    store
        .publish(
            &name,
            &scene.path(folder),
            &PublishOptions::default(),
            &client,
        )
        .unwrap();
}

#[test]
fn each_package_is_classified_and_each_departure_reported() {
    let scene = scene();
    publish(
        &scene,
        "base",
        "trusty",
        &[
            "same 1-1",
            "down 2-1",
            "block 1-1~cloud0",
            "epoch 1-1",
            "up 1-1",
            "held 2-1",
            "fine 1-1ubuntu1",
        ],
    );
    let ours = [
        "same 1-1",
        "down 1-1~u14.04+mos1",
        "block 1-1~u14.04+mos1",
        "epoch 1:2-1~u14.04+mos1",
        "up 2-1~u14.04+mos2",
        "own 1-0~u14.04+mos1",
        "fine 1-1~u14.04+mos1",
    ];
    publish(&scene, "m/ubuntu", "mos6.1", &ours);
    publish(
        &scene,
        "m/ubuntu",
        "mos6.1-holdback",
        &["held 1-1~u14.04+mos1"],
    );
    publish(&scene, "m/ubuntu", "mos7.0", &["up 2-1~u14.04+mos1"]);
    let server = Server::folder(scene.path(""));
    let run = scene
        .run(&format!(
            "audit --mos {} --base {} --format json",
            server.url("m"),
            server.url("base")
        ))
        .ends(1, "has no trusty/universe");
    let report = run.report("mos-report");
    let classes: Vec<_> = report["packages"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["class"].as_str().unwrap())
        .collect();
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
    let (common, special): (Vec<_>, Vec<_>) = findings(&run)
        .into_iter()
        .partition(|own| own == "missing-source" || own == "mirror-layout");
    assert_eq!(
        special,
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
    // 9 packages without a source; 7 pockets and the key are missing, and 3 suites unsigned.
    assert_eq!(common.len(), 9 + 7 + 1 + 3);
    assert_eq!(
        server
            .requests()
            .iter()
            .filter(|own| own.path.starts_with("base/dists/trusty/main"))
            .count(),
        1,
        "one base is read once"
    );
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
    let upload = write_upload(&scene, "held", "1-1~u14.04+mos1", "6.1");
    release(&scene, &format!("upload 6.1 {upload} --base base")).ends(1, "[software-downgrade]");
    release(
        &scene,
        &format!("holdback add 6.1 {upload} --base base --replaces 2-1"),
    )
    .ends(0, "[holdback-downgrade]");
    let audit = || {
        findings(
            &scene
                .run("audit --mos r/public --base base --format json")
                .passes(),
        )
    };
    assert_eq!(audit(), ["holdback-downgrade"]);
    publish(&scene, "base", "trusty-updates", &["held 2-2"]);
    assert_eq!(audit(), ["holdback-downgrade", "holdback-replaced"]);
    release(&scene, "holdback retire 6.1 held").passes();
    assert_eq!(
        (
            audit().len(),
            scene.text("r/public/status/mos6.1.json").contains("held")
        ),
        (0, false)
    );
}

#[test]
fn the_offline_mirror_serves_in_place_of_the_originals() {
    let scene = scene();
    publish(&scene, "base", "trusty", &["x 1-1"]);
    for line in [
        "create 7.0".to_owned(),
        format!(
            "upload 7.0 {}",
            write_upload(&scene, "x", "1-1~u14.04+mos1", "7.0")
        ),
        "promote 7.0 x".into(),
    ] {
        release(&scene, &line).passes();
    }
    let server = Server::folder(scene.path(""));
    let mirror = format!(
        "mirror --base {} --mos {} --keyring keys/test-public.asc -d $x --sources --prune -q",
        server.url("base"),
        server.url("r/public")
    );
    scene.run(&mirror).ends(1, "say with -t");
    scene.run(&format!("{mirror} -t deb --dry-run")).passes();
    assert!(!scene.path("$x").exists());
    for shard in ["1/2", "2/2"] {
        scene
            .run(&format!("{mirror} -t deb -j 2 --shard {shard}"))
            .passes();
    }
    assert_eq!(server.count(".deb"), 2);
    assert!(
        !scene.path("$x/mos/status").exists()
            && !scene.path("$x/base/ubuntu/dists/trusty/Release").exists()
    );
    for _ in 0..2 {
        let run = scene.run(&format!("{mirror} -t deb")).passes();
        assert_eq!(
            (run.stdout + &run.stderr, server.count(".deb")),
            (String::new(), 2)
        );
    }
    assert_eq!(
        scene
            .run("audit --mos $x/mos --base $x/base/ubuntu --strict")
            .passes()
            .stdout,
        "mos7.0: x 1-1~u14.04+mos1: divergent\n"
    );
    assert_eq!(
        scene.files_below("$x/mos/status"),
        scene.files_below("r/public/status")
    );
    scene
        .run("repos 7.0 --mos $x/mos --base $x/base/ubuntu -o repos.yaml")
        .passes();
    let read = repo_spec::Repositories::read(
        &repo_spec::Input::open(scene.path("repos.yaml")).unwrap(),
        &Default::default(),
    );
    assert_eq!(read.unwrap().value[0].uri.to_string(), "$x/mos/ubuntu");
    scene
        .run("repos 7.0 -t rpm --mos m --base b --format json")
        .passes()
        .report("repo-spec-repositories");
}
