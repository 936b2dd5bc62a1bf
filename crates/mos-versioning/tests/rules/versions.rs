//! Deriving, raising and checking single versions.

use fastrand::Rng;
use mos_versioning::{Class, Version, compare};

use crate::*;

fn parse(text: &str) -> Version {
    Policy::default().parse(Kind::Deb, text).unwrap()
}

#[test]
fn versions_are_derived_as_specified() {
    let policy = Policy::default();

    for (upstream, distro, expected) in [
        ("2.1.0-1", "u14.04", "2.1.0-1~u14.04+mos1"),
        ("6.14.0-2.3ubuntu4", "u14.04", "6.14.0-2.3~u14.04+mos1"),
        ("6.14.0-3ubuntu1", "u14.04", "6.14.0-3~u14.04+mos1"),
        (
            "2.2+dfsg-5expubuntu9",
            "u14.04",
            "2.2+dfsg-5exp~u14.04+mos1",
        ),
        (
            "1:2014.2-0ubuntu1~cloud0",
            "u14.04",
            "1:2014.2-0~u14.04+mos1",
        ),
        // `~u` sorts above `~d` and `~c`, so these need a second tilde.
        ("1.0-1~deb12u1", "u14.04", "1.0-1~~u14.04+mos1"),
        ("1.0-1~cloud0", "u14.04", "1.0-1~~u14.04+mos1"),
        ("1.0-1+deb12u1", "d12", "1.0-1~d12+mos1"),
        ("1.0-1+b2", "d12", "1.0-1+b2~d12+mos1"),
        ("13.4", "d12", "13.4-0~d12+mos1"),
        // The `deb` in a commit hash is no trademark.
        ("0~git1.a1deb34-2", "d12", "0~git1.a1deb34-2~d12+mos1"),
        ("2:1.5.3-60.el7_0.2", "el7", "2:1.5.3-60~el7.mos1"),
        ("1.0-0.1.rc1.el7.centos", "el7", "1.0-0.1.rc1~el7.mos1"),
        ("1.0^git2-4.module+el8.1.0+9", "el8", "1.0^git2-4~el8.mos1"),
    ] {
        let derived = policy.derive(policy.kind_of_distro(distro), upstream, distro);
        assert_eq!(derived.unwrap().to_string(), expected);
    }
}

#[test]
fn a_package_of_the_vendors_own_has_revision_0() {
    let version = Policy::default().new_version(Kind::Deb, "6.1", "u14.04");

    assert_eq!(version.unwrap().to_string(), "6.1-0~u14.04+mos1");
}

