use fastrand::Rng;
use mos_versioning::{Class, compare};

use crate::*;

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
        ("1.0-1~deb12u1", "u14.04", "1.0-1~~u14.04+mos1"),
        ("1.0-1~cloud0", "u14.04", "1.0-1~~u14.04+mos1"),
        ("1.0-1+deb12u1", "d12", "1.0-1~d12+mos1"),
        ("1.0-1+b2", "d12", "1.0-1+b2~d12+mos1"),
        ("13.4", "d12", "13.4-0~d12+mos1"),
        ("0~git1.a1deb34-2", "d12", "0~git1.a1deb34-2~d12+mos1"),
        ("2:1.5.3-60.el7_0.2", "el7", "2:1.5.3-60~el7.mos1"),
        ("1.0-0.1.rc1.el7.centos", "el7", "1.0-0.1.rc1~el7.mos1"),
        ("1.0^git2-4.module+el8.1.0+9", "el8", "1.0^git2-4~el8.mos1"),
    ] {
        assert_eq!(
            policy
                .derive(policy.kind_of_distro(distro), upstream, distro)
                .unwrap()
                .to_string(),
            expected
        );
    }
    assert_eq!(
        policy
            .new_version(Kind::Deb, "6.1", "u14.04")
            .unwrap()
            .to_string(),
        "6.1-0~u14.04+mos1"
    );
    for (upstream, distro, reason) in [
        (
            "12.4+deb12u1",
            "d12",
            "the software version itself has the trademark \"deb\"",
        ),
        ("1.0-1", "ubuntu14", "without a trademark"),
        ("1.0-1~u14.04+mos1", "u14.04", "ask for the next"),
        ("v1", "u14.04", "a Debian version"),
    ] {
        assert!(
            policy
                .derive(Kind::Deb, upstream, distro)
                .unwrap_err()
                .to_string()
                .contains(reason)
        );
    }
}

#[test]
fn later_versions_follow_as_specified() {
    let policy = Policy::default();
    let parse = |text: &str| policy.parse(Kind::Deb, text).unwrap();
    let next = |text: &str, upstream| {
        policy
            .next(&parse(text), upstream)
            .map(|own| own.to_string())
    };
    assert_eq!(
        next("6.14.0-2.3~u14.04+mos1", None).unwrap(),
        "6.14.0-2.3~u14.04+mos2"
    );
    assert_eq!(
        next("6.14.0-2.3~u14.04+mos2", Some("6.14.0-2.3ubuntu5")).unwrap(),
        "6.14.0-2.3~u14.04+mos3"
    );
    assert_eq!(
        next("6.14.0-2.3~u14.04+mos3", Some("6.14.0-3ubuntu1")).unwrap(),
        "6.14.0-3~u14.04+mos1"
    );
    assert!(
        next("6.14.0-3~u14.04+mos1", Some("6.14.0-2"))
            .unwrap_err()
            .to_string()
            .contains("downgrade")
    );
    for series in ["6.1", "7.0"] {
        let update = parse("2.1.0-1~u14.04+mos1")
            .update(&release(series))
            .unwrap();
        assert_eq!(
            update.to_string(),
            format!("2.1.0-1~u14.04+mos1+mos{series}+1")
        );
        assert_eq!(
            update.update(&release(series)).unwrap().to_string(),
            format!("2.1.0-1~u14.04+mos1+mos{series}+2")
        );
        for current in ["2.1.0-1~u14.04+mos2", "2.2+dfsg-5exp~u14.04+mos3"] {
            let backport = parse(current).backport(&release(series)).unwrap();
            assert_eq!(backport.to_string(), format!("{current}~mos{series}+1"));
            assert_eq!(
                backport.backport(&release(series)).unwrap().to_string(),
                format!("{current}~mos{series}+2")
            );
        }
    }
    assert!(
        ["6.0", "6.0.1", "6.1", "6.1.1", "6.1.2", "7.0", "10.0"]
            .map(release)
            .is_sorted()
    );
}

fn random_text(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..most))
        .map(|_| pieces[rng.usize(..pieces.len())])
        .collect()
}

