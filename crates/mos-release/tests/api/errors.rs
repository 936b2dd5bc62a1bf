//! Pins the variant that each failure gives, since callers match on it.

use std::{path::Path, time::Duration};

use mos_release::{
    Cancellation, Changelog, ErrorKind, Hooks, Scope, Status, installed_packages, lint,
};
use mos_versioning::{Expectation, Kind, Pocket, Rule};
use test_server::Server;

use crate::*;

#[test]
fn a_job_that_does_not_fit_the_release_is_unfit() {
    let scene = released_root();
    let mut releases = open(&scene);
    let ga = release("1.0");
    let tool = ["tool".to_owned()];

    assert_matches!(
        releases.freeze(&release("9.0")),
        Err(Error::Unfit(cause)) if cause.contains("no release acme9.0")
    );
    assert_matches!(
        releases.branch(&ga, &release("0.9")),
        Err(Error::Unfit(cause)) if cause.contains("a release after")
    );
    assert_matches!(
        releases.remove(&ga, &tool, Pocket::Primary),
        Err(Error::Unfit(cause)) if cause.contains("frozen")
    );
    assert_matches!(
        releases.remove(&ga, &tool, Pocket::Updates),
        Err(Error::Unfit(cause)) if cause.contains("has no package")
    );
    assert_matches!(
        releases.forget(&ga, "tool", None),
        Err(Error::Unfit(cause)) if cause.contains("no such result")
    );
}

#[test]
fn a_lost_rpm_and_a_missing_key_are_unfit() {
    let scene = released_root();
    fs::remove_file(scene.path(RELEASED_RPM)).unwrap();
    assert_matches!(open(&scene).publish(), Err(Error::Unfit(cause)) if cause.contains("has lost"));

    let mut without_key =
        Releases::open(&scene.path("r"), policy(), Options::by("test"), &client()).unwrap();
    assert_matches!(without_key.publish(), Err(Error::Unfit(cause)) if cause.contains("is signed"));
}

#[test]
fn a_breach_of_the_policy_is_refused_with_its_findings() {
    let scene = released_root();

    let untested = open(&scene).promote(&release("1.0"), &["tool".to_owned()], None);

    assert_matches!(untested, Err(Error::Refused(findings)) if findings[0].rule == Rule::Untested);
}

#[test]
fn a_malformed_version_is_an_error_of_the_policy() {
    let scene = released_root();
    let result = TestResult::new("tool", "1 2", "system", TestOutcome::Passed);

    let recorded = open(&scene).record(&release("1.0"), vec![result]);

    assert_matches!(
        recorded,
        Err(Error::Policy(mos_versioning::Error::Malformed { .. }))
    );
}

#[test]
fn an_unreadable_upload_names_its_file() {
    let scene = released_root();
    let upload = |name: &str| {
        scene.write(name, "junk");
        open(&scene).upload(&release("1.0"), &[scene.path(name)], None)
    };

    assert_matches!(upload("a.txt"), Err(Error::File { name, .. }) if name.ends_with("a.txt"));
    assert_matches!(upload("a.rpm"), Err(Error::File { name, .. }) if name.ends_with("a.rpm"));
    assert_matches!(
        upload("a.deb"),
        Err(Error::Store(debian_collections::Error::File { .. }))
    );
}

#[test]
fn an_rpm_header_that_states_a_huge_size_is_refused_unread() {
    let scene = released_root();
    // The lead has 96 bytes, and the size of the signature header is 12 bytes into it.
    damage(&scene, RELEASED_RPM, 96 + 12);

    let linted = lint(
        &policy(),
        &scene.path(RELEASED_RPM),
        &Expectation::default(),
    );

    assert_matches!(linted, Err(Error::File { cause, .. }) if cause.contains("signature header"));
}

#[test]
fn a_huge_status_or_dpkg_status_is_refused_unread() {
    let scene = Scene::of("");
    let huge = scene.path("huge");
    fs::File::create(&huge).unwrap().set_len(1 << 30).unwrap();

    let status = Status::fetch(
        huge.to_str().unwrap(),
        Duration::from_secs(60),
        None,
        &client(),
    );

    assert_matches!(status, Err(Error::Transfer(_)));
    assert_matches!(
        installed_packages(&huge),
        Err(Error::File { cause, .. }) if cause.contains("limit of 128 MiB")
    );
}

