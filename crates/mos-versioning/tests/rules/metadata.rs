use apt_format::{ChangelogEntry, stanzas};
use mos_versioning::{Expectation, Metadata, NewEntry};

use crate::*;

const TEAM: &str = "Mirantis OpenStack Team <mos@mirantis.com>";
const HASH: &str = "0123456789abcdef0123456789abcdef01234567";

fn lint(maintainer: &str, changelog: &str) -> String {
    let control = format!("Source: keystone\nMaintainer: {maintainer}\n");
    let package = Metadata::of_deb(stanzas(&control).next().unwrap(), Ok(changelog));
    told(
        &Policy::default()
            .lint(&package, &Expectation::default(), "test")
            .findings,
    )
}

fn entry() -> NewEntry {
    let version = Policy::default()
        .parse(Kind::Deb, "2014.2.3-1~u14.04+mos1")
        .unwrap();
    let mut entry = NewEntry::new("keystone", version, release("6.1"), HASH);
    (entry.source_commit, entry.time) = (Some(HASH.replace('0', "f")), 1_426_975_681);
    entry
}

#[test]
fn the_form_of_the_specifications_example_is_read_with_warnings() {
    let valid = Policy::default().changelog_entry(&entry()).unwrap();
    assert!(valid.ends_with(&format!("\n -- {TEAM}  Sat, 21 Mar 2015 22:08:01 +0000\n")));
    let sloppy = valid.replace("\n ", "\n").replace(">  ", "> ");
    assert_eq!(
        [lint(TEAM, &valid), lint(TEAM, &sloppy)],
        ["".to_owned(), ["changelog-syntax?"; 3].join(", ")]
    );
    assert_eq!(
        ChangelogEntry::read_first(&sloppy).unwrap().0.to_string(),
        valid
    );
}

#[test]
fn each_requirement_is_checked() {
    let valid = Policy::default().changelog_entry(&entry()).unwrap();
    for (old, new, expected) in [
        (" mos6.1;", " trusty;", "changelog-release"),
        ("+mos1)", "+mos1+mos7.0+1)", "changelog-release"),
        (TEAM, "Someone <a@example.com>", "changelog-organization"),
        (HASH, "0123abc", "changelog-commit"),
        ("Build commit", "Other", "changelog-commit"),
        ("Source commit", "Backported the fix of commit", ""),
        (
            "* Source",
            "* Backported from Ubuntu 14.10.\n  * Source",
            "backport-origin, backport-url",
        ),
        (
            "* Source",
            "* Backport from Ubuntu of keystone_2014.2.3-1ubuntu2 (https://example.com/k)\n  * Source",
            "",
        ),
        (" -- ", " ", "changelog-syntax"),
    ] {
        assert_eq!(lint(TEAM, &valid.replace(old, new)), expected, "{new}");
    }
    assert_eq!(lint("Someone <a@example.com>", &valid), "maintainer");
}

#[test]
fn any_message_stays_text_in_a_valid_entry() {
    let (policy, mut rng) = (Policy::default(), fastrand::Rng::with_seed(1));
    let pieces = [
        "x",
        " ",
        "\n",
        "\r",
        "é",
        "%{a}",
        "* ",
        " -- A <a@b>  now",
        "k (1) s; urgency=low",
        "#",
    ];
    for _ in 0..500 {
        let mut new = entry();
        new.messages = vec![
            (0..rng.usize(..8))
                .map(|_| pieces[rng.usize(..pieces.len())])
                .collect(),
        ];
        new.backport = rng.bool().then(|| {
            (
                "2014.2.3-1ubuntu1".into(),
                "https://example.com/pool".into(),
            )
        });
        let text = policy.changelog_entry(&new).unwrap();
        assert_eq!(lint(TEAM, &text), "", "{text}");
    }
}