#[test]
fn a_derived_version_sorts_below_its_upstream_and_each_next_above_the_last() {
    let (policy, mut rng, mut derived) = (Policy::default(), Rng::with_seed(1), 0);
    for _ in 0..4000 {
        let (kind, distro) = [(Kind::Deb, "u14.04"), (Kind::Rpm, "el7")][rng.usize(..2)];
        let pieces = [
            "0", "1", "12", ".", "+", "~", "~", "a", "z", "ubuntu", "deb", "cloud", ".el7", "+b1",
            "mos",
        ];
        let (software, revision) = (
            random_text(&mut rng, &pieces[..9], 4),
            random_text(&mut rng, &pieces, 6),
        );
        let upstream = format!(
            "{}1{software}-{}{revision}",
            ["", "2:"][rng.usize(..2)],
            rng.u8(..3)
        );
        let mut version = policy.derive(kind, &upstream, distro).unwrap();
        derived += usize::from(version.revision.ends_with('~'));
        for _ in 0..6 {
            let (text, series) = (version.to_string(), release(["6.1", "7.0"][rng.usize(..2)]));
            assert!(
                compare(kind, &text, &upstream).is_lt(),
                "{text} is not below {upstream}"
            );
            assert_eq!(policy.parse(kind, &text).unwrap(), version);
            assert_eq!(
                told(
                    &[
                        policy.check_version(kind, &text, None),
                        policy.check_against_base(kind, &text, &[&upstream], false)
                    ]
                    .concat()
                ),
                ""
            );
            let later = policy.next(&version, Some(&upstream)).unwrap();
            let backport = later.backport(&series).unwrap();
            assert!(compare(kind, &backport.to_string(), &later.to_string()).is_lt());
            version = [later, backport, version.update(&series).unwrap()][rng.usize(..3)].clone();
            assert!(
                compare(kind, &version.to_string(), &text).is_gt(),
                "{version} is not above {text}"
            );
        }
    }
    assert!(derived > 50, "{derived} needed a tilde");
}

#[test]
fn versions_are_classified_and_checked() {
    let policy = Policy::default();
    for (version, base, class, expected) in [
        (
            "1.0-2ubuntu1",
            "1.0-2ubuntu1",
            Class::Upstream,
            "unmodified-upstream 1.0-2~u14.04+mos1",
        ),
        ("6.1-0~u14.04+mos1", "", Class::Specific, ""),
        (
            "6.1-1~u14.04+mos2",
            "",
            Class::Specific,
            "specific-revision? 6.1-0~u14.04+mos2",
        ),
        (
            "1.0-2~u14.04+mos1",
            "1.0-1 1.0-2ubuntu1",
            Class::Divergent,
            "",
        ),
        ("1.10-1~u14.04+mos1", "1.9-2", Class::Upgraded, ""),
        (
            "1:1.10-1~u14.04+mos1",
            "1.9-2",
            Class::Upgraded,
            "needless-epoch? 1.10-1~u14.04+mos1",
        ),
        (
            "0.9-1~u14.04+mos1",
            "1.0-2",
            Class::Divergent,
            "software-downgrade 1.0-2~u14.04+mos1",
        ),
        (
            "1.0-1~u14.04+mos1",
            "1.0-1~cloud0",
            Class::Divergent,
            "blocks-upstream 1.0-1~~u14.04+mos1",
        ),
    ] {
        let base: Vec<&str> = base.split_whitespace().collect();
        assert_eq!(Class::of(Kind::Deb, version, &base, false), class);
        assert_eq!(
            told(&policy.check_against_base(Kind::Deb, version, &base, false)),
            expected
        );
    }
    for (version, expected) in [
        ("1.0-2", "version-format 1.0-2~u14.04+mos1"),
        (
            "1.0-2ubuntu1~u14.04+mos3",
            "version-trademark 1.0-2~u14.04+mos3",
        ),
        ("1.0-2~u14.04+mos0", "version-format"),
        ("1.0-2~u12.04+mos1", "version-distro?"),
    ] {
        assert_eq!(
            told(&policy.check_version(Kind::Deb, version, Some(&release("6.1")))),
            expected
        );
    }
}
