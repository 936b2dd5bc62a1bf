//! `plan`, `execute` and `verify`.

use std::fs;

use artifact_transfer::Error as TransferError;
use productmd_localize::{Error, ErrorKind, Failure, LocalizeOptions, VerifyOptions};

use crate::workspace::{DVD, NEXT_ID, REPOMD, Workspace, assert_fails};

fn paths_of(failures: &[Failure]) -> Vec<&str> {
    failures
        .iter()
        .map(|failure| failure.path.as_str())
        .collect()
}

#[test]
fn a_generated_treeinfo_has_the_given_time() {
    let workspace = Workspace::new();
    let mut options = LocalizeOptions::default();
    options.build_timestamp = Some(77);

    let plan = workspace.open().plan(workspace.output(), &options).unwrap();
    assert_eq!(plan.execute().unwrap().errors, []);

    let treeinfo = workspace
        .output()
        .join("compose/Server/x86_64/os/.treeinfo");
    assert!(
        fs::read_to_string(treeinfo)
            .unwrap()
            .contains("build_timestamp = 77\n")
    );
}

#[test]
fn a_wrong_file_is_in_the_report_and_not_an_error() {
    let workspace = Workspace::new();
    workspace.write(DVD, "something else");

    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default())
        .unwrap();
    let localized = plan.execute().unwrap();
    let verified = workspace.open().verify(&VerifyOptions::default());

    assert_eq!(paths_of(&localized.errors), [DVD]);
    assert_eq!(paths_of(&verified.errors), [DVD]);
    assert!(!workspace.output().join("compose/metadata").exists());
}

#[test]
fn a_missing_repomd_is_known_before_anything_is_fetched() {
    let workspace = Workspace::new();
    workspace.remove(REPOMD);

    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default())
        .unwrap();

    assert_eq!(paths_of(&plan.report().errors), [REPOMD]);
    assert_eq!(plan.execute().unwrap().failed, 1);
    assert!(!workspace.output().exists());
}

#[test]
fn a_source_that_changes_after_the_plan_is_in_the_report() {
    let workspace = Workspace::new();
    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default())
        .unwrap();

    workspace.change_id("composeinfo.json");

    let report = plan.execute().unwrap();
    assert_eq!(paths_of(&report.errors), ["metadata/composeinfo.json"]);
}

#[test]
fn files_of_two_composes_are_not_localized() {
    let workspace = Workspace::new();
    workspace.change_id("images.json");

    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default())
        .unwrap();
    let planned = plan.report().into_result();
    let report = plan.execute().unwrap();

    assert_fails!(planned, Error::Files(failures) if failures[0].kind == ErrorKind::Conflict);
    assert_eq!(paths_of(&report.errors), ["metadata"]);
    assert!(report.errors[0].error.contains(NEXT_ID));
    assert!(!workspace.output().exists());
}

#[test]
fn a_filter_needs_a_compose_that_has_the_name() {
    let workspace = Workspace::new();
    let mut options = LocalizeOptions::default();
    options.filter.arches.push("s390x".to_owned());

    assert_fails!(
        workspace.open().plan(workspace.output(), &options),
        Error::NoMatch { what: "arch", choices, .. } if choices == &["aarch64", "x86_64"]
    );
    assert_fails!(
        workspace.open_tree().plan(workspace.output(), &options),
        Error::Incomplete(_)
    );
}

#[test]
fn an_output_that_cannot_be_written_is_a_transfer_error() {
    let workspace = Workspace::new();
    let output_below_a_file = workspace.file(DVD).join("out");

    let plan = workspace
        .open()
        .plan(output_below_a_file, &LocalizeOptions::default())
        .unwrap();

    assert_fails!(plan.execute(), Error::Transfer(TransferError::Write { .. }));
}
