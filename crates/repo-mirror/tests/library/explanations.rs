//! What a caller learns from a failure besides its text, and what `Debug` shows.

use repo_mirror::{ConfigTarget, ErrorKind, Obstacle, UnmetRequest, Url};

use crate::*;

#[test]
fn unmet_requests_are_the_text_of_the_error_as_data() {
    let workspace = Workspace::new();
    workspace.write_deb("up", "app", "Depends: lib | rival\n");
    workspace.write_deb("up", "lib", "Depends: gone\n");
    workspace.write_deb("up", "rival", "Conflicts: app\n");
    let requirements = Requirements::new()
        .with_package(PackageRequest::new("app"))
        .with_package(PackageRequest::new("lib").with_version("> 1").unwrap());
    let mirror = workspace
        .mirror(&[workspace.flat_repository("up", &[])])
        .with_requirements(requirements);

    let unmet = mirror.unmet_requests().unwrap();
    let error = mirror.packages().unwrap_err();

    let package = |name: &str| {
        json!({
            "name": name, "version": "1", "arch": "amd64", "repository": "up",
            "filename": format!("{name}.deb"),
        })
    };
    let expected = json!([
        {
            "type": "dependency", "depth": 1, "package": package("app"),
            "dependency": "lib | rival", "is_missing": false,
        },
        {
            "type": "dependency", "depth": 2, "package": package("lib"),
            "dependency": "gone", "is_missing": true,
        },
        {"type": "conflict", "depth": 2, "package": package("rival"), "with": package("app")},
    ]);
    assert_eq!(json!(unmet[0].obstacles), expected);
    assert!(matches!(
        &unmet[1].obstacles[..],
        [Obstacle::NotOffered { other_versions, .. }] if other_versions == &["1"]
    ));
    assert_eq!(error.to_string(), format!("{}\n{}", unmet[0], unmet[1]));
    assert_eq!(error.kind(), ErrorKind::Unsatisfiable);
    assert_eq!(
        serde_json::from_value::<Vec<UnmetRequest>>(json!(unmet)).unwrap(),
        unmet
    );
    assert_eq!(
        mirror
            .with_requirements(requesting("rival"))
            .unmet_requests()
            .unwrap(),
        []
    );
}

#[test]
fn every_fault_of_a_signature_has_the_kind_bad_signature() {
    let workspace = Workspace::new();
    let mut deb = workspace.flat_repository("deb", &["app"]);
    workspace.write("rpm/a.rpm", fs::read(fixture(DEMO_RPM)).unwrap());
    workspace.create("rpm", Stamp::default()).unwrap();
    let key = fixture("keys/test-public.asc");
    deb["signed_by"] = json!(key);
    let rpm = json!({"name": "rpm", "type": "rpm", "uri": workspace.path("rpm"), "signed_by": key});

    for (entry, signed, signature) in [
        (deb, "deb/InRelease", "deb/InRelease"),
        (
            rpm,
            "rpm/repodata/repomd.xml",
            "rpm/repodata/repomd.xml.asc",
        ),
    ] {
        let mirror = workspace.mirror(std::slice::from_ref(&entry));
        let missing = mirror.packages().unwrap_err();

        workspace
            .create(entry["name"].as_str().unwrap(), signing())
            .unwrap();
        let changed = workspace
            .text(signed)
            .replace("Packages", "Changed")
            .replace("other", "changed");
        workspace.write(signed, changed);
        let wrong = mirror.packages().unwrap_err();

        workspace.write(signature, "no signature");
        let malformed = mirror.packages().unwrap_err();

        for error in [missing, wrong, malformed] {
            assert!(matches!(error, Error::Invalid { .. }), "{error:?}");
            assert_eq!(error.kind(), ErrorKind::BadSignature, "{error}");
        }
    }
}

#[test]
fn absent_files_wrong_bytes_and_malformed_keyrings_have_their_own_kinds() {
    let workspace = Workspace::new();
    let entry = workspace.flat_repository("up", &["app"]);
    workspace.write("up/app.deb", "other bytes");
    let kind_with = |key: &str, value: Value| {
        let mut entry = entry.clone();
        entry[key] = value;
        let outcome = workspace
            .mirror(&[entry])
            .clone_repositories(&CloneOptions::default());
        outcome.unwrap_err().kind()
    };

    assert_eq!(kind_with("type", json!("rpm")), ErrorKind::NotFound);
    assert_eq!(
        kind_with("signed_by", json!(workspace.path("absent.asc"))),
        ErrorKind::NotFound
    );
    assert_eq!(
        kind_with("signed_by", json!(workspace.path("up/app.deb"))),
        ErrorKind::InvalidInput
    );
    assert_eq!(kind_with("priority", json!(1)), ErrorKind::WrongChecksum);
}

#[test]
fn debug_shows_no_login_and_no_key() {
    let url = Url::parse("https://me:secret@example.com/os").unwrap();
    let mirror =
        Workspace::new().mirror(&[json!({"name": "a", "type": "rpm", "uri": url.as_str()})]);
    let target = ConfigTarget::default().with_base_url(url);

    let shown = format!("{mirror:?} {target:?}");

    assert_eq!(
        shown.matches("https://example.com/os").count(),
        2,
        "{shown}"
    );
    assert!(!shown.contains("secret"), "{shown}");
    assert_eq!(
        format!("{:?}", signing().with_time(5)),
        "Stamp { time: 5, has_key: true, valid_for: None }"
    );
}
