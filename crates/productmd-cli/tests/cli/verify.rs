//! Verifying a compose where it is.

use serde_json::{Value, json};
use test_server::Run;

use crate::sandbox::{HELLO, REPOMD, Sandbox, source};

#[derive(Debug, PartialEq)]
struct Counts {
    verified: u64,
    failed: u64,
    skipped: u64,
}

impl Counts {
    fn new(verified: u64, failed: u64, skipped: u64) -> Self {
        Self {
            verified,
            failed,
            skipped,
        }
    }

    fn in_report(report: &Value) -> Self {
        let count = |key: &str| report[key].as_u64().unwrap();
        Self::new(count("verified"), count("failed"), count("skipped"))
    }

    fn printed_by(run: &Run) -> Self {
        Self::in_report(&run.report("productmd-verify-report"))
    }
}

#[test]
fn a_1_2_compose_is_checked_against_its_repodata_locally_and_remotely() {
    let sandbox = Sandbox::new();

    for input in ["source", &sandbox.serve().url("source")] {
        let verify = format!("productmd-verify --compose {input} --format json");
        // 8 packages, 12 indexes, 2 images and 5 extra files. The modulemd file has no checksum.
        assert_eq!(
            Counts::printed_by(&sandbox.passes(&verify)),
            Counts::new(27, 0, 1)
        );

        sandbox.damage(source(HELLO));
        assert_eq!(
            Counts::printed_by(&sandbox.fails(&verify, HELLO)),
            Counts::new(26, 1, 1)
        );
        sandbox.damage(source(HELLO));
    }
}

#[test]
fn packages_without_a_checksum_are_counted_and_must_still_exist() {
    let sandbox = Sandbox::new();
    // Read alone, this file leads to no repodata.
    let verify = "productmd-verify --compose source/compose/metadata/rpms.json";
    assert!(
        sandbox
            .passes(verify)
            .stdout
            .contains("8 file(s) could not be checked")
    );

    sandbox.remove(source(HELLO));
    sandbox.fails(format!("{verify} --report report.json"), HELLO);
    assert_eq!(sandbox.json("report.json")["errors"][0]["path"], HELLO);
}

#[test]
fn metadata_alone_is_checked_against_its_urls() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox.upgrade(&server.url("source/compose"));

    // Python's command does not follow URLs, and neither does a quick check.
    sandbox.passes("productmd verify v2 --report report.json");
    let all_skipped = json!({"verified": 0, "failed": 0, "skipped": 33, "errors": []});
    assert_eq!(sandbox.json("report.json"), all_skipped);
    sandbox.passes("productmd-verify --compose v2 --quick");
    assert!(server.requests().is_empty());

    sandbox.damage(source(REPOMD));
    sandbox.fails(
        "productmd-verify --compose v2",
        "repomd.xml has the checksum",
    );
}

#[test]
fn a_lone_treeinfo_is_followed_into_its_compose() {
    let sandbox =
        Sandbox::new().with_treeinfo("[variant-Sources]\nrepository = ../../source/tree\n");
    let treeinfo = source("Server/x86_64/os/.treeinfo");
    let verify = format!("productmd-verify --compose {treeinfo} --format json");
    assert_eq!(
        Counts::printed_by(&sandbox.passes(&verify)),
        Counts::new(17, 0, 0)
    );

    sandbox.damage(source("Server/x86_64/os/images/install.img"));
    sandbox.fails(&verify, "images/install.img");
}

#[test]
fn a_quick_check_of_a_treeinfo_reads_no_repodata() {
    let sandbox = Sandbox::new();
    let treeinfo = format!(
        "[general]\nfamily = Demo\narch = x86_64\npackagedir = Packages\n\
         [checksums]\nrepodata/repomd.xml = sha256:{}\n",
        "ab".repeat(32)
    );
    sandbox.write("tree/.treeinfo", &treeinfo);
    let server = sandbox.serve();
    let verify = format!(
        "productmd-verify --compose {}",
        server.url("tree/.treeinfo")
    );

    sandbox.passes(format!("{verify} --quick"));
    assert_eq!(server.count("repomd.xml"), 0);

    sandbox.fails(&verify, "repomd.xml");

    sandbox.write("tree/.treeinfo", treeinfo.replace("arch = x86_64\n", ""));
    sandbox.fails(format!("{verify} --quick"), "arch: the key is missing");
}

#[test]
fn a_broken_rule_fails_with_its_line() {
    let sandbox = Sandbox::new();
    let path = source("metadata/composeinfo.json");
    sandbox.edit(&path, |payload| {
        payload["variants"]["Server-HA"]["arches"] = json!(["s390x"]);
    });
    // The list starts on the line before the arch, and lines count from 1.
    let line = sandbox
        .text(&path)
        .lines()
        .position(|line| line.contains("s390x"))
        .unwrap();

    let run = sandbox.fails(
        "productmd-verify --compose source --quick",
        "only arches of its parent",
    );

    assert!(
        run.stderr.contains(&format!("composeinfo.json:{line}:")),
        "{run:?}"
    );
}

#[test]
fn metadata_that_does_not_load_replaces_an_earlier_report() {
    let sandbox = Sandbox::new();
    let verify = "productmd verify source --report report.json";
    sandbox.passes(verify);

    sandbox.write(source("metadata/rpms.json"), "{");
    sandbox.fails(verify, "cut short");

    assert_eq!(
        Counts::in_report(&sandbox.json("report.json")),
        Counts::new(0, 1, 0)
    );
}

#[test]
fn a_missing_boot_file_without_a_checksum_gives_a_warning() {
    let sandbox =
        Sandbox::new().with_treeinfo("[images-x86_64]\nefiboot.img = images/efiboot.img\n");
    let localize = "productmd localize source --output out";

    sandbox
        .run("productmd-verify --compose source")
        .ends(0, "images/efiboot.img is missing");
    sandbox
        .run(localize)
        .ends(0, "the source lacks Server/x86_64/os/images/efiboot.img");
    sandbox.fails(
        format!("{localize} --require-checksums"),
        "efiboot.img: no checksum",
    );
}
