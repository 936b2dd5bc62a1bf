use std::collections::BTreeSet;

use mos_versioning::{Kind, Policy};
use test_server::Daemon;

use crate::*;

/// Writes the clients' files for what `mos repos` says.
fn configure(scene: &Scene) {
    let root = scene.root().display();
    scene
        .run(&format!(
            "repos 7.0 --policy policy.yaml --mos {root}/r/public --keyring {root}/keys/test-public.asc -o repos.yaml"
        ))
        .passes();
    let repositories = repo_spec::Repositories::read(
        &repo_spec::Input::open(scene.path("repos.yaml")).unwrap(),
        &Default::default(),
    );
    let client = artifact_transfer::Client::new(Default::default()).unwrap();
    for file in repo_mirror::Mirror::new(repositories.unwrap().value, &client)
        .client_config(&Default::default())
        .unwrap()
    {
        scene.write(&format!("etc/{}", file.name), file.content);
    }
}

fn scene_with_policy(platform: &str) -> Scene {
    let scene = scene();
    scene.write(
        "policy.yaml",
        format!(
            "releases: [{{name: 7.0, {}}}]",
            platform.replace("ROOT", scene.root().to_str().unwrap())
        ),
    );
    change(&scene, &["create 7.0"]);
    scene
}

fn change(scene: &Scene, lines: &[&str]) {
    lines
        .iter()
        .for_each(|line| drop(release(scene, &format!("{line} --policy policy.yaml")).passes()));
}

fn index(scene: &Scene, folder: &str) {
    let client = artifact_transfer::Client::new(Default::default()).unwrap();
    repo_mirror::create(&scene.path(folder), None, Default::default(), &client).unwrap();
}

#[test]
fn apt_prefers_the_vendor_takes_the_holdback_and_returns_to_upstream() {
    let scene = scene_with_policy(
        "deb: {distro: u14.04, folder: ubuntu, base: [{name: base, type: deb, uri: ROOT/base}]}",
    );
    for (folder, name, version) in [
        ("base", "ohai", "6.14.0-2.3ubuntu4"),
        ("base", "virt", "2.0-1"),
        ("up", "ohai", "6.14.0-2.3~u14.04+mos1"),
        ("held", "virt", "1.0-1~u14.04+mos1"),
    ] {
        scene.write(
            &format!("build/usr/share/doc/{name}/changelog.Debian"),
            changelog(name, version, "7.0"),
        );
        scene
            .shell(&format!("gzip -9n build/usr/share/doc/{name}/*"))
            .passes();
        scene.build_deb(
            folder,
            name,
            version,
            "xz",
            &format!("Maintainer: {TEAM}\n"),
        );
    }
    scene.build_source(
        "up",
        "ohai",
        "6.14.0-2.3~u14.04+mos1",
        "mos7.0",
        TEAM,
        &format!("  * Build commit: {HASH}\n"),
    );
    index(&scene, "base");
    change(&scene, &["upload 7.0 up", "promote 7.0 ohai"]);
    configure(&scene);
    scene.update_apt();
    let installed = |command: &str| {
        scene
            .shell(&format!(
                "apt-get update --error-on=any; apt-get -y --allow-downgrades {command}"
            ))
            .passes();
        ["ohai", "virt"].map(|name| scene.text(&format!("apt/usr/share/{name}/version")))
    };
    assert_eq!(
        installed("install ohai virt"),
        ["6.14.0-2.3~u14.04+mos1", "2.0-1"]
    );
    change(&scene, &["holdback add 7.0 held --replaces 2.0-1"]);
    assert_eq!(installed("upgrade")[1], "1.0-1~u14.04+mos1");

    scene
        .run("status --root r record 7.0 virt 1.0-1~u14.04+mos1 --result failed --note Hangs")
        .passes();
    let nginx = Daemon::nginx(&scene.path("r/public"), None);
    let places = format!(
        "--program {} --cache {}",
        env!("CARGO_BIN_EXE_mos"),
        scene.path("cache").display()
    );
    scene
        .run(&format!(
            "status hooks {} --output apt {places}",
            nginx.url("status/mos7.0.json")
        ))
        .passes();
    let hooks = "apt-get update; MOS_DPKG_STATUS=apt/var/lib/dpkg/status apt/etc/update-motd.d/95-mos-status";
    let warnings = || {
        scene
            .shell(hooks)
            .passes()
            .stdout
            .matches("virt 1.0-1~u14.04+mos1 is installed, and fails the system test: Hangs")
            .count()
    };
    assert_eq!(warnings(), 2);
    drop(nginx);
    assert_eq!(warnings(), 2, "from the cache");
    std::fs::remove_dir_all(scene.path("cache")).unwrap();
    assert_eq!(warnings(), 0);

    change(
        &scene,
        &["holdback retire 7.0 virt", "remove 7.0 ohai --from primary"],
    );
    assert_eq!(installed("upgrade"), ["6.14.0-2.3ubuntu4", "2.0-1"]);
}

