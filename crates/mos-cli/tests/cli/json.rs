//! What `--format json` prints can be read back into the libraries' types.

use std::collections::BTreeMap;

use mos_release::{CloneReport, Outcome, ReleaseSummary, Report, Status, Version, Warning};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::*;

#[track_caller]
fn assert_reads_back<T: Serialize + DeserializeOwned>(scene: &Scene, line: &str) {
    let run = scene.run(&format!("{line} --format json"));

    let typed: T = serde_json::from_str(&run.stdout).expect(&run.stderr);

    let printed: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_ne!(printed, json!([]));
    assert_eq!(json!(typed), printed);
}

#[test]
fn the_json_of_versions_and_repositories_reads_back() {
    let scene = scene();

    assert_reads_back::<String>(&scene, "version next 1-1~u14.04+mos1");
    assert_reads_back::<Version>(&scene, "version explain 2:1-1~u14.04+mos2~mos7.0+1");
    assert_reads_back::<Report>(&scene, "version check 1-1ubuntu1");
    assert_reads_back::<Repositories>(&scene, "repos 7.0 --mos m --base b");
}

#[test]
fn the_json_of_releases_and_mirrors_reads_back() {
    let scene = scene();
    let upload = write_upload(&scene, "tool", "1-0~u14.04+mos1", "7.0");
    audit::publish(&scene, "base", "trusty", &["libvirt 2"]);
    scene.write(
        "dpkg",
        "Package: libvirt\nStatus: install ok installed\nVersion: 2\n",
    );
    release(&scene, "create 7.0 -t deb").passes();

    assert_reads_back::<Outcome>(
        &scene,
        &format!("release {SIGN} upload 7.0 {upload} --no-base"),
    );
    assert_reads_back::<Vec<ReleaseSummary>>(&scene, "release --root r list");
    assert_reads_back::<Report>(&scene, &format!("lint {upload} --release 6.1"));
    assert_reads_back::<Status>(
        &scene,
        "status --root r record 7.0 libvirt 2 --result failed",
    );
    assert_reads_back::<Vec<Warning>>(
        &scene,
        "status check r/public/status/mos7.0.json --dpkg-status dpkg",
    );
    assert_reads_back::<BTreeMap<String, String>>(&scene, "status hooks /status.json");
    assert_reads_back::<Vec<CloneReport>>(&scene, "mirror --mos r/public --base base -d copy");
}
