//! Takes a [`Registry`] and a [`Project`] to and from serde. What comes in goes through the reader.

use std::borrow::Cow;

use config_input::{FieldPath, Input, Problem, Problems};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};
use serde_json::{Map, Value, json};

use crate::{
    Project, Registry,
    file::{File, FileKind},
    keys::{NEWEST_VERSION, is_known},
    merge::{behave_alike, merge},
    setting::Settings,
    wire::RegistryFile,
};

/// Writes one registry file, with the override merged in. An entry that the override has left
/// without effect is dropped, since a file may not have one.
impl Serialize for Registry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut defaults = Settings::new();
        for file in self.files() {
            defaults.extend(file.defaults.clone());
        }

        let mut projects = Map::new();
        for project in self.listed() {
            if behave_alike(&project.settings, &merge(&project.name, &[&defaults])) {
                continue;
            }

            let mut stated = Settings::new();
            for entry in self
                .files()
                .filter_map(|file| file.entries.get(&project.name))
            {
                stated.extend(entry.settings.clone());
            }
            projects.insert(project.name.clone(), nested(&stated));
        }

        let version = self.summary().version;
        json!({"version": version, "defaults": nested(&defaults), "projects": projects})
            .serialize(serializer)
    }
}

/// Takes a registry file, and checks it as [`Registry::read`] does. Its warnings are dropped.
impl<'de> Deserialize<'de> for Registry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let file = RegistryFile::deserialize(deserializer)?;

        let input = Input::from_serialize("registry", &file).map_err(D::Error::custom)?;
        let checked = Self::read(&input, None).map_err(D::Error::custom)?;
        Ok(checked.value)
    }
}

impl JsonSchema for Registry {
    fn schema_name() -> Cow<'static, str> {
        "Registry".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        RegistryFile::json_schema(generator)
    }
}

/// What a serialized project must have. All its other fields follow from the settings.
#[derive(Deserialize)]
struct ShownProject {
    name: String,
    listed: bool,
    settings: Settings,
}

/// Takes what `upstreams show` prints, and checks each setting as the reader of a registry does.
impl<'de> Deserialize<'de> for Project {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let shown = ShownProject::deserialize(deserializer)?;

        let settings = shown.checked_settings().map_err(D::Error::custom)?;
        Self::new(&shown.name, shown.listed, merge(&shown.name, &[&settings]))
            .map_err(|missing| D::Error::custom(missing.join("\n")))
    }
}

impl ShownProject {
    /// Reads the settings as the entry of an override. Each keeps its layer, file and line.
    fn checked_settings(&self) -> Result<Settings, Problems> {
        for (path, setting) in &self.settings {
            if has_number(&setting.value) {
                let field = FieldPath::root().key("settings").key(path);
                return Err(Problem::at(field, "found a number, expected text; quote it").into());
            }
        }

        let document = json!({
            "version": NEWEST_VERSION,
            "projects": {&self.name: nested(&self.settings)},
        });
        let input = Input::from_serialize("project", &document)?;
        let file = File::read(&input, FileKind::Override)?.value;

        let mut settings = Settings::new();
        for (path, checked) in file.entries.into_values().flat_map(|entry| entry.settings) {
            let mut setting = self.settings.get(&path).unwrap_or(&checked).clone();
            setting.value = checked.value;
            settings.insert(path, setting);
        }
        Ok(settings)
    }
}

/// A number has lost its spelling by now: `1.10` has become `1.1`.
fn has_number(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(Value::is_number),
        _ => value.is_number(),
    }
}

/// Turns dotted keys back into the mappings of a file. Keys that are not known are left out.
fn nested(settings: &Settings) -> Value {
    let mut top = Value::Object(Map::new());
    for (path, setting) in settings {
        if !is_known(path) {
            continue;
        }

        let mut place = &mut top;
        for name in path.split('.') {
            // Settings from outside may have both a value and keys below it.
            if !place.is_object() {
                *place = Value::Object(Map::new());
            }
            place = &mut place[name];
        }
        *place = setting.value.clone();
    }
    top
}