#[test]
fn dnf_prefers_the_vendor_takes_the_holdback_and_returns_to_upstream() {
    let scene = scene_with_policy(
        "rpm: {distro: el7, folder: centos/7, base: [{name: base, type: rpm, uri: ROOT/base}]}",
    );
    for (folder, name, version) in [
        ("base", "ohai", "6.14-3.el7"),
        ("base", "virt", "2.0-1.el7"),
        ("up", "ohai", "6.14-3~el7.mos1"),
        ("held", "virt", "1.0-1~el7.mos1"),
    ] {
        let entry = scene
            .run(&format!(
                "changelog --release 7.0 --version {version} --build-commit {HASH} -m 100%{{nil}}"
            ))
            .stdout;
        scene.build_rpm(folder, name, version, &format!("Packager: {TEAM}"), &entry);
    }
    assert!(
        scene
            .shell("rpm -qp --changelog up/*.src.rpm")
            .passes()
            .stdout
            .contains("- 100%{nil}")
    );
    index(&scene, "base");
    change(
        &scene,
        &[
            "upload 7.0 up",
            "promote 7.0 ohai",
            "holdback add 7.0 held --replaces 2.0-1.el7",
        ],
    );
    assert_eq!(
        findings(
            &scene
                .run("audit --policy policy.yaml --mos r/public --format json")
                .passes()
        ),
        ["holdback-downgrade"]
    );
    configure(&scene);
    let installed = |command: &str| {
        scene.dnf("dnf", command).passes();
        ["ohai", "virt"].map(|name| scene.text(&format!("dnf/usr/share/{name}/version")))
    };
    assert_eq!(
        installed("install ohai virt"),
        ["6.14-3~el7.mos1", "1.0-1~el7.mos1"]
    );
    change(
        &scene,
        &[
            "branch 7.0 7.1",
            "holdback retire 7.0 virt",
            "remove 7.0 ohai --from os",
        ],
    );
    assert_eq!(installed("upgrade"), ["6.14-3.el7", "2.0-1.el7"]);
    assert!(
        scene
            .path("r/public/centos/7/mos7.1/os/Source/Packages/ohai-6.14-3~el7.mos1.src.rpm")
            .exists()
    );
    scene.build_rpm("again", "ohai", "6.14-3~el7.mos1", "", "");
    release(&scene, "upload 7.0 again --policy policy.yaml").ends(1, "was once another file");
    let source = "r/public/centos/7/mos7.1/os/Source/Packages/ohai-6.14-3~el7.mos1.src.rpm";
    scene.write(source, "damaged");
    release(&scene, "publish --policy policy.yaml").ends(1, "checksum");
    std::fs::remove_file(scene.path(source)).unwrap();
    release(&scene, "publish --policy policy.yaml").ends(1, "has lost centos/7/mos7.1/os/Source");
    change(&scene, &["publish --forget-lost", "publish"]);
}

#[test]
fn dpkg_reads_our_entries_without_a_warning() {
    let scene = scene();
    let mut command = scene.command(&format!(
        "changelog --package x --version 1:2-1~u14.04+mos1 --release 6.1 --build-commit {HASH} --source-commit {HASH}"
    ));
    Run::of(command.args([
        "-m",
        "Two\nlines\n -- Not <a@trailer>  now",
        "--backport-of",
        "1:2-1ubuntu1",
        "--backport-url",
        "https://example.com/x",
    ]))
    .passes();
    scene
        .run(&format!("changelog --release 7.0 --build-commit {HASH}"))
        .passes();
    let parsed = scene.shell("dpkg-parsechangelog --all").passes();
    assert_eq!(parsed.stderr, "");
    assert!(parsed.stdout.contains(&format!(
        "Version: 1:2-1~u14.04+mos2\nDistribution: mos7.0\nUrgency: low\nMaintainer: {TEAM}"
    )));
}

#[test]
fn dpkg_and_rpm_confirm_the_order_over_debians_real_versions() {
    let (scene, policy) = (scene(), Policy::default());
    let index = scene
        .shell("ls /var/lib/apt/lists/*_Packages* | xargs -n1 /usr/lib/apt/apt-helper cat-file | grep ^Version:")
        .passes()
        .stdout;
    let versions: BTreeSet<&str> = index
        .lines()
        .filter_map(|line| line.strip_prefix("Version: "))
        .collect();
    for kind in [":", "+b1", "~deb1", "+deb1"] {
        assert!(
            versions.iter().any(|own| own.contains(kind)),
            "the index has no version with {kind}"
        );
    }
    let confirm = [
        (
            Kind::Deb,
            "d12",
            "perl -MDpkg::Version -ane 'print if version_compare($F[0], $F[1]) >= 0' pairs",
        ),
        (
            Kind::Rpm,
            "el7",
            r#"rpm --eval '%{lua: for l in io.lines("pairs") do local a, b = l:match("(%S+) (%S+)") if not (rpm.ver(a) < rpm.ver(b)) then print(l) end end}'"#,
        ),
    ];
    for (kind, distro, command) in confirm {
        let (mut pairs, mut count) = (String::new(), 0);
        let is_for_rpm =
            |own: &&&str| own.matches('-').count() == 1 && own.matches(':').count() < 2;
        for upstream in versions
            .iter()
            .filter(|own| kind == Kind::Deb || is_for_rpm(own))
        {
            let first = match policy.derive(kind, upstream, distro) {
                Err(error)
                    if error
                        .to_string()
                        .contains("the software version itself has the trademark") =>
                {
                    continue;
                }
                first => first.unwrap(),
            };
            let (next, series) = (policy.next(&first, None).unwrap(), "6.1".parse().unwrap());
            let chain = [
                first.clone(),
                first.update(&series).unwrap(),
                next.backport(&series).unwrap(),
                next,
            ]
            .map(|own| own.to_string());
            pairs.extend(
                chain
                    .iter()
                    .zip(chain.iter().map(String::as_str).skip(1).chain([*upstream]))
                    .map(|(low, high)| format!("{low} {high}\n")),
            );
            count += 1;
        }
        assert!(
            count * 10 > versions.len() * 8,
            "{count} of {}",
            versions.len()
        );
        scene.write("pairs", pairs + "2-1 1-1\n");
        assert_eq!(
            scene.shell(command).passes().stdout.trim(),
            "2-1 1-1",
            "only the planted pair is out of order"
        );
    }
}
