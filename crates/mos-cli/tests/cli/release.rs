use crate::*;

const FIRST: &str = "2.1.0-1~u14.04+mos1";

fn listed(scene: &Scene, series: &str) -> String {
    let all = release(scene, &format!("list {series} --format json"))
        .passes()
        .report("mos-releases");
    let binaries = all[0]["packages"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["arch"] != "source");
    binaries
        .map(|own| {
            format!(
                "{} {}",
                own["pocket"].as_str().unwrap(),
                own["version"].as_str().unwrap()
            )
        })
        .collect::<Vec<_>>()
        .join(", ")
}

fn upload(scene: &Scene, version: &str, series: &str) -> Run {
    release(
        scene,
        &format!(
            "upload {series} {}",
            write_upload(scene, "qemu", version, series)
        ),
    )
}

#[test]
fn a_release_has_the_specified_layout() {
    let scene = scene();
    release(&scene, "create 7.0 --format json")
        .passes()
        .report("mos-release-report");
    for pocket in ["", "-proposed", "-updates", "-security", "-holdback"] {
        assert!(
            scene
                .text(&format!("r/public/ubuntu/dists/mos7.0{pocket}/InRelease"))
                .contains("Components: main restricted")
        );
    }
    let files = scene.files_below("r/public");
    for path in [
        "ubuntu/project/mos-archive-keyring.gpg",
        "ubuntu/project/mos-archive-keyring.sig",
        "centos-7/mos7.0/os/x86_64/RPM-GPG-KEY-MOS7.0",
        "centos-7/mos7.0/updates/x86_64/repodata/repomd.xml.asc",
        "centos-7/mos7.0/fasttrack/x86_64/repodata/repomd.xml",
        "status/mos7.0.html",
    ] {
        assert!(files.contains_key(path), "{path}");
    }
    assert_eq!(
        scene
            .run("audit --mos r/public --keyring r/public/ubuntu/project/mos-archive-keyring.gpg --strict")
            .passes()
            .stdout,
        ""
    );
    scene
        .run("release --root r create 7.1")
        .ends(1, "needs --sign-key");
    scene.write("other.yaml", "vendor: acme");
    release(&scene, "list --policy other.yaml").ends(1, "that of the vendor mos");
    scene.write("r/state.json", r#"{"version": 2}"#);
    release(&scene, "create 7.1").ends(1, "a newer release wrote it");
    assert_eq!(scene.files_below("r/public"), files);
}

#[test]
fn packages_follow_the_lifecycle() {
    let scene = scene();
    release(&scene, "create 6.1 -t deb").passes();
    release(
        &scene,
        &format!(
            "upload 6.1 {}",
            write_upload(&scene, "qemu", "2.0-1~u14.04+mos1", "7.0")
        ),
    )
    .ends(1, "[changelog-release]");
    upload(&scene, "2.1.0-1ubuntu1", "6.1").ends(1, "2.1.0-1~u14.04+mos1 would be right");
    upload(&scene, "2.0.1-1~u14.04+mos1", "6.1").passes();
    upload(&scene, FIRST, "6.1").passes();
    release(&scene, "promote 6.1 qemu --dry-run").passes();
    assert_eq!(listed(&scene, "6.1"), format!("proposed {FIRST}"));
    for line in ["promote 6.1 qemu", "branch 6.1 7.0", "freeze 6.1"] {
        release(&scene, line).passes();
    }
    assert_eq!(listed(&scene, "7.0"), format!("primary {FIRST}"));
    upload(&scene, "2.0.2-1~u14.04+mos1", "7.0").ends(1, "[release-downgrade]");
    upload(&scene, "2.1.0-1~u14.04+mos2", "6.1").ends(1, "[update-form]");

    let (update, frozen) = (
        format!("{FIRST}+mos6.1+1"),
        scene.files_below("r/public/ubuntu/dists/mos6.1"),
    );
    upload(&scene, &update, "6.1").ends(0, "mos7.0 has only");
    release(&scene, "promote 6.1 qemu --to primary").ends(1, "frozen");
    release(&scene, "remove 6.1 qemu --from primary").ends(1, "frozen");
    release(&scene, "promote 6.1 qemu")
        .ends(1, "no recorded result of these tests: acceptance, security");
    scene
        .run("status --root r record 6.1 qemu --result failed --test acceptance,security")
        .passes();
    release(&scene, "promote 6.1 qemu").ends(1, "has failed the acceptance test");
    scene
        .run("status --root r record 6.1 qemu --result passed --test acceptance,security")
        .passes();
    release(&scene, "promote 6.1 qemu --to security").passes();
    assert_eq!(
        listed(&scene, "6.1"),
        format!("primary {FIRST}, security {update}")
    );
    assert!(
        scene
            .text("r/public/ubuntu/dists/mos6.1-security/main/source/Sources")
            .contains(&update)
    );
    assert_eq!(scene.files_below("r/public/ubuntu/dists/mos6.1"), frozen);

    // What users once got still counts after it is removed.
    release(&scene, "remove 6.1 qemu --from security").passes();
    upload(&scene, "2.1.0-1~u14.04+mos1~mos6.1+1", "6.1").ends(1, &format!("it is below {update}"));
}

#[test]
fn a_change_that_could_not_be_published_is_published_by_the_next() {
    let scene = scene();
    release(&scene, "create 6.1 -t deb").passes();
    scene.write("r/public/ubuntu/pool", "in the way");
    upload(&scene, FIRST, "6.1").ends(1, "pool");
    std::fs::remove_file(scene.path("r/public/ubuntu/pool")).unwrap();
    release(&scene, "list").passes();
    assert!(
        scene
            .text("r/public/ubuntu/dists/mos6.1-proposed/main/binary-amd64/Packages")
            .contains(FIRST)
    );
}

#[test]
fn users_keep_a_package_until_its_successor_is_built() {
    let (scene, second) = (scene(), "2.1.0-1~u14.04+mos2");
    release(&scene, "create 6.1 -t deb").passes();
    let folders = ["2.0-1~u14.04+mos1", FIRST, second]
        .map(|version| write_upload(&scene, "qemu", version, "6.1"));
    release(&scene, &format!("upload 6.1 {} {}", folders[0], folders[1]))
        .ends(0, "2 package(s) are left out");
    release(&scene, "promote 6.1 qemu").passes();
    for (file, expected) in [
        (format!("qemu_{second}.dsc"), FIRST),
        ("qemu.deb".to_owned(), second),
    ] {
        release(&scene, &format!("upload 6.1 {}/{file}", folders[2])).passes();
        release(&scene, "promote 6.1 qemu").passes();
        assert_eq!(listed(&scene, "6.1"), format!("primary {expected}"));
        let sources = scene.text("r/public/ubuntu/dists/mos6.1/main/source/Sources");
        assert_eq!(sources.contains(FIRST), expected == FIRST);
    }
}

#[test]
fn an_rpm_that_breaks_the_policy_is_refused() {
    let scene = scene();
    release(&scene, "create 7.0 -t rpm").passes();
    let demo = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../fixtures/Demo-1.0/compose/Server/x86_64/os/Packages/demo-data-1.0-1.noarch.rpm"
    );
    release(&scene, &format!("upload 7.0 {demo}"))
        .ends(1, "1.0-1~el7.mos1 would be right")
        .ends(1, "[maintainer] Packager");
    scene.write(
        "cut.rpm",
        std::fs::read(demo).unwrap().split_last().unwrap().1,
    );
    release(&scene, "upload 7.0 cut.rpm").ends(1, "cut short");
    release(
        &scene,
        &format!("upload 7.0 {}", write_upload(&scene, "x", FIRST, "7.0")),
    )
    .ends(1, "takes no deb packages");
}
