use crate::*;

fn counts(report: &Value) -> [u64; 3] {
    ["verified", "failed", "skipped"].map(|key| report[key].as_u64().unwrap())
}

#[test]
fn a_1_2_compose_is_checked_against_its_repodata_locally_and_remotely() {
    let sandbox = Sandbox::new();
    for input in ["source".to_owned(), sandbox.serve().url("source")] {
        let verify = format!("productmd-verify --compose {input} --format json");
        // 8 packages, 12 indexes, 2 images and 5 extra files; the modulemd file has no checksum.
        assert_eq!(
            counts(
                &sandbox
                    .run(&verify)
                    .passes()
                    .report("productmd-verify-report")
            ),
            [27, 0, 1]
        );
        sandbox.damage(&format!("source/compose/{HELLO}"));
        assert_eq!(
            counts(
                &sandbox
                    .run(&verify)
                    .ends(1, HELLO)
                    .report("productmd-verify-report")
            ),
            [26, 1, 1]
        );
        sandbox.damage(&format!("source/compose/{HELLO}"));
    }
}

#[test]
fn without_repodata_packages_are_unchecked_and_must_still_exist() {
    let sandbox = Sandbox::new();
    std::fs::remove_dir_all(sandbox.path(&format!("source/compose/{OS}/repodata"))).unwrap();
    assert!(
        sandbox
            .run("productmd-verify --compose source")
            .passes()
            .stdout
            .contains("4 file(s) could not be checked")
    );
    std::fs::remove_file(sandbox.path(&format!("source/compose/{HELLO}"))).unwrap();
    sandbox
        .run("productmd-verify --compose source --report report.json")
        .ends(1, HELLO);
    assert_eq!(sandbox.json("report.json")["errors"][0]["path"], HELLO);
}

#[test]
fn metadata_alone_is_checked_against_its_urls() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox.upgrade(&server.url("source/compose"));
    sandbox
        .run("productmd verify v2 --report report.json")
        .passes();
    assert_eq!(
        sandbox.json("report.json"),
        json!({"verified": 0, "failed": 0, "skipped": 33, "errors": []})
    );
    sandbox
        .run("productmd-verify --compose v2 --quick")
        .passes();
    assert!(server.requests().is_empty());
    sandbox.damage(&format!("source/compose/{OS}/repodata/repomd.xml"));
    sandbox
        .run("productmd-verify --compose v2")
        .ends(1, "repomd.xml has the checksum");
}

#[test]
fn a_lone_treeinfo_is_followed_into_its_compose() {
    let sandbox =
        Sandbox::new().with_treeinfo("[variant-Sources]\nrepository = ../../source/tree\n");
    let verify = format!("productmd-verify --compose source/compose/{OS}/.treeinfo --format json");
    assert_eq!(
        counts(
            &sandbox
                .run(&verify)
                .passes()
                .report("productmd-verify-report")
        ),
        [17, 0, 0]
    );
    sandbox.damage(&format!("source/compose/{OS}/images/install.img"));
    sandbox.run(&verify).ends(1, "images/install.img");
}

#[test]
fn a_broken_rule_fails_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox.edit("source/compose/metadata/composeinfo.json", |payload| {
        payload["variants"]["Server-HA"]["arches"] = json!(["s390x"])
    });
    let run = sandbox
        .run("productmd-verify --compose source --quick")
        .ends(1, "expected only arches of its parent");
    let line: usize = run
        .stderr
        .split("composeinfo.json:")
        .nth(2)
        .unwrap()
        .split(':')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert!(
        sandbox
            .text("source/compose/metadata/composeinfo.json")
            .lines()
            .nth(line - 1)
            .unwrap()
            .contains("arches")
    );
}

#[test]
fn metadata_that_does_not_load_replaces_an_earlier_report() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd verify source --report report.json")
        .passes();
    sandbox.write("source/compose/metadata/rpms.json", "{");
    sandbox
        .run("productmd verify source --report report.json")
        .ends(1, "cut short");
    assert_eq!(counts(&sandbox.json("report.json")), [0, 1, 0]);
}

#[test]
fn a_boot_file_without_a_checksum_is_missed_aloud() {
    let sandbox =
        Sandbox::new().with_treeinfo("[images-x86_64]\nefiboot.img = images/efiboot.img\n");
    sandbox
        .run("productmd-verify --compose source")
        .ends(0, "images/efiboot.img is missing");
    sandbox
        .run("productmd localize source --output out")
        .ends(0, "the source lacks Server/x86_64/os/images/efiboot.img");
    sandbox
        .run("productmd localize source --output out --require-checksums")
        .ends(1, "efiboot.img: no checksum");
}
