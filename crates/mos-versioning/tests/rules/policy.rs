//! Policy files, and the repositories that follow from them.

use config_input::{Input, Problems};
use mos_versioning::{Sources, policy_schema};
use serde_json::{Value, json};

use crate::*;

fn read(file: &Value) -> Result<Policy, Problems> {
    let checked = Policy::read(&Input::from_bytes("policy.json", file.to_string()))?;
    Ok(checked.value)
}

fn example() -> Value {
    policy_schema()["examples"][0].clone()
}

#[test]
fn another_vendor_gets_its_own_versions() {
    let policy = read(&example()).unwrap();

    let version = policy
        .version_after("1.0-1+deb12u1", &release("2.0"))
        .unwrap();
    let update = version.update(&release("1.0")).unwrap();

    assert_eq!(update.to_string(), "1.0-1~d12+acme1+acme1.0+1");
}

#[test]
fn the_reader_and_the_schema_accept_the_same_files() {
    for file in [example(), json!({"trademarks": "Rocky", "colour": 1})] {
        read(&file).unwrap();
        assert!(jsonschema::is_valid(&policy_schema(), &file), "{file}");
    }
}

#[test]
fn the_reader_and_the_schema_refuse_the_same_files() {
    let escaping_folder = json!({"name": "1", "rpm": {"distro": "el9", "folder": "../up"}});

    for (file, cause) in [
        (json!({"version": 2}), "the only version"),
        (json!({"vendor": "m-1"}), "lower-case letters"),
        (json!({"maintainer": "nobody"}), "Name <address>"),
        (json!({"releases": [{"name": "1"}]}), "deb, rpm or both"),
        (json!({"releases": [escaping_folder]}), "a folder such as"),
    ] {
        let problems = read(&file).unwrap_err().to_string();
        assert!(problems.contains(cause), "{problems}");
        assert!(!jsonschema::is_valid(&policy_schema(), &file), "{file}");
    }
}

#[test]
fn a_password_is_not_quoted_from_a_bad_mirror_or_developer_line() {
    let mut sources = Sources::default();
    sources
        .developer
        .push("https://ci:SECRET WORDS@example.com/d".into());

    let mirror = read(&json!({"mirror": "https://ci:SECRET@example.com\n/m"})).unwrap_err();
    let developer = Policy::default()
        .repositories(Kind::Deb, &release("7.0"), &sources)
        .unwrap_err();

    assert!(
        mirror
            .to_string()
            .ends_with("expected a URL or a folder, on one line")
    );
    assert!(!mirror.to_string().contains("SECRET"));
    assert!(
        matches!(developer, Error::Malformed { found, .. } if found == "https://example.com/d")
    );
}

/// Lists the repositories of release 7.0 with their priorities: debs by name, and RPMs by URI.
fn priorities(kind: Kind) -> Vec<String> {
    let mut sources = Sources::default();
    sources.mirror = Some("/m".into());
    sources.base = Some("/b/".into());
    sources.base_proposed = true;
    sources.developer.push("/d".into());

    let repositories = Policy::default()
        .repositories(kind, &release("7.0"), &sources)
        .unwrap();
    repositories
        .iter()
        .map(|repository| match kind {
            Kind::Deb => format!("{} {}", repository.name, repository.priority),
            Kind::Rpm => format!("{} {}", repository.uri, repository.priority),
        })
        .collect()
}

#[test]
fn apt_prefers_developers_to_holdback_to_the_vendor_to_the_base() {
    let expected = [
        "developer1 1200",
        "mos7.0-holdback 1100",
        "mos7.0 1050",
        "mos7.0-updates 1050",
        "mos7.0-security 1050",
        "trusty 500",
        "trusty-updates 500",
        "trusty-security 500",
        "trusty-proposed 500",
    ];
    assert_eq!(priorities(Kind::Deb), expected);
}

#[test]
fn dnf_prefers_developers_to_holdback_to_the_vendor_to_the_base() {
    let expected = [
        "/d 5",
        "/m/centos-7/mos7.0/holdback/x86_64 10",
        "/m/centos-7/mos7.0/os/x86_64 20",
        "/m/centos-7/mos7.0/updates/x86_64 20",
        "/b/7/os/x86_64 99",
        "/b/7/updates/x86_64 99",
        "/b/7/fasttrack/x86_64 99",
    ];
    assert_eq!(priorities(Kind::Rpm), expected);
}
