//! apt and dnf use mirrors that are made from locks.

use serde_json::json;
use test_server::Daemon;

use crate::scene::{SIGN, Scene};

#[test]
fn apt_follows_a_mirror_back_to_an_older_lock() {
    let scene = Scene::new();
    let nginx = Daemon::nginx(scene.root(), None);
    scene.set_repositories(&[json!({"name": "a", "type": "deb", "uri": "up"})]);
    scene.set_requirements(json!(["app"]));
    for version in ["1", "2"] {
        scene.build_deb("up", "app", version, "gzip", "");
        scene.run("create up").passes();
        scene
            .run(&format!("lock -r r.yaml -R R.yaml --output {version}.lock"))
            .passes();
    }

    scene
        .run(&format!("clone --locked 2.lock -d out {SIGN}"))
        .passes();
    let target = format!(
        "-d out --base-url {} --keyring keys/test-public.asc",
        nginx.url("out")
    );
    scene
        .run(&format!("client-config -r r.yaml {target} -o etc"))
        .passes();
    scene.update_apt();

    scene
        .run(&format!("clone --locked 1.lock -d out {SIGN}"))
        .passes();
    let policy = scene
        .shell("apt-get update --error-on=any; apt-cache policy app")
        .passes();

    assert!(policy.stdout.contains("Candidate: 1\n"), "{policy:?}");
}

#[test]
fn dnf_installs_the_locked_version_after_upstream_has_moved_on() {
    let scene = Scene::new();
    scene.build_rpm("up", "app", "1-1", "Requires: /usr/share/lib/version", "");
    scene.build_rpm("up", "lib", "1-1", "", "");
    scene.shell("createrepo_c -q --checksum sha512 up").passes();
    scene.set_repositories(&[json!({"name": "a", "type": "rpm", "uri": "up"})]);
    scene.set_requirements(json!(["app"]));
    scene
        .run("lock -r r.yaml -R R.yaml --output a.lock")
        .passes();
    scene.build_rpm("up", "lib", "2-1", "", "");
    scene.shell("createrepo_c -q up").passes();

    scene.run("clone --locked a.lock -d out").passes();
    scene.run("client-config -r r.yaml -d out -o etc").passes();
    scene.dnf("root", "install app").passes();

    assert_eq!(scene.text("root/usr/share/lib/version"), "1-1");
}
