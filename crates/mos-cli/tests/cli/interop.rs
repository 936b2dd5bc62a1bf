//! Real apt, dpkg, dnf and rpm against what the program writes.

use std::{collections::BTreeSet, fs};

use mos_versioning::{Kind, Policy};
use repo_mirror::Mirror;
use test_server::Daemon;

use crate::*;

/// Creates release 7.0 under a policy with this platform. `ROOT` stands for the scene's folder.
fn scene_with_policy(platform: &str) -> Scene {
    let scene = scene();
    let platform = platform.replace("ROOT", scene.root().to_str().unwrap());
    scene.write(
        "policy.yaml",
        format!("releases: [{{name: 7.0, {platform}}}]"),
    );
    change(&scene, "create 7.0").passes();
    scene
}

fn change(scene: &Scene, line: &str) -> Run {
    release(scene, &format!("{line} --policy policy.yaml"))
}

fn index_base(scene: &Scene) {
    let _ = repo_mirror::create(&scene.path("base"), None, Default::default(), &client()).unwrap();
}

/// Writes the files for apt or dnf that follow from `mos repos`.
fn configure_client(scene: &Scene) {
    let root = scene.root().display();
    let mirror = format!("--mos {root}/r/public --keyring {root}/keys/test-public.asc");
    scene
        .run(&format!(
            "repos 7.0 --policy policy.yaml {mirror} -o repos.yaml"
        ))
        .passes();

    let mirror = Mirror::new(written_repositories(scene), &client());
    for file in mirror.client_config(&Default::default()).unwrap() {
        scene.write(&format!("etc/{}", file.name), file.content);
    }
}

/// Returns the versions of ohai and virt that are installed below `root`.
fn installed(scene: &Scene, root: &str) -> [String; 2] {
    ["ohai", "virt"].map(|name| scene.text(&format!("{root}/usr/share/{name}/version")))
}

/// Builds a base with ohai and virt, the vendor's ohai in `up`, and an older virt in `held`.
fn build_debs(scene: &Scene) {
    for (folder, name, version) in [
        ("base", "ohai", "6.14.0-2.3ubuntu4"),
        ("base", "virt", "2.0-1"),
        ("up", "ohai", "6.14.0-2.3~u14.04+mos1"),
        ("held", "virt", "1.0-1~u14.04+mos1"),
    ] {
        let docs = format!("build/usr/share/doc/{name}");
        scene.write(
            &format!("{docs}/changelog.Debian"),
            changelog(name, version, "7.0"),
        );
        scene.shell(&format!("gzip -9n {docs}/*")).passes();
        scene.build_deb(
            folder,
            name,
            version,
            "xz",
            &format!("Maintainer: {TEAM}\n"),
        );
    }

    let changes = format!("  * Build commit: {HASH}\n");
    scene.build_source(
        "up",
        "ohai",
        "6.14.0-2.3~u14.04+mos1",
        "mos7.0",
        TEAM,
        &changes,
    );
    index_base(scene);
}

#[test]
fn apt_prefers_the_vendor_takes_the_holdback_and_returns_to_upstream() {
    let scene = scene_with_policy(
        "deb: {distro: u14.04, folder: ubuntu, base: [{name: base, type: deb, uri: ROOT/base}]}",
    );
    build_debs(&scene);
    change(&scene, "upload 7.0 up").passes();
    change(&scene, "promote 7.0 ohai").passes();
    configure_client(&scene);
    scene.update_apt();
    let after_apt = |command: &str| {
        let line =
            format!("apt-get update --error-on=any; apt-get -y --allow-downgrades {command}");
        scene.shell(&line).passes();
        installed(&scene, "apt")
    };

    assert_eq!(
        after_apt("install ohai virt"),
        ["6.14.0-2.3~u14.04+mos1", "2.0-1"]
    );

    change(&scene, "holdback add 7.0 held --replaces 2.0-1").passes();
    assert_eq!(after_apt("upgrade")[1], "1.0-1~u14.04+mos1");
    assert_hooks_warn_of_virt(&scene);

    change(&scene, "holdback retire 7.0 virt").passes();
    change(&scene, "remove 7.0 ohai --from primary").passes();
    assert_eq!(after_apt("upgrade"), ["6.14.0-2.3ubuntu4", "2.0-1"]);
}

