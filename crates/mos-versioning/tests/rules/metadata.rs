//! Linting maintainers and changelogs, and writing entries that pass.

use apt_format::{ChangelogEntry, stanzas};
use mos_versioning::{Expectation, Metadata, NewEntry, Rule};

use crate::*;

const TEAM: &str = "Mirantis OpenStack Team <mos@mirantis.com>";
const HASH: &str = "0123456789abcdef0123456789abcdef01234567";

fn lint(maintainer: &str, changelog: &str) -> String {
    let control = format!("Source: keystone\nMaintainer: {maintainer}\n");
    let package = Metadata::of_deb(stanzas(&control).next().unwrap(), Ok(changelog));
    let report = Policy::default().lint(&package, &Expectation::default(), "test");
    summary(&report.findings)
}

fn new_entry() -> NewEntry {
    let version = Policy::default()
        .parse(Kind::Deb, "2014.2.3-1~u14.04+mos1")
        .unwrap();
    let mut entry = NewEntry::new("keystone", version, release("6.1"), HASH);
    entry.source_commit = Some(HASH.replace('0', "f"));
    entry.time = 1_426_975_681;
    entry
}

fn text_of(entry: &NewEntry) -> String {
    Policy::default().changelog_entry(entry).unwrap()
}

#[test]
fn the_form_of_the_specifications_example_is_read_with_warnings() {
    let valid = text_of(&new_entry());
    assert!(valid.ends_with(&format!("\n -- {TEAM}  Sat, 21 Mar 2015 22:08:01 +0000\n")));
    // The example lacks a space at the start of each line, and one before the date.
    let sloppy = valid.replace("\n ", "\n").replace(">  ", "> ");

    let (read, _departures) = ChangelogEntry::read_first(&sloppy).unwrap();

    assert_eq!(read.to_string(), valid);
    assert_eq!(lint(TEAM, &valid), "");
    assert_eq!(lint(TEAM, &sloppy), ["changelog-syntax?"; 3].join(", "));
}

#[test]
fn each_requirement_is_checked() {
    let valid = text_of(&new_entry());
    let vague_backport = "* Backported from Ubuntu 14.10.\n  * Source";
    let full_backport = "* Backport from Ubuntu of keystone_2014.2.3-1ubuntu2 \
                         (https://example.com/k)\n  * Source";

    for (old, new, expected) in [
        (" mos6.1;", " trusty;", "changelog-release"),
        ("+mos1)", "+mos1+mos7.0+1)", "changelog-release"),
        (TEAM, "Someone <a@example.com>", "changelog-organization"),
        (HASH, "0123abc", "changelog-commit"),
        ("Build commit", "Other", "changelog-commit"),
        ("Source commit", "Backported the fix of commit", ""),
        ("* Source", vague_backport, "backport-origin, backport-url"),
        ("* Source", full_backport, ""),
        (" -- ", " ", "changelog-syntax"),
    ] {
        assert_eq!(lint(TEAM, &valid.replace(old, new)), expected, "{new}");
    }
    assert_eq!(lint("Someone <a@example.com>", &valid), "maintainer");
}

#[test]
fn any_message_stays_text_in_a_valid_entry() {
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
    let mut rng = fastrand::Rng::with_seed(1);

    for _ in 0..500 {
        let mut entry = new_entry();
        entry.messages = vec![random_text(&mut rng, &pieces, 8)];
        if rng.bool() {
            entry.backport = Some((
                "2014.2.3-1ubuntu1".into(),
                "https://example.com/pool".into(),
            ));
        }

        let text = text_of(&entry);
        assert_eq!(lint(TEAM, &text), "", "{text}");
    }
}

#[test]
fn a_backports_url_loses_its_password_but_keeps_an_ssh_user() {
    for (given, written) in [
        ("https://ci:p/w@example.com/k", "https://example.com/k"),
        ("ssh://git:secret@example.com/k", "ssh://example.com/k"),
        ("ssh://git@example.com/k", "ssh://git@example.com/k"),
    ] {
        let mut entry = new_entry();
        entry.backport = Some(("2014.2.3-1ubuntu1".into(), given.into()));

        assert!(
            text_of(&entry).contains(&format!("Backport URL: {written}\n")),
            "{given}"
        );
    }
}

#[test]
fn a_finding_is_shown_on_one_line() {
    let finding = Finding::error(Rule::Maintainer, "one\ntwo").at("a\rb.deb");

    assert_eq!(finding.to_string(), "a b.deb: error [maintainer] one two");
}
