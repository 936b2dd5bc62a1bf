//! `diff`.

use productmd_localize::Error;

use crate::workspace::{REPOMD, Workspace, assert_fails};

#[test]
fn a_compose_equals_itself_without_its_rpms_json() {
    let whole = Workspace::new();
    let without_rpms = Workspace::new();
    without_rpms.remove("metadata/rpms.json");

    let diff = whole.open().diff(without_rpms.open()).unwrap();

    assert!(diff.is_empty(), "{diff}");
}

#[test]
fn rpms_json_stands_in_for_repodata_that_is_not_there() {
    let without_repodata = Workspace::new();
    without_repodata.remove(REPOMD);
    let without_rpms = Workspace::new();
    without_rpms.remove("metadata/rpms.json");

    let diff = without_repodata.open().diff(without_rpms.open()).unwrap();

    assert!(diff.is_empty(), "{diff}");
}

#[test]
fn with_neither_the_packages_are_unknown() {
    let workspace = Workspace::new();
    workspace.remove("metadata/rpms.json");
    workspace.remove(REPOMD);

    assert_fails!(
        workspace.open().diff(workspace.open()),
        Error::PackagesUnknown { failure, .. } if failure.path == "Server/x86_64/os"
    );
}

#[test]
fn a_tree_cannot_be_compared() {
    let workspace = Workspace::new();

    assert_fails!(
        workspace.open().diff(workspace.open_tree()),
        Error::Incomplete(_)
    );
}
