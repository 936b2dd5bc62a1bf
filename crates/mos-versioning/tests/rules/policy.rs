use config_input::Input;
use mos_versioning::{Sources, policy_schema};
use serde_json::json;

use crate::*;

#[test]
fn another_vendor_gets_its_own_versions_and_the_schema_agrees() {
    let example = policy_schema()["examples"][0].clone();
    let policy = Policy::read(&Input::from_bytes("p", example.to_string()))
        .unwrap()
        .value;
    let version = policy
        .version_after("1.0-1+deb12u1", &release("2.0"))
        .unwrap();
    assert_eq!(
        version.update(&release("1.0")).unwrap().to_string(),
        "1.0-1~d12+acme1+acme1.0+1"
    );
    for (file, is_valid) in [
        (example, true),
        (json!({"trademarks": "Rocky", "colour": 1}), true),
        (json!({"version": 2}), false),
        (json!({"vendor": "m-1"}), false),
        (json!({"maintainer": "nobody"}), false),
        (json!({"releases": [{"name": "1"}]}), false),
        (
            json!({"releases": [{"name": "1", "rpm": {"distro": "el9", "folder": "../up"}}]}),
            false,
        ),
    ] {
        let verdicts = [
            Policy::read(&Input::from_bytes("p", file.to_string())).is_ok(),
            jsonschema::is_valid(&policy_schema(), &file),
        ];
        assert_eq!(verdicts, [is_valid; 2], "{file}");
    }
}

#[test]
fn priorities_put_developers_over_holdback_over_the_vendor_over_the_base() {
    let mut sources = Sources::default();
    (sources.mirror, sources.base, sources.base_proposed) =
        (Some("/m".into()), Some("/b/".into()), true);
    sources.developer.push("/d".into());
    let listed = |kind| {
        let repositories = Policy::default()
            .repositories(kind, &release("7.0"), &sources)
            .unwrap();
        repositories
            .iter()
            .map(|own| {
                format!(
                    "{} {}",
                    if kind == Kind::Deb {
                        own.name.clone()
                    } else {
                        own.uri.to_string()
                    },
                    own.priority
                )
            })
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(
        listed(Kind::Deb),
        "developer1 1200, mos7.0-holdback 1100, mos7.0 1050, mos7.0-updates 1050, mos7.0-security 1050, \
         trusty 500, trusty-updates 500, trusty-security 500, trusty-proposed 500"
    );
    assert_eq!(
        listed(Kind::Rpm),
        "/d 5, /m/centos-7/mos7.0/holdback/x86_64 10, /m/centos-7/mos7.0/os/x86_64 20, /m/centos-7/mos7.0/updates/x86_64 20, \
         /b/7/os/x86_64 99, /b/7/updates/x86_64 99, /b/7/fasttrack/x86_64 99"
    );
}
