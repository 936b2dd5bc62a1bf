//! The variant that each failure of the library gives. Callers match on these, so none may move.

use std::fs;

use serde_json::json;
use test_server::{Reply, Server};
use upstreams_fetch::{Error, Upstreams, replay};
use upstreams_registry::record::{ProjectReport, Provenance};

use crate::world::{TARBALL, World};

/// Asserts that an error fits a pattern, and shows it if it does not.
macro_rules! assert_error {
    ($error:expr, $($pattern:tt)+) => {
        match $error {
            $($pattern)+ => {}
            other => panic!("found another error: {other:?}"),
        }
    };
}

#[test]
fn a_name_that_nobody_knows_is_unknown() {
    let error = World::new().fetch("python-demo").unwrap_err();

    assert_error!(error, Error::Unknown { ref near } if *near == ["demo"]);
}

#[test]
fn a_version_that_is_not_there_is_no_release() {
    let mut world = World::new();
    world.selection.version = Some("2.0".to_owned());

    assert_error!(world.failure(), Error::NoRelease(_));
}

#[test]
fn a_bad_name_version_series_or_deliverable_is_an_input_error() {
    assert_error!(World::new().fetch("../demo").unwrap_err(), Error::Input(_));

    let mut world = World::new();
    world.selection.version = Some("../1".to_owned());
    assert_error!(world.failure(), Error::Input(_));

    let mut world = World::new();
    world.selection.series = Some("zed".to_owned());
    assert_error!(world.failure(), Error::Input(_));

    let world = World::new();
    world.write("releases/deliverables/epoxy/demo.yaml", "releases: 1");
    assert_error!(world.failure(), Error::Input(_));
}

#[test]
fn a_login_in_the_url_of_a_service_is_an_input_error() {
    let world = World::new();
    let mut services = world.services();
    services.pypi = format!("http://me:secret@{}", world.server.address());

    let outcome = Upstreams::new(world.registry(), services, &world.client);

    assert_error!(outcome.err().unwrap(), Error::Input(_));
}

#[test]
fn a_repository_that_is_needed_and_not_there_is_a_git_error() {
    let mut world = World::new();
    world.defaults = json!({"tarball": {"prefer": "git_archive"}});

    assert_error!(world.failure(), Error::Git { ref url, .. } if url.ends_with("openstack/demo.git"));
}

#[test]
fn a_repository_without_the_tag_gives_tag_moved() {
    let world = World::new();
    world.write("git/openstack/demo.git/HEAD", "ref: refs/heads/master\n");
    for folder in ["objects", "refs"] {
        fs::create_dir(world.path("git/openstack/demo.git").join(folder)).unwrap();
    }

    assert_error!(world.failure(), Error::TagMoved { found: None, ref tag, .. } if tag == "1.0");
}

#[test]
fn methods_that_all_have_nothing_give_no_tarball() {
    let mut world = World::new();
    world.defaults = json!({"tarball": {"prefer": ["official", "pypi"]}});
    fs::remove_file(world.path(TARBALL)).unwrap();

    assert_error!(world.failure(), Error::NoTarball(ref reasons) if reasons.len() == 2);
}

#[test]
fn a_server_in_trouble_is_a_transfer_error() {
    let mut world = World::new();
    world.server = Server::start(|_| Reply::new(503, ""));

    assert_error!(world.failure(), Error::Transfer(_));
}

#[test]
fn githubs_refusal_of_more_requests_is_rate_limited() {
    let mut world = World::new();
    world.server = Server::start(|_| Reply::new(429, "{}"));
    world.defaults = json!({
        "upstream": {"host": "github", "url": world.path("git/team/demo")},
        "tarball": {"prefer": "github_release"},
    });

    assert_error!(world.failure(), Error::RateLimited { reset: None });
}

#[test]
fn a_signature_that_is_demanded_and_missing_or_is_bad_is_a_signature_error() {
    let mut world = World::new();
    world.defaults = json!({"signatures": {"mode": "required_detached"}});
    assert_error!(world.failure(), Error::Signature { .. });

    let mut world = World::new();
    world.write(
        "debian/watch",
        "version=4\nopts=pgpmode=auto https://example.com/ .*",
    );
    world.options.debian_dir = Some(world.path("debian"));
    assert_error!(world.failure(), Error::Signature { .. });

    let world = World::new();
    world.write(&format!("{TARBALL}.asc"), "garbage");
    assert_error!(world.failure(), Error::Signature { .. });
}

#[test]
fn a_damaged_tarball_is_an_input_error() {
    let world = World::new();
    world.write(TARBALL, "PK");

    assert_error!(world.failure(), Error::Input(_));
}

#[test]
fn a_keyring_or_a_debian_folder_that_is_not_there_is_a_file_error() {
    let mut world = World::new();

    world.options.keyring = Some(world.path("absent.asc"));
    assert_error!(world.failure(), Error::File { action: "read", .. });

    world.options.debian_dir = Some(world.path("absent"));
    assert_error!(
        world.failure(),
        Error::File {
            action: "read the folder",
            ..
        }
    );
}

#[test]
fn another_tarball_in_the_output_gives_exists() {
    let world = World::new();
    world.write("out/demo_1.0.orig.tar.xz", "uploaded");

    assert_error!(world.failure(), Error::Exists(ref path) if path.ends_with("demo_1.0.orig.tar.xz"));
}

#[test]
fn a_replay_of_other_bytes_is_a_transfer_error_and_of_no_source_an_input_error() {
    let world = World::new();
    let mut record = world.fetch("demo").unwrap();
    let failure =
        |record: &Provenance| replay(record, &world.path("again"), &world.client).unwrap_err();

    world.write(TARBALL, "other bytes");
    assert_error!(failure(&record), Error::Transfer(ref cause) if cause.is_mismatch());

    record.tarball.url = None;
    assert_error!(failure(&record), Error::Input(_));
}

#[test]
fn each_of_several_projects_keeps_its_own_error() {
    let world = World::new();

    let results = world.upstreams().fetch_all(
        &["stranger", "demo", "stranger"],
        &world.selection,
        &world.options,
        2,
    );

    let [stranger, demo] = results.unwrap().try_into().unwrap();
    assert_error!(stranger.result.clone().unwrap_err(), Error::Unknown { .. });
    assert!(
        matches!(ProjectReport::from(stranger), ProjectReport::Failed(failure) if failure.project == "stranger")
    );
    assert_eq!(demo.result.unwrap().tarball.file, "demo_1.0.orig.tar.gz");
}

#[test]
fn one_debian_folder_for_several_projects_is_an_input_error() {
    let mut world = World::new();
    world.options.debian_dir = Some(world.path("debian"));

    let results =
        world
            .upstreams()
            .fetch_all(&["demo", "other"], &world.selection, &world.options, 2);

    assert_error!(results.unwrap_err(), Error::Input(_));
    assert!(world.server.requests().is_empty());
}

#[test]
fn a_report_says_whether_trying_again_may_help() {
    let mut world = World::new();
    world.server = Server::start(|_| Reply::new(503, ""));

    let outcomes = world
        .upstreams()
        .fetch_all(&["demo", "unknown"], &world.selection, &world.options, 1)
        .unwrap();

    let retryable: Vec<bool> = outcomes
        .into_iter()
        .map(|outcome| ProjectReport::from(outcome).into_result().unwrap_err())
        .map(|failure| failure.retryable)
        .collect();
    assert_eq!(retryable, [true, false]);
}