fn assert_hooks_warn_of_virt(scene: &Scene) {
    scene
        .run("status --root r record 7.0 virt 1.0-1~u14.04+mos1 --result failed --note Hangs")
        .passes();
    let nginx = Daemon::nginx(&scene.path("r/public"), None);
    let install = format!(
        "status hooks {} --output apt --program {} --cache {}",
        nginx.url("status/mos7.0.json"),
        env!("CARGO_BIN_EXE_mos"),
        scene.path("cache").display()
    );
    scene.run(&install).passes();

    let count_warnings = || {
        let both_hooks = "apt-get update; \
            MOS_DPKG_STATUS=apt/var/lib/dpkg/status apt/etc/update-motd.d/95-mos-status";
        let warning = "virt 1.0-1~u14.04+mos1 is installed, and fails the system test: Hangs";
        scene
            .shell(both_hooks)
            .passes()
            .stdout
            .matches(warning)
            .count()
    };
    assert_eq!(count_warnings(), 2);

    drop(nginx);
    assert_eq!(count_warnings(), 2, "from the cache");

    fs::remove_dir_all(scene.path("cache")).unwrap();
    assert_eq!(count_warnings(), 0);
}

/// Builds the same packages as [`build_debs`], as RPMs.
fn build_rpms(scene: &Scene) {
    for (folder, name, version) in [
        ("base", "ohai", "6.14-3.el7"),
        ("base", "virt", "2.0-1.el7"),
        ("up", "ohai", "6.14-3~el7.mos1"),
        ("held", "virt", "1.0-1~el7.mos1"),
    ] {
        // The base's versions are not the vendor's, so they get no entry.
        let line = format!("changelog --release 7.0 --version {version} --build-commit {HASH}");
        let entry = scene.run(&format!("{line} -m 100%{{nil}}")).stdout;
        scene.build_rpm(folder, name, version, &format!("Packager: {TEAM}"), &entry);
    }
    index_base(scene);

    // rpmbuild must not have expanded the macro in the message.
    let changelog = scene
        .shell("rpm -qp --changelog up/*.src.rpm")
        .passes()
        .stdout;
    assert!(changelog.contains("- 100%{nil}"));
}

#[test]
fn dnf_prefers_the_vendor_takes_the_holdback_and_returns_to_upstream() {
    let scene = scene_with_policy(
        "rpm: {distro: el7, folder: centos/7, base: [{name: base, type: rpm, uri: ROOT/base}]}",
    );
    build_rpms(&scene);
    change(&scene, "upload 7.0 up").passes();
    change(&scene, "promote 7.0 ohai").passes();
    change(&scene, "holdback add 7.0 held --replaces 2.0-1.el7").passes();
    let audit = scene
        .run("audit --policy policy.yaml --mos r/public --format json")
        .passes();
    assert_eq!(findings(&audit), ["holdback-downgrade"]);
    configure_client(&scene);

    scene.dnf("dnf", "install ohai virt").passes();
    assert_eq!(
        installed(&scene, "dnf"),
        ["6.14-3~el7.mos1", "1.0-1~el7.mos1"]
    );

    change(&scene, "branch 7.0 7.1").passes();
    change(&scene, "holdback retire 7.0 virt").passes();
    change(&scene, "remove 7.0 ohai --from os").passes();
    scene.dnf("dnf", "upgrade").passes();
    assert_eq!(installed(&scene, "dnf"), ["6.14-3.el7", "2.0-1.el7"]);

    scene.build_rpm("again", "ohai", "6.14-3~el7.mos1", "", "");
    change(&scene, "upload 7.0 again").ends(1, "was once another file");

    // The branch keeps its own copy, which is guarded like any other.
    let source = "r/public/centos/7/mos7.1/os/Source/Packages/ohai-6.14-3~el7.mos1.src.rpm";
    assert!(scene.path(source).exists());
    scene.write(source, "damaged");
    change(&scene, "publish").ends(1, "checksum");
    fs::remove_file(scene.path(source)).unwrap();
    change(&scene, "publish").ends(1, "has lost centos/7/mos7.1/os/Source");
    change(&scene, "publish --forget-lost").passes();
    change(&scene, "publish").passes();
}

#[test]
fn dpkg_reads_our_entries_without_a_warning() {
    let scene = scene();
    let mut backport = scene.command(&format!(
        "changelog --package x --version 1:2-1~u14.04+mos1 --release 6.1 \
         --build-commit {HASH} --source-commit {HASH} \
         --backport-of 1:2-1ubuntu1 --backport-url https://example.com/x"
    ));
    Run::of(backport.args(["-m", "Two\nlines\n -- Not <a@trailer>  now"])).passes();
    scene
        .run(&format!("changelog --release 7.0 --build-commit {HASH}"))
        .passes();

    let parsed = scene.shell("dpkg-parsechangelog --all").passes();

    assert_eq!(parsed.stderr, "");
    assert!(parsed.stdout.contains(&format!(
        "Version: 1:2-1~u14.04+mos2\nDistribution: mos7.0\nUrgency: low\nMaintainer: {TEAM}"
    )));
}

