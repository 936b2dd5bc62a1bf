//! Vendors whose versions, releases and rules are not those of MOS.

use mos_versioning::{Input, Rule, Version, compare};

use crate::*;

fn example(name: &str) -> Policy {
    let path = format!(
        "{}/../../fixtures/policies/{name}.yaml",
        env!("CARGO_MANIFEST_DIR")
    );
    let checked = Policy::read(&Input::open(path).unwrap()).unwrap();
    assert!(checked.warnings.is_empty());
    checked.value
}

fn policy(text: &str) -> Policy {
    Policy::read(&Input::from_bytes("policy.yaml", text.to_owned()))
        .unwrap()
        .value
}

#[test]
fn each_example_policy_derives_its_shape_and_passes_its_own_rules() {
    for (name, upstream, expected) in [
        ("rpt", "1:1.2-3+deb12u1", "1:1.2-3+deb12u1+rpt1"),
        ("rpt", "12.4+deb12u5", "12.4+deb12u5+rpt1"),
        ("devuan", "1.2-3", "1.2-3+devuan1"),
        ("cloud", "1.2-0ubuntu1", "1.2-0ubuntu1~cloud0"),
        ("kali", "2024.1", "2024.1+kali1"),
        ("pve", "1.2-3", "1.2-pve1"),
        ("alma", "1.2-3.el9_4", "1.2-3.el9_4.alma.1"),
    ] {
        let policy = example(name);
        let kind = policy.kind_of(upstream);

        let version = policy
            .derive(kind, upstream, policy.usual_distro(kind))
            .unwrap();
        let next = policy.next(&version, None).unwrap();

        assert_eq!(version.to_string(), expected);
        assert_eq!(policy.parse(kind, expected).unwrap(), version);
        assert!(compare(kind, &next.to_string(), expected).is_gt());
        assert_eq!(summary(&policy.check_version(kind, expected, None)), "");
        assert_eq!(
            summary(&policy.check_against_base(kind, expected, &[upstream], false)),
            ""
        );
        assert_eq!(
            serde_json::from_value::<Version>(serde_json::json!(version)).unwrap(),
            version
        );
        assert_eq!(
            serde_json::from_value::<Policy>(serde_json::json!(policy)).unwrap(),
            policy
        );
    }
}

#[test]
fn a_native_package_stays_native_and_below_its_upstream() {
    let policy = Policy::default();

    let version = policy
        .derive(Kind::Deb, "12.4+deb12u5", "d12")
        .unwrap()
        .to_string();

    assert_eq!(version, "12.4~d12+mos1");
    assert_eq!(
        summary(&policy.check_against_base(Kind::Deb, &version, &["12.4+deb12u5"], false)),
        ""
    );
}

#[test]
fn codenames_are_in_the_order_of_the_policy() {
    let policy = policy(
        "releases: [{name: bullseye, deb: &d {distro: d11, folder: d}}, {name: bookworm, deb: *d}]",
    );

    assert!(
        policy
            .compare_releases(&release("bullseye"), &release("bookworm"))
            .is_lt()
    );
    assert_eq!(
        policy.release_in_name("mosbookworm-updates"),
        Some(release("bookworm"))
    );
    assert_eq!(policy.release_in_name("mosquitto"), None);
    assert!(release("24.04") < release("24.10"));
}

#[test]
fn a_waiver_holds_only_for_its_packages() {
    let policy =
        policy("waivers: [{rule: maintainer, level: warning, packages: tool, reason: Adopted}]");
    let waived = |name| {
        let mut findings = vec![Finding::error(Rule::Maintainer, "it is another")];
        policy.apply_waivers(&mut findings, &[name]);
        findings[0].to_string()
    };

    assert_eq!(
        waived("tool"),
        "warning [maintainer] it is another (waived: Adopted)"
    );
    assert_eq!(waived("other"), "error [maintainer] it is another");
}

#[test]
fn another_vendor_does_not_inherit_the_maintainer() {
    assert_eq!(policy("vendor: acme").maintainer, "");
    assert_eq!(
        policy("{vendor: acme, maintainers: [A <a@b>, B <b@b>]}").maintainer,
        "A <a@b>"
    );
}