#[test]
fn an_empty_mirror_is_unfit_and_a_wrong_signature_is_an_error_of_the_repository() {
    let scene = released_root();
    let audit = |url: String| {
        let mut scope = Scope::default();
        scope.sources.mirror = Some(url);
        scope.sources.keyring = Some(scene.path("keys/test-public.asc").display().to_string());
        mos_release::audit(&policy(), &scope, &client())
    };
    let signed = "r/public/debian/dists/acme1.0/InRelease";
    scene.write(
        signed,
        scene
            .text(signed)
            .replace("Origin: Example", "Origin: Other"),
    );
    let server = Server::folder(scene.path("r"));

    assert_matches!(
        audit(server.url("nothing")),
        Err(Error::Unfit(cause)) if cause.contains("none of the policy's")
    );
    assert_matches!(audit(server.url("public")), Err(Error::Repository(_)));
}

#[test]
fn a_url_is_refused_wherever_a_folder_is_meant() {
    let url = Path::new("s3://ci:secret@bucket/x");

    for error in [
        Releases::open(url, policy(), Options::by("test"), &client()).err(),
        Hooks::new("/status.json").install("acme", url).err(),
        Changelog::read(url).err(),
        Status::fetch("status.json", Duration::ZERO, Some(url), &client()).err(),
    ] {
        assert_matches!(error, Some(Error::File { name, .. }) if name == "s3://bucket/x");
    }
}

#[test]
fn a_second_changelog_entry_for_one_version_is_unfit() {
    let scene = Scene::of("");
    let entry = "tool (1-1~d12+acme1) acme1.0; urgency=low\n\n  * New.\n\n \
                 -- A <a@example.com>  Thu, 01 Jan 2026 00:00:00 +0000\n";
    Changelog::read(scene.root())
        .unwrap()
        .prepend(entry)
        .unwrap();
    let version = policy().parse(Kind::Deb, "1-1~d12+acme1").unwrap();

    let checked =
        Changelog::read(scene.root())
            .unwrap()
            .check_next(&policy(), &version, &release("1.0"));

    assert_eq!(scene.text("debian/changelog"), entry);
    assert_matches!(checked, Err(Error::Unfit(cause)) if cause.ends_with("already"));
}

#[test]
fn failures_have_their_kind() {
    let scene = released_root();
    let kind_of_lint = |path: &str| {
        let outcome = lint(&policy(), &scene.path(path), &Expectation::default());
        outcome.unwrap_err().kind()
    };
    scene.write("damaged.deb", "no archive");

    assert_eq!(kind_of_lint("absent.deb"), ErrorKind::NotFound);
    assert_eq!(kind_of_lint("damaged.deb"), ErrorKind::InvalidInput);
    assert_eq!(
        open(&scene)
            .branch(&release("1.0"), &release("0.9"))
            .unwrap_err()
            .kind(),
        ErrorKind::Conflict
    );

    damage(&scene, PROPOSED_RPM, -1);
    assert_eq!(
        test_and_promote(&scene, "agent").unwrap_err().kind(),
        ErrorKind::WrongChecksum
    );
}

#[test]
fn the_wait_for_another_process_can_be_cancelled() {
    let scene = released_root();
    let _holder = open(&scene);
    let cancellation = Cancellation::new();
    cancellation.cancel();

    let client = client().with_cancellation(&cancellation);
    let outcome = Releases::open(&scene.path("r"), policy(), Options::by("test"), &client);

    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn serde_refuses_a_status_of_a_newer_format() {
    let json = r#"{"version": 2, "release": "acme1.0", "results": [], "holdbacks": []}"#;

    let error = serde_json::from_str::<Status>(json).unwrap_err();

    assert!(
        error.to_string().contains("a newer release wrote it"),
        "{error}"
    );
}

#[test]
fn a_missing_upload_is_named_once() {
    let scene = released_root();

    let outcome = open(&scene).upload(&release("1.0"), &[scene.path("absent.changes")], None);

    let message = outcome.unwrap_err().to_string();
    assert_eq!(message.matches("absent.changes").count(), 1, "{message}");
    assert!(message.contains("No such file"), "{message}");
}
