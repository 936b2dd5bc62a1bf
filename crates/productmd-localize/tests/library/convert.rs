//! `upgrade` and `downgrade`.

use productmd_localize::{
    ConversionReport, DowngradeOptions, Error, LoadedCompose, UpgradeOptions,
};
use productmd_model::{Location, LocationError, WriteError};

use crate::workspace::{DVD, NEXT_ID, Workspace, assert_fails, open};

/// Upgrades `loaded` into the workspace's output, with URLs below `base`.
fn upgrade(
    loaded: LoadedCompose,
    workspace: &Workspace,
    base: &str,
) -> Result<ConversionReport, Error> {
    loaded.upgrade(workspace.output(), &UpgradeOptions::default(), |artifact| {
        Some(format!("{base}/{}", artifact.location.local_path()))
    })
}

#[test]
fn a_url_that_is_not_valid_is_a_location_error() {
    let workspace = Workspace::new();

    assert_fails!(
        upgrade(workspace.open(), &workspace, "ftp://cdn.example.com"),
        Error::Location(LocationError::UnknownScheme(_))
    );
}

#[test]
fn a_url_with_a_login_is_not_written() {
    let workspace = Workspace::new();

    assert_fails!(
        upgrade(
            workspace.open(),
            &workspace,
            "https://ci:secret@cdn.example.com"
        ),
        Error::LoginInUrl { .. }
    );
    assert!(!workspace.output().exists());
}

#[test]
fn a_wrong_file_stops_the_checksums_and_is_named() {
    let workspace = Workspace::new();
    workspace.write(DVD, "something else");
    let mut options = UpgradeOptions::default();
    options.compute_checksums = true;

    assert_fails!(
        workspace.open().upgrade(workspace.output(), &options, |_| None),
        Error::Files(failures) if failures.len() == 1 && failures[0].path == DVD
    );
}

#[test]
fn a_tree_or_a_single_file_is_incomplete_for_some_jobs() {
    let workspace = Workspace::new();
    let single_file = open(workspace.file("metadata/images.json")).unwrap();
    let mut options = UpgradeOptions::default();
    options.include_unlisted = true;

    assert_fails!(
        single_file.upgrade(workspace.output(), &options, |_| None),
        Error::Incomplete(_)
    );
    assert_fails!(
        workspace
            .open_tree()
            .downgrade(workspace.output(), &DowngradeOptions::default()),
        Error::Incomplete(_)
    );
}

#[test]
fn a_source_that_was_replaced_is_not_converted() {
    let workspace = Workspace::new();
    let loaded = workspace.open();

    workspace.change_id("composeinfo.json");

    assert_fails!(
        upgrade(loaded, &workspace, "https://cdn.example.com"),
        Error::ComposeChanged { now: Some(id), .. } if id == NEXT_ID
    );
}

#[test]
fn remote_locations_are_downgraded_only_on_request() {
    let workspace = Workspace::new();
    let report = upgrade(workspace.open(), &workspace, "https://cdn.example.com").unwrap();
    assert_eq!(report.files.len(), 5);
    let output = workspace.top().join("v1");
    let mut options = DowngradeOptions::default();

    assert_fails!(
        open(workspace.output())
            .unwrap()
            .downgrade(&output, &options),
        Error::RemoteLocations { count: 33, .. }
    );

    options.allow_remote = true;
    let report = open(workspace.output())
        .unwrap()
        .downgrade(&output, &options)
        .unwrap();
    assert_eq!(report.files.len(), 5);
}

#[test]
fn an_image_without_a_checksum_does_not_fit_format_1_2() {
    let workspace = Workspace::new();
    let mut loaded = workspace.open();
    for (_, _, image) in loaded.compose.images.as_mut().unwrap().iter_mut() {
        image.location = Location::new(image.location.local_path().clone());
    }

    assert_fails!(
        loaded.downgrade(workspace.output(), &DowngradeOptions::default()),
        Error::Metadata {
            cause: WriteError::UnmeasuredImage(_),
            ..
        }
    );
}
