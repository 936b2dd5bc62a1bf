//! Lays the layers of one project over each other. Keys are dotted paths, so a mapping is merged key by key, and a
//! scalar or a list is replaced whole.

use serde_json::{Value, json};

use crate::{
    Setting,
    keys::{Key, Scope},
    setting::Settings,
};

/// The effective settings of the project `name`, from its layers with the weakest first.
pub(crate) fn merge<'a>(name: &str, layers: impl IntoIterator<Item = &'a Settings>) -> Settings {
    let implied = [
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
    let mut settings: Settings = implied
        .map(|(key, value)| (key.to_owned(), Setting::implied(value)))
        .into();
    settings.extend(layers.into_iter().flat_map(Settings::clone));

    let source = settings["release_source.type"].value.clone();
    settings.retain(|path, _| applies(path, &source));
    if let Some(Setting {
        value: Value::String(url),
        ..
    }) = settings.get_mut("upstream.url")
    {
        *url = url.replace("{project}", name);
    } else if settings["upstream.host"].value == "opendev" {
        let deliverable = settings
            .get("release_source.deliverable")
            .and_then(|own| own.value.as_str());
        let url = format!(
            "https://opendev.org/openstack/{}.git",
            deliverable.unwrap_or(name)
        );
        settings.insert("upstream.url".to_owned(), Setting::implied(url));
    }
    settings
}

/// Whether the key has a meaning for this type of release source.
pub(crate) fn applies(path: &str, source: &Value) -> bool {
    !matches!(Key::find(path), Some(Key { scope: Scope::Source(kind), .. }) if json!(kind) != *source)
}

/// Whether two projects are treated alike.
pub(crate) fn behave_alike(left: &Settings, right: &Settings) -> bool {
    let behaviour = |settings: &Settings| -> Vec<(String, Value)> {
        let acting = settings
            .iter()
            .filter(|(path, _)| Key::find(path).is_some_and(|key| key.scope != Scope::Note));
        let plain = |(path, setting): (&String, &Setting)| match setting.value.as_str() {
            Some(url) if path == "upstream.url" => (
                path.clone(),
                url.trim_end_matches('/').trim_end_matches(".git").into(),
            ),
            _ => (path.clone(), setting.value.clone()),
        };
        acting.map(plain).collect()
    };
    behaviour(left) == behaviour(right)
}
