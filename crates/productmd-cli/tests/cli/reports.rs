//! What `--format json` prints is read back into the library's types, and failures have kinds.

use productmd_localize::{
    ConversionReport, Diff, ErrorKind, LocalizeReport, PlanReport, VerifyReport,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

use crate::sandbox::{Sandbox, source};

const DVD: &str = "Server/x86_64/iso/Demo-1.0-x86_64-dvd.iso";

/// Runs `command`, and asserts that its report fits `schema` and loses nothing as a `T`.
#[track_caller]
fn read_back<T: Serialize + DeserializeOwned>(sandbox: &Sandbox, command: &str, schema: &str) -> T {
    let printed = sandbox
        .run(format!("{command} --format json"))
        .report(schema);

    let report: T = serde_json::from_value(printed.clone()).unwrap();

    assert_eq!(json!(report), printed);
    report
}

fn localize(sandbox: &Sandbox, input: &str) -> LocalizeReport {
    let command = format!("productmd localize {input} -o out --retries 0 --plain-http");
    read_back(sandbox, &command, "productmd-localize-report")
}

fn verify(sandbox: &Sandbox, input: &str) -> VerifyReport {
    read_back(
        sandbox,
        &format!("productmd verify {input}"),
        "productmd-verify-report",
    )
}

#[test]
fn the_reports_on_a_sound_compose_are_read_back() {
    let sandbox = Sandbox::new();

    let dry_run = "productmd localize source -o out --dry-run";
    let plan: PlanReport = read_back(&sandbox, dry_run, "productmd-localize-plan");
    let localized = localize(&sandbox, "source --arch x86_64");
    let diff: Diff = read_back(&sandbox, "productmd diff source out", "productmd-diff");
    let upgrade = "productmd upgrade source -o v2";
    let upgraded: ConversionReport = read_back(&sandbox, upgrade, "productmd-conversion-report");

    assert!(plan.bytes > localized.downloaded_bytes);
    assert!(!diff.packages.removed.is_empty());
    assert_eq!(upgraded.files.len(), 5);
    assert_eq!(verify(&sandbox, "out").errors, []);
}

#[test]
fn a_damaged_file_has_a_wrong_checksum() {
    let sandbox = Sandbox::new();
    sandbox.damage(source(DVD));

    assert_eq!(
        localize(&sandbox, "source").errors[0].kind,
        ErrorKind::WrongChecksum
    );
    assert_eq!(
        verify(&sandbox, "source").errors[0].kind,
        ErrorKind::WrongChecksum
    );
}

#[test]
fn the_answer_of_a_server_gives_the_kind() {
    for (status, kind) in [
        (404, ErrorKind::NotFound),
        (403, ErrorKind::Denied),
        (504, ErrorKind::Timeout),
        (500, ErrorKind::Network),
    ] {
        for file in ["dvd.iso", "repomd.xml"] {
            let sandbox = Sandbox::new();
            let server = sandbox.serve_source_failing(file, status);

            let report = localize(&sandbox, &server.url(""));

            assert_eq!(report.errors[0].kind, kind, "{status} for {file}");
        }
    }
}

#[test]
fn a_manifest_that_the_registry_lacks_is_not_found() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    let registry = server.url("gone").replace("http://", "oci://");
    sandbox.passes("productmd upgrade source -o v2");
    sandbox.edit("v2/images.json", |payload| {
        let url = format!("{registry}@sha256:{}", "0a".repeat(32));
        payload["images"]["Server"]["x86_64"][0]["location"]["url"] = url.into();
    });

    let report = localize(&sandbox, "v2/images.json");

    assert!(
        report.errors[0].error.contains("no such manifest"),
        "{report:?}"
    );
    assert_eq!(report.errors[0].kind, ErrorKind::NotFound);
}

#[test]
fn a_compose_that_does_not_open_has_a_kind_in_the_report() {
    let sandbox = Sandbox::new();
    assert_eq!(
        verify(&sandbox, "absent").errors[0].kind,
        ErrorKind::NotFound
    );

    sandbox.write("source/STATUS", "STARTED");
    assert_eq!(
        verify(&sandbox, "source").errors[0].kind,
        ErrorKind::Conflict
    );
}