/// Returns every version in the indexes that apt has on this machine.
fn debian_versions(scene: &Scene) -> BTreeSet<String> {
    let list = "ls /var/lib/apt/lists/*_Packages* | xargs -n1 /usr/lib/apt/apt-helper cat-file \
                | grep ^Version:";
    let index = scene.shell(list).passes().stdout;
    let versions: BTreeSet<String> = index
        .lines()
        .filter_map(|line| line.strip_prefix("Version: "))
        .map(str::to_owned)
        .collect();

    for part in [":", "+b1", "~deb1", "+deb1"] {
        assert!(
            versions.iter().any(|version| version.contains(part)),
            "the index has no version with {part}"
        );
    }
    versions
}

/// Returns the versions that follow from `upstream` in rising order, and `upstream` itself last.
fn rising_versions(
    policy: &Policy,
    kind: Kind,
    distro: &str,
    upstream: &str,
) -> Option<[String; 5]> {
    let is_valid = match kind {
        Kind::Deb => true,
        Kind::Rpm => upstream.matches('-').count() == 1 && upstream.matches(':').count() < 2,
    };
    if !is_valid {
        return None;
    }

    let first = match policy.derive(kind, upstream, distro) {
        Err(error)
            if error
                .to_string()
                .contains("the software version itself has") =>
        {
            return None;
        }
        derived => derived.unwrap(),
    };
    let release = "6.1".parse().unwrap();
    let next = policy.next(&first, None).unwrap();
    Some([
        first.to_string(),
        first.update(&release).unwrap().to_string(),
        next.backport(&release).unwrap().to_string(),
        next.to_string(),
        upstream.to_owned(),
    ])
}

/// `command` must print each line `LOW HIGH` of the file `pairs` that is out of order.
fn assert_peer_confirms_order(kind: Kind, distro: &str, command: &str) {
    let scene = scene();
    let policy = Policy::default();
    let versions = debian_versions(&scene);

    let mut pairs = String::new();
    let mut derived = 0;
    for upstream in &versions {
        let Some(chain) = rising_versions(&policy, kind, distro, upstream) else {
            continue;
        };
        for pair in chain.windows(2) {
            pairs += &format!("{} {}\n", pair[0], pair[1]);
        }
        derived += 1;
    }
    assert!(
        derived * 10 > versions.len() * 8,
        "{derived} of {}",
        versions.len()
    );

    // The planted pair proves that the command can find one.
    scene.write("pairs", pairs + "2-1 1-1\n");
    assert_eq!(scene.shell(command).passes().stdout.trim(), "2-1 1-1");
}

#[test]
fn dpkg_confirms_the_order_over_debians_real_versions() {
    let command = "perl -MDpkg::Version -ane 'print if version_compare($F[0], $F[1]) >= 0' pairs";
    assert_peer_confirms_order(Kind::Deb, "d12", command);
}

#[test]
fn rpm_confirms_the_order_over_debians_real_versions() {
    let lua = "for l in io.lines(\"pairs\") do local a, b = l:match(\"(%S+) (%S+)\") \
               if not (rpm.ver(a) < rpm.ver(b)) then print(l) end end";
    assert_peer_confirms_order(Kind::Rpm, "el7", &format!("rpm --eval '%{{lua: {lua}}}'"));
}

#[test]
fn rpm_verifies_the_signature_that_an_upload_has_added() {
    let scene = scene();
    let root = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../fixtures/released/mos-root"
    );
    let name = "agent-1.0-1~el9.acme1.noarch.rpm";
    let unsigned = format!("{root}/public/el9/acme1.0/os/x86_64/Packages/{name}");
    scene.write(name, std::fs::read(unsigned).unwrap());
    let policy = std::fs::read_to_string(format!("{root}/policy.yaml")).unwrap();
    scene.write("p.yaml", policy + "sign_rpms: true\n");
    release(&scene, "--policy p.yaml create 1.0").passes();

    // The second upload must give the same file.
    for _ in 0..2 {
        release(&scene, &format!("--policy p.yaml upload 1.0 {name}")).passes();
    }

    let check = scene.shell(&format!(
        "rpm --dbpath $PWD/db --import keys/test-public.asc && \
         rpm --dbpath $PWD/db -K r/public/el9/acme1.0/fasttrack/x86_64/Packages/{name}"
    ));
    assert!(check.passes().stdout.ends_with("digests signatures OK\n"));
}
