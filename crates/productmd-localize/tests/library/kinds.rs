//! The kinds of failures, reports as results, and inputs as URLs.

use productmd_localize::{
    Client, ClientOptions, ComposeInput, ErrorKind, Failure, LoadedCompose, LocalizeOptions,
    OpenOptions, Url, VerifyOptions, VerifyReport,
};
use serde_json::json;

use crate::workspace::{DVD, REPOMD, Workspace, open};

/// Returns the kind that localizing and verifying both give after `damage`.
#[track_caller]
fn kind_after(damage: impl Fn(&Workspace)) -> ErrorKind {
    let workspace = Workspace::new();
    damage(&workspace);

    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default());
    let localized = plan.unwrap().execute().unwrap().into_result().unwrap_err();
    let verified = workspace.open().verify(&VerifyOptions::default());

    assert_eq!(verified.into_result().unwrap_err().kind(), localized.kind());
    localized.kind()
}

#[test]
fn a_failure_has_the_kind_of_its_cause() {
    let treeinfo = "Server/x86_64/os/.treeinfo";

    assert_eq!(
        kind_after(|compose| compose.remove(DVD)),
        ErrorKind::NotFound
    );
    assert_eq!(
        kind_after(|compose| compose.remove(REPOMD)),
        ErrorKind::NotFound
    );
    assert_eq!(
        kind_after(|compose| compose.write(DVD, "other")),
        ErrorKind::WrongChecksum
    );
    assert_eq!(
        kind_after(|compose| compose.write(REPOMD, "<a")),
        ErrorKind::InvalidInput
    );
    assert_eq!(
        kind_after(|compose| compose.write(treeinfo, "?")),
        ErrorKind::InvalidInput
    );
}

#[test]
fn a_sound_compose_gives_its_reports_as_ok() {
    let workspace = Workspace::new();
    let plan = workspace
        .open()
        .plan(workspace.output(), &LocalizeOptions::default())
        .unwrap();

    let planned = plan.report().into_result().unwrap();
    let localized = plan.execute().unwrap().into_result().unwrap();
    let verified = workspace
        .open()
        .verify(&VerifyOptions::default())
        .into_result()
        .unwrap();

    assert!(planned.bytes > 0);
    assert!(localized.downloaded > 0);
    assert!(verified.verified > 0);
}

#[test]
fn an_input_without_a_compose_is_not_found() {
    let empty = tempfile::tempdir().unwrap();

    for input in [empty.path(), &empty.path().join("absent")] {
        assert_eq!(open(input).unwrap_err().kind(), ErrorKind::NotFound);
    }
}

#[test]
fn a_stored_failure_without_a_kind_is_read() {
    let failure: Failure = serde_json::from_value(json!({"path": "a", "error": "b"})).unwrap();

    assert_eq!(VerifyReport::of_failure("a", "b").errors, [failure]);
}

#[test]
fn a_compose_opens_from_a_url() {
    let workspace = Workspace::new();
    let url = Url::from_directory_path(workspace.top()).unwrap();
    let client = Client::new(ClientOptions::default()).unwrap();

    let loaded = LoadedCompose::open_url(&url, &OpenOptions::default(), &client).unwrap();

    assert_eq!(loaded.compose, workspace.open().compose);
}

#[test]
fn debug_output_has_no_login_and_no_query() {
    let url = Url::parse("https://ci:secret@cdn.example.com/c?token=secret").unwrap();

    let options = OpenOptions::default().with_mirror(url.clone());
    let text = format!("{options:?} {:?}", ComposeInput::from(url));

    assert!(text.contains("cdn.example.com"), "{text}");
    assert!(!text.contains("secret"), "{text}");
}
