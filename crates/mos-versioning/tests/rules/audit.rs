//! The rules between the packages of releases, and between them and the base distribution.

use std::collections::BTreeMap;

use mos_versioning::{BaseVersions, Class, Entry, Report};

use crate::*;

const PRIMARY: [&str; 2] = [
    "6.1 primary 2.1.0-1~u14.04+mos1",
    "7.0 primary 2.1.0-1~u14.04+mos1",
];

/// Turns each `RELEASE POCKET VERSION` into a binary package of qemu, followed by its source.
fn entries(lines: &[&str]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for line in lines {
        let words: Vec<&str> = line.split(' ').collect();
        let release = release(words[0]);
        let pocket = words[1].parse().unwrap();
        for arch in ["amd64", "source"] {
            entries.push(Entry::new(
                Kind::Deb,
                &release,
                pocket,
                "qemu",
                words[2],
                arch,
            ));
        }
    }
    entries
}

/// Audits the primary repositories together with `lines`, without a base.
fn audit(lines: &[&str]) -> String {
    let entries = entries(&[&PRIMARY, lines].concat());
    summary(&Policy::default().audit(&entries, &BTreeMap::new()).findings)
}

/// Audits packages of release 6.1, whose base has one version of qemu.
fn audit_with_base(entries: &[Entry], base_version: &str) -> Report {
    let base = BaseVersions::from([("qemu".into(), vec![base_version.into()])]);
    Policy::default().audit(entries, &BTreeMap::from([(release("6.1"), &base)]))
}

#[test]
fn the_specified_progressions_pass_and_a_release_without_its_update_does_not() {
    for (latest, update_stem) in [
        ("2.1.0-1~u14.04+mos2", "2.1.0-1~u14.04+mos1+"),
        ("2.1.0-1~u14.04+mos2", "2.1.0-1~u14.04+mos2~"),
        ("2.2+dfsg-5exp~u14.04+mos3", "2.2+dfsg-5exp~u14.04+mos3~"),
    ] {
        let in_7_1 = format!("7.1 primary {latest}");
        let in_6_1 = format!("6.1 updates {update_stem}mos6.1+1");
        let in_7_0 = format!("7.0 security {update_stem}mos7.0+1");

        assert_eq!(audit(&[&in_7_1, &in_6_1, &in_7_0]), "");
        assert!(audit(&[&in_7_1, &in_6_1]).starts_with("release-downgrade 2."));
    }
}

#[test]
fn an_update_must_be_above_the_shipped_version_and_built_on_it() {
    let below = audit(&["7.0 updates 2.1.0-1~u14.04+mos1~mos7.0+1"]);
    let without_suffix = audit(&["7.0 updates 2.1.0-1~u14.04+mos2"]);
    let on_other_version = audit(&["7.0 updates 2.1.0-1~u14.04+mos2+mos7.0+1"]);

    assert_eq!(below, "release-downgrade 2.1.0-1~u14.04+mos1+mos7.0+1");
    assert_eq!(without_suffix, "update-form 2.1.0-1~u14.04+mos2~mos7.0+1");
    assert_eq!(on_other_version, "update-form 2.1.0-1~u14.04+mos1+mos7.0+1");
}

#[test]
fn an_arrival_is_checked_against_earlier_releases_and_warns_of_later_ones() {
    let admit = |line: &str, is_after_ga: bool| {
        let report =
            Policy::default().admit(&entries(&[line]), &entries(&PRIMARY), None, is_after_ga);
        summary(&report.findings)
    };

    assert_eq!(
        admit("7.1 proposed 2.0-1~u14.04+mos1", false),
        "release-downgrade 2.1.0-1~u14.04+mos2"
    );
    assert_eq!(admit("7.1 holdback 2.0-1~u14.04+mos1", false), "");
    assert_eq!(
        admit("6.1 updates 2.1.0-1~u14.04+mos1+mos6.1+1", true),
        "release-downgrade?"
    );
}

#[test]
fn holdbacks_are_reported_once_the_base_has_moved_on() {
    for (base_version, broken_version, expected) in [
        ("1.0-1ubuntu2", None, ""),
        ("1.0-2", None, "holdback-replaced?"),
        ("1.1-1", Some("1.1-1"), "holdback-downgrade?"),
        (
            "1.1-2",
            Some("1.1-1"),
            "holdback-downgrade?, holdback-replaced?",
        ),
    ] {
        let mut holdback = entries(&["6.1 holdback 1.0-1~u14.04+mos1"]);
        holdback[0].replaces = broken_version.map(str::to_owned);

        let report = audit_with_base(&holdback, base_version);

        assert_eq!(summary(&report.findings), expected);
        assert_eq!(report.packages[0].class, Some(Class::Holdback));
    }
}

#[test]
fn a_new_binary_of_a_changed_source_is_not_specific() {
    // The source package becomes a second binary, which the base does not have.
    let mut binaries = entries(&[PRIMARY[0]]);
    binaries[1].name = "libqemu2".into();
    binaries[1].arch = "amd64".into();

    let report = audit_with_base(&binaries, "2.0-1");

    let classes: Vec<_> = report
        .packages
        .iter()
        .map(|package| package.class)
        .collect();
    assert_eq!(classes, [Some(Class::Upgraded); 2]);
    assert_eq!(
        summary(&report.findings),
        "missing-source?, missing-source?"
    );
}
