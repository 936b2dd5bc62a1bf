//! Policies, versions and reports that are built in code or come through serde.

use mos_versioning::{
    ErrorKind, Input, Platform, Pocket, Problems, Report, Repositories, Repository, Rule, Sources,
    Url, Version,
};
use serde_json::json;

use crate::*;

const FILE: &str = "
vendor: acme
organization: Example
maintainer: Team <team@example.com>
trademarks: Rocky
required_tests: [smoke]
mirror: https://me:secret@example.com/acme
releases:
  - name: 1.10
    deb: {distro: 12.10, folder: debian, components: main}
    rpm:
      distro: el9
      folder: el/9
      arches: [aarch64]
      base: [{name: os, type: rpm, uri: 'https://me:secret@example.com/os'}]
";

fn read_file() -> Policy {
    Policy::read(&Input::from_bytes("policy.yaml", FILE))
        .unwrap()
        .value
}

#[test]
fn a_built_policy_equals_the_one_that_is_read() -> Result<(), Problems> {
    let base = Repository::new("os", Kind::Rpm, "https://me:secret@example.com/os")?;
    let rpm = Platform::new(Kind::Rpm, "el9", "el/9")?
        .with_base(Repositories::new([base])?)?
        .with_arches(["aarch64"])?;
    let deb = Platform::new(Kind::Deb, "12.10", "debian")?.with_components(["main"])?;

    let built = Policy::new("acme", "Example", "Team <team@example.com>")?
        .with_trademarks(["Rocky"])?
        .with_required_tests(["smoke"])?
        .with_mirror(Url::parse("https://me:secret@example.com/acme").unwrap())?
        .with_platform(release("1.10"), rpm)?
        .with_platform(release("1.10"), deb)?;

    assert_eq!(built, read_file());
    Ok(())
}

#[test]
fn constructors_and_serde_refuse_what_the_reader_refuses() {
    let deb = |distro: &str| Platform::new(Kind::Deb, distro, "debian").unwrap();
    let rpms = Repositories::new([Repository::new("os", Kind::Rpm, "os").unwrap()]).unwrap();
    let deserialized = serde_json::from_value::<Policy>(json!({"version": 2})).unwrap_err();

    for (problems, cause) in [
        (
            Policy::new("m-1", "Example", "T <t@example.com>").unwrap_err(),
            "lower-case letters",
        ),
        (
            Platform::new(Kind::Deb, "d12", "a/b").unwrap_err(),
            "a folder such as",
        ),
        (
            deb("d12").with_arches(["../up"]).unwrap_err(),
            "a name of letters",
        ),
        (deb("d12").with_base(rpms).unwrap_err(), "expected deb"),
        (
            Policy::default()
                .with_platform(release("9"), deb("debian12"))
                .unwrap_err(),
            "trademark",
        ),
    ] {
        assert!(problems.to_string().contains(cause), "{problems}");
    }
    assert!(deserialized.to_string().contains("the only version"));
}

#[test]
fn a_deserialized_policy_keeps_the_spelling_of_numbers() {
    let policy: Policy = serde_saphyr::from_str(FILE).unwrap();

    assert_eq!(policy, read_file());
    assert_eq!(policy.releases[&release("1.10")][0].distro, "12.10");
}

#[test]
fn the_built_in_policy_and_its_platforms_round_trip() {
    let policy = Policy::default();
    let platforms = policy.platforms_of(&release("7.0"));
    let yaml = serde_saphyr::to_string(&policy).unwrap();

    assert_eq!(
        serde_saphyr::from_str::<Policy>(include_str!("../../data/policy.yaml")).unwrap(),
        policy
    );
    assert_eq!(serde_saphyr::from_str::<Policy>(&yaml).unwrap(), policy);
    assert_eq!(
        serde_json::from_value::<Policy>(json!(policy)).unwrap(),
        policy
    );
    assert_eq!(
        serde_json::from_value::<Vec<Platform>>(json!(platforms)).unwrap(),
        platforms
    );
}

#[test]
fn logins_are_neither_serialized_nor_shown() {
    let url = "https://me:secret@example.com/a";
    let policy = read_file();
    let sources = Sources::default()
        .with_mirror(url)
        .with_base(url)
        .with_developer(url);

    let shown = format!("{} {policy:?} {sources:?}", json!(policy));

    assert_eq!(shown.matches("https://example.com/").count(), 7, "{shown}");
    assert!(!shown.contains("secret"), "{shown}");
}

#[test]
fn a_deserialized_version_must_be_one_that_parses() {
    let version = Policy::default()
        .parse(Kind::Deb, "2:1.10-1~u14.04+mos2~mos7.0+1")
        .unwrap();
    let with = |key: &str, value: serde_json::Value| {
        let mut parts = json!(version);
        parts[key] = value;
        serde_json::from_value::<Version>(parts).map_err(|error| error.to_string())
    };

    assert_eq!(with("epoch", json!(2)).unwrap(), version);
    assert!(
        with("subrevision", json!(0))
            .unwrap_err()
            .contains("a version such as")
    );
    assert!(
        with("revision", json!("1-2"))
            .unwrap_err()
            .contains("the stated parts")
    );
}

#[test]
fn a_report_turns_into_its_errors() {
    let warning = Finding::warning(Rule::MirrorLayout, "it is not signed");
    let error = Finding::error(Rule::MissingSource, "it has no source");

    let passed = Report::from(vec![warning.clone()]).into_result().unwrap();
    let failed = Report::from(vec![warning.clone(), error.clone()])
        .into_result()
        .unwrap_err();

    assert_eq!(passed.findings, [warning]);
    assert_eq!(failed.to_string(), error.to_string());
    assert_eq!(failed.kind(), ErrorKind::NotFound);
    assert_eq!(json!(error)["kind"], "not_found");
}

#[test]
#[expect(deprecated, reason = "the old method must go on working")]
fn the_entry_of_a_pocket_describes_its_repository() {
    let policy = Policy::default();
    let release = release("7.0");

    for kind in [Kind::Deb, Kind::Rpm] {
        let platform = policy.platform(&release, kind).unwrap();
        let entry = policy.pocket_entry(platform, &release, Pocket::Updates, "/m", "x86_64");
        let repository =
            policy.pocket_repository(platform, &release, Pocket::Updates, "/m", "x86_64");

        assert_eq!(entry, json!(repository.unwrap()));
    }
}
