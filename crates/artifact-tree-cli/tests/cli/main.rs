//! Runs the real program on mirrors that the tests write.

mod bundles;
mod check;
#[cfg(feature = "interop")]
mod interop;
mod site;

use site::Site;

#[test]
fn every_command_has_an_example() {
    Site::new().assert_help_has_examples();
}

#[test]
fn a_push_without_credentials_says_so_and_asks_nobody() {
    let site = Site::with_mirror(&["tool"]);

    site.run("push mirror s3://packages/debian")
        .ends(1, "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
        .ends(1, "--instance-credentials");
    site.run("push mirror https://example.com/packages")
        .ends(2, "expected s3://BUCKET");
}

#[test]
fn a_bucket_in_place_of_a_folder_points_to_push() {
    Site::new()
        .run("import bundle.tar s3://packages/debian")
        .ends(2, "artifact-tree push");
}
