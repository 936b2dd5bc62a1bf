//! Lays the layers of one project over each other.
//!
//! Keys are dotted paths, so a mapping is merged key by key, and a scalar or a list is replaced
//! whole.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::{
    keys::{Key, Scope, is_known},
    setting::{Setting, Settings},
};

const URL: &str = "upstream.url";

/// The effective settings of the project `name`, from its layers with the weakest first.
pub(crate) fn merge(name: &str, layers: &[&Settings]) -> Settings {
    let mut settings = implied_settings(name);
    for &layer in layers {
        settings.extend(layer.clone());
    }

    // A layer that changes the type of source leaves the keys of the old type behind.
    let source_type = settings["release_source.type"].value.clone();
    settings.retain(|path, _| applies(path, &source_type));

    fill_in_url(name, &mut settings);
    settings
}

/// What holds for a project if no file says otherwise.
fn implied_settings(name: &str) -> Settings {
    let values = [
        ("upstream.type", json!("git")),
        ("upstream.host", json!("opendev")),
        ("upstream.default_branch", json!("master")),
        ("release_source.type", json!("openstack_releases")),
        ("release_source.strict", json!(true)),
        ("release_source.deliverable", json!(name)),
        ("release_source.project", json!(name)),
        ("tarball.prefer", json!(["official"])),
        ("signatures.mode", json!("auto")),
        (
            "requirements.files",
            json!(["pyproject.toml", "requirements.txt", "setup.cfg"]),
        ),
        ("requirements.optional_files", json!([])),
        ("requirements.include_optional_extras", json!(false)),
    ];
    values
        .into_iter()
        .map(|(key, value)| (key.to_owned(), Setting::implied(value)))
        .collect()
}

/// Puts the name into a stated URL. Only a repository on OpenDev needs no stated URL.
fn fill_in_url(name: &str, settings: &mut Settings) {
    if let Some(Setting {
        value: Value::String(url),
        ..
    }) = settings.get_mut(URL)
    {
        *url = url.replace("{project}", name);
        return;
    }

    if settings["upstream.host"].value == "opendev" {
        let deliverable = settings.get("release_source.deliverable");
        let repository = deliverable
            .and_then(|setting| setting.value.as_str())
            .unwrap_or(name);
        let url = format!("https://opendev.org/openstack/{repository}.git");
        settings.insert(URL.to_owned(), Setting::implied(url));
    }
}

/// Whether the key at `path` has a meaning for this type of release source.
pub(crate) fn applies(path: &str, source_type: &Value) -> bool {
    match Key::find(path) {
        Some(Key {
            scope: Scope::Source(kind),
            ..
        }) => json!(kind) == *source_type,
        _ => true,
    }
}

/// Whether two projects have the same rules and notes, whichever layers their values are from.
pub(crate) fn behave_alike(left: &Settings, right: &Settings) -> bool {
    behaviour(left) == behaviour(right)
}

fn behaviour(settings: &Settings) -> BTreeMap<&str, Value> {
    let mut values = BTreeMap::new();
    for (path, setting) in settings {
        if !is_known(path) {
            continue;
        }

        // With or without `.git`, it is the same repository.
        let value = match setting.value.as_str() {
            Some(url) if path == URL => url.trim_end_matches('/').trim_end_matches(".git").into(),
            _ => setting.value.clone(),
        };
        values.insert(path.as_str(), value);
    }
    values
}