#[test]
fn a_version_that_cannot_be_derived_is_refused_with_the_reason() {
    let policy = Policy::default();

    for (upstream, distro, reason) in [
        (
            "12.4+deb12u1-1",
            "d12",
            "the software version itself has the trademark \"deb\"",
        ),
        ("1.0-1", "ubuntu14", "without a trademark"),
        ("1.0-1~u14.04+mos1", "u14.04", "ask for the next"),
        ("v1", "u14.04", "a Debian version"),
    ] {
        let error = policy.derive(Kind::Deb, upstream, distro).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn the_subrevision_starts_again_only_on_a_new_upstream_revision() {
    let policy = Policy::default();

    for (current, upstream, expected) in [
        ("6.14.0-2.3~u14.04+mos1", None, "6.14.0-2.3~u14.04+mos2"),
        (
            "6.14.0-2.3~u14.04+mos2",
            Some("6.14.0-2.3ubuntu5"),
            "6.14.0-2.3~u14.04+mos3",
        ),
        (
            "6.14.0-2.3~u14.04+mos3",
            Some("6.14.0-3ubuntu1"),
            "6.14.0-3~u14.04+mos1",
        ),
    ] {
        let next = policy.next(&parse(current), upstream).unwrap();
        assert_eq!(next.to_string(), expected);
    }
}

#[test]
fn an_older_upstream_is_refused_as_a_downgrade() {
    let current = parse("6.14.0-3~u14.04+mos1");

    let error = Policy::default()
        .next(&current, Some("6.14.0-2"))
        .unwrap_err();

    assert!(matches!(error, Error::Impossible { cause, .. } if cause.contains("downgrade")));
}

#[test]
fn a_second_update_or_backport_raises_the_number_of_the_first() {
    for number in ["6.1", "7.0"] {
        let release = release(number);

        let first = parse("2.1.0-1~u14.04+mos1").update(&release).unwrap();
        let second = first.update(&release).unwrap();
        assert_eq!(
            first.to_string(),
            format!("2.1.0-1~u14.04+mos1+mos{number}+1")
        );
        assert_eq!(
            second.to_string(),
            format!("2.1.0-1~u14.04+mos1+mos{number}+2")
        );

        for current in ["2.1.0-1~u14.04+mos2", "2.2+dfsg-5exp~u14.04+mos3"] {
            let first = parse(current).backport(&release).unwrap();
            let second = first.backport(&release).unwrap();
            assert_eq!(first.to_string(), format!("{current}~mos{number}+1"));
            assert_eq!(second.to_string(), format!("{current}~mos{number}+2"));
        }
    }
}

#[test]
fn releases_are_ordered_by_their_numbers() {
    let releases = ["6.0", "6.0.1", "6.1", "6.1.1", "6.1.2", "7.0", "10.0"].map(release);

    assert!(releases.is_sorted());
}

/// Returns a version whose revision, but not its software version, may have trademarks.
fn random_upstream(rng: &mut Rng) -> String {
    let plain = ["0", "1", "12", ".", "+", "~", "~", "a", "z"];
    let marks = ["ubuntu", "deb", "cloud", ".el7", "+b1", "mos"];

    let software = random_text(rng, &plain, 4);
    let revision = random_text(rng, &[&plain[..], &marks].concat(), 6);
    let epoch = ["", "2:"][rng.usize(..2)];
    format!("{epoch}1{software}-{}{revision}", rng.u8(..3))
}

#[track_caller]
fn assert_below(kind: Kind, lower: impl ToString, higher: impl ToString) {
    let lower = lower.to_string();
    let higher = higher.to_string();
    assert!(
        compare(kind, &lower, &higher).is_lt(),
        "{lower} is not below {higher}"
    );
}

#[test]
fn a_derived_version_sorts_below_its_upstream_and_each_next_above_the_last() {
    let policy = Policy::default();
    let mut rng = Rng::with_seed(1);
    let mut with_extra_tilde = 0;

    for _ in 0..4000 {
        let (kind, distro) = [(Kind::Deb, "u14.04"), (Kind::Rpm, "el7")][rng.usize(..2)];
        let upstream = random_upstream(&mut rng);
        let mut version = policy.derive(kind, &upstream, distro).unwrap();
        if version.revision.ends_with('~') {
            with_extra_tilde += 1;
        }

        // Each round checks the version, and then goes on to one of its three successors.
        for _ in 0..6 {
            let text = version.to_string();
            assert_below(kind, &text, &upstream);
            assert_eq!(policy.parse(kind, &text).unwrap(), version);
            assert_eq!(policy.check_version(kind, &text, None), []);
            assert_eq!(
                policy.check_against_base(kind, &text, &[&upstream], false),
                []
            );

            let release = release(["6.1", "7.0"][rng.usize(..2)]);
            let next = policy.next(&version, Some(&upstream)).unwrap();
            let backport = next.backport(&release).unwrap();
            let update = version.update(&release).unwrap();
            assert_below(kind, &backport, &next);

            version = [next, backport, update][rng.usize(..3)].clone();
            assert_below(kind, &text, &version);
        }
    }

    assert!(with_extra_tilde > 50, "{with_extra_tilde} needed a tilde");
}

/// `base` has the base distribution's versions, with spaces between them.
#[track_caller]
fn assert_against_base(version: &str, base: &str, class: Class, findings: &str) {
    let base: Vec<&str> = base.split_whitespace().collect();
    let found = Policy::default().check_against_base(Kind::Deb, version, &base, false);

    assert_eq!(Class::of(Kind::Deb, version, &base, false), class);
    assert_eq!(summary(&found), findings);
}

#[test]
fn a_right_version_is_classified_without_findings() {
    assert_against_base("6.1-0~u14.04+mos1", "", Class::Specific, "");
    assert_against_base(
        "1.0-2~u14.04+mos1",
        "1.0-1 1.0-2ubuntu1",
        Class::Divergent,
        "",
    );
    assert_against_base("1.10-1~u14.04+mos1", "1.9-2", Class::Upgraded, "");
}

#[test]
fn a_package_of_the_base_itself_is_reported() {
    assert_against_base(
        "1.0-2ubuntu1",
        "1.0-2ubuntu1",
        Class::Upstream,
        "unmodified-upstream 1.0-2~u14.04+mos1",
    );
}

#[test]
fn a_needless_revision_or_epoch_is_a_warning() {
    assert_against_base(
        "6.1-1~u14.04+mos2",
        "",
        Class::Specific,
        "specific-revision? 6.1-0~u14.04+mos2",
    );
    assert_against_base(
        "1:1.10-1~u14.04+mos1",
        "1.9-2",
        Class::Upgraded,
        "needless-epoch? 1.10-1~u14.04+mos1",
    );
}

#[test]
fn older_software_and_a_version_above_the_bases_are_errors() {
    assert_against_base(
        "0.9-1~u14.04+mos1",
        "1.0-2",
        Class::Divergent,
        "software-downgrade 1.0-2~u14.04+mos1",
    );
    assert_against_base(
        "1.0-1~u14.04+mos1",
        "1.0-1~cloud0",
        Class::Divergent,
        "blocks-upstream 1.0-1~~u14.04+mos1",
    );
}

#[test]
fn the_form_of_a_version_is_checked_for_its_release() {
    let policy = Policy::default();

    for (version, expected) in [
        ("1.0-2", "version-format 1.0-2~u14.04+mos1"),
        (
            "1.0-2ubuntu1~u14.04+mos3",
            "version-trademark 1.0-2~u14.04+mos3",
        ),
        ("1.0-2~u14.04+mos0", "version-format"),
        ("1.0-2~u12.04+mos1", "version-distro?"),
    ] {
        let findings = policy.check_version(Kind::Deb, version, Some(&release("6.1")));
        assert_eq!(summary(&findings), expected);
    }
}
