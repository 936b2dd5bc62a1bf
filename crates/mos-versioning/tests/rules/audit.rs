use std::collections::BTreeMap;

use mos_versioning::{BaseVersions, Class, Entry, Rule};

use crate::*;

/// `RELEASE POCKET VERSION` of qemu, each with its source.
fn entries(lines: &[&str]) -> Vec<Entry> {
    let entry = |line: &&str| {
        let [series, pocket, version] = line.split(' ').collect::<Vec<_>>().try_into().unwrap();
        ["amd64", "source"].map(|arch| {
            Entry::new(
                Kind::Deb,
                &release(series),
                pocket.parse().unwrap(),
                "qemu",
                version,
                arch,
            )
        })
    };
    lines.iter().flat_map(entry).collect()
}

const PRIMARY: [&str; 2] = [
    "6.1 primary 2.1.0-1~u14.04+mos1",
    "7.0 primary 2.1.0-1~u14.04+mos1",
];

#[test]
fn the_specified_progressions_pass_and_a_release_without_its_update_does_not() {
    let audit = |lines: &[&str]| {
        told(
            &Policy::default()
                .audit(&entries(&[&PRIMARY, lines].concat()), &BTreeMap::new())
                .findings,
        )
    };
    for (latest, stem) in [
        ("2.1.0-1~u14.04+mos2", "2.1.0-1~u14.04+mos1+"),
        ("2.1.0-1~u14.04+mos2", "2.1.0-1~u14.04+mos2~"),
        ("2.2+dfsg-5exp~u14.04+mos3", "2.2+dfsg-5exp~u14.04+mos3~"),
    ] {
        let lines = [
            format!("7.1 primary {latest}"),
            format!("6.1 updates {stem}mos6.1+1"),
            format!("7.0 security {stem}mos7.0+1"),
        ];
        assert_eq!(audit(&[&lines[0], &lines[1], &lines[2]]), "");
        assert!(audit(&[&lines[0], &lines[1]]).starts_with("release-downgrade 2."));
    }
    assert_eq!(
        audit(&["7.0 updates 2.1.0-1~u14.04+mos1~mos7.0+1"]),
        "release-downgrade 2.1.0-1~u14.04+mos1+mos7.0+1"
    );
    assert_eq!(
        audit(&["7.0 updates 2.1.0-1~u14.04+mos2"]),
        "update-form 2.1.0-1~u14.04+mos2~mos7.0+1"
    );
    assert_eq!(
        audit(&["7.0 updates 2.1.0-1~u14.04+mos2+mos7.0+1"]),
        "update-form 2.1.0-1~u14.04+mos1+mos7.0+1"
    );
}

#[test]
fn an_arrival_is_held_against_earlier_releases_and_warns_of_later_ones() {
    let admit = |line: &str| {
        told(
            &Policy::default()
                .admit(
                    &entries(&[line]),
                    &entries(&PRIMARY),
                    None,
                    line.starts_with('6'),
                )
                .findings,
        )
    };
    assert_eq!(
        admit("7.1 proposed 2.0-1~u14.04+mos1"),
        "release-downgrade 2.1.0-1~u14.04+mos2"
    );
    assert_eq!(admit("7.1 holdback 2.0-1~u14.04+mos1"), "");
    assert_eq!(
        admit("6.1 updates 2.1.0-1~u14.04+mos1+mos6.1+1"),
        "release-downgrade?"
    );
}

#[test]
fn holdbacks_are_reported_once_the_base_has_moved_on() {
    for (base, replaces, expected) in [
        ("1.0-1ubuntu2", None, ""),
        ("1.0-2", None, "holdback-replaced?"),
        ("1.1-1", Some("1.1-1"), "holdback-downgrade?"),
        (
            "1.1-2",
            Some("1.1-1"),
            "holdback-downgrade?, holdback-replaced?",
        ),
    ] {
        let mut held = entries(&["6.1 holdback 1.0-1~u14.04+mos1"]);
        held[0].replaces = replaces.map(str::to_owned);
        let base = BaseVersions::from([("qemu".into(), vec![base.into()])]);
        let report = Policy::default().audit(&held, &[(release("6.1"), &base)].into());
        assert_eq!(
            (told(&report.findings).as_str(), report.packages[0].class),
            (expected, Some(Class::Holdback))
        );
    }
}

#[test]
fn a_new_binary_of_a_changed_source_is_not_specific() {
    let mut all = entries(&[PRIMARY[0]]);
    (all[1].name, all[1].arch) = ("libqemu2".into(), "amd64".into());
    let base = BaseVersions::from([("qemu".into(), vec!["2.0-1".into()])]);
    let report = Policy::default().audit(&all, &[(release("6.1"), &base)].into());
    assert!(
        report
            .packages
            .iter()
            .all(|own| own.class == Some(Class::Upgraded))
    );
    assert_eq!(
        report
            .findings
            .iter()
            .map(|own| own.rule)
            .collect::<Vec<_>>(),
        [Rule::MissingSource; 2]
    );
}
