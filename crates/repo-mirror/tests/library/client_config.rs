//! The files for apt and dnf.

use repo_mirror::ConfigTarget;

use crate::*;

/// The text of the file with this suffix.
#[track_caller]
fn content(mirror: &Mirror, target: &ConfigTarget, suffix: &str) -> String {
    let files = mirror.client_config(target).unwrap();
    let file = files.into_iter().find(|file| file.name.ends_with(suffix));
    file.unwrap().content
}

fn with_keyring(path: &str) -> ConfigTarget {
    let mut target = ConfigTarget::default();
    target.keyring = Some(path.into());
    target
}

fn served_at(base_url: &str) -> ConfigTarget {
    let mut target = ConfigTarget::default();
    target.mirror = true;
    target.base_url = Some(base_url.to_owned());
    target
}

/// One without a priority needs no `Release`, so nothing is fetched from this URL.
fn remote(kind: &str) -> Value {
    json!({"name": kind, "type": kind, "uri": "https://me:s3cret@example.com/repo"})
}

#[test]
fn only_a_repository_that_states_a_priority_gets_a_pin() {
    let workspace = Workspace::new();
    let distribution = workspace.flat_repository("distribution", &["app"]);
    let mut ours = workspace.flat_repository("ours", &["app"]);
    ours["priority"] = json!(1000);

    let pins = content(
        &workspace.mirror(&[distribution, ours]),
        &ConfigTarget::default(),
        ".pref",
    );

    assert_eq!(
        pins,
        "Explanation: ours\nPackage: *\nPin: release l=ours\nPin-Priority: 1000\n"
    );
    assert!(!workspace.warnings().contains("states no priority"));
}

#[test]
fn a_pin_that_apts_default_beats_is_warned_of() {
    let workspace = Workspace::new();
    let distribution = workspace.flat_repository("distribution", &["app"]);
    let mut ours = workspace.flat_repository("ours", &["app"]);
    ours["priority"] = json!(100);

    content(
        &workspace.mirror(&[distribution, ours]),
        &ConfigTarget::default(),
        ".pref",
    );

    assert!(
        workspace
            .warnings()
            .contains("apt gives it 500 and does not prefer ours")
    );
}

#[test]
fn a_keyring_path_that_apt_would_split_is_refused() {
    let mirror = Workspace::new().mirror(&[remote("deb")]);

    for path in [
        "/etc/my keys.asc",
        "/etc/a.asc\nTrusted: yes",
        "/etc/a,b.asc",
    ] {
        assert_invalid(
            mirror.client_config(&with_keyring(path)),
            "apt cannot read a keyring",
        );
    }
}

#[test]
fn a_keyring_path_for_dnf_is_escaped() {
    let mirror = Workspace::new().mirror(&[remote("rpm")]);
    let target = with_keyring("/etc/a b,c\nsslverify=0").with_mirror(true);

    let section = content(&mirror, &target, ".repo");

    assert!(
        section.ends_with("\ngpgkey=file:///etc/a%20b%2Cc%0Asslverify=0\n"),
        "{section}"
    );
}

#[test]
fn a_base_url_is_escaped_or_refused() {
    let mirror = Workspace::new().mirror(&[remote("deb")]);

    let sources = content(
        &mirror,
        &served_at("https://example.com/our mirror/"),
        ".sources",
    );
    assert!(
        sources.contains("\nURIs: https://example.com/our%20mirror/deb\n"),
        "{sources}"
    );

    for base_url in [
        "https://example.com/a\nTrusted: yes",
        "mirror:8080",
        "example.com",
    ] {
        assert_invalid(mirror.client_config(&served_at(base_url)), "the base URL");
    }
}

#[test]
fn logins_are_left_out_with_a_warning() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[remote("deb"), remote("rpm")]);

    for target in [
        ConfigTarget::default(),
        served_at("https://me:s3/cret#@example.com"),
    ] {
        for suffix in [".sources", ".repo"] {
            let text = content(&mirror, &target, suffix);
            assert!(
                text.contains("https://example.com/") && !text.contains("cret"),
                "{text}"
            );
        }
    }

    let warnings = workspace.warnings();
    assert!(warnings.contains("clients need it in /etc/apt/auth.conf.d"));
    assert!(!warnings.contains("cret"), "{warnings}");
}
