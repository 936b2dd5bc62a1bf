//! Reads one file, a registry or an override, into its layers.

use std::collections::BTreeMap;

use config_input::{Checked, Field, Input, Mapping, NodeValue, Problems, Reader};
use serde_json::Value;

use crate::{
    debian_names::normalized,
    keys::{DEPENDENCIES, KEYS, Key, NAME_RULE, NEWEST_VERSION, Place, Shape, VERSIONS, is_name},
    setting::{Layer, Setting, Settings},
    values::{read_value, without_quoted_urls},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileKind {
    Registry,
    Override,
}

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub(crate) name: String,
    pub(crate) version: u32,
    /// An override need not state its version.
    pub(crate) version_line: Option<usize>,
    pub(crate) defaults: Settings,
    pub(crate) entries: BTreeMap<String, Entry>,
}

/// What a file says of one project.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) line: usize,
    pub(crate) settings: Settings,
}

impl File {
    pub(crate) fn read(input: &Input, kind: FileKind) -> Result<Checked<Self>, Problems> {
        let outcome = Reader::read(input, None, |reader, top| {
            let top = reader.mapping(top, &["version", "defaults", "projects"])?;

            // A file with a bad version still has its other problems reported, by the rules of the
            // newest.
            let mut file = Self {
                name: input.name().to_owned(),
                version: NEWEST_VERSION,
                version_line: None,
                defaults: Settings::new(),
                entries: BTreeMap::new(),
            };
            if kind == FileKind::Registry || top.get("version").is_some() {
                file.read_version(reader, &top);
            }
            file.read_defaults(reader, &top, kind);
            file.read_entries(reader, &top, kind);
            Some(file)
        });
        outcome.map_err(without_quoted_urls)
    }

    fn read_version(&mut self, reader: &mut Reader<'_>, top: &Mapping) {
        let Some(field) = reader.required(top, "version") else {
            return;
        };
        let parse = |text: &str| match text.parse() {
            Ok(version) if VERSIONS.contains(&version) => Some(version),
            _ => None,
        };
        if let Some(version) = reader.parsed(&field, "1 or 2", parse) {
            self.version = version;
            self.version_line = Some(field.node.line);
        }
    }

    fn read_defaults(&mut self, reader: &mut Reader<'_>, top: &Mapping, kind: FileKind) {
        let (field, layer) = match kind {
            FileKind::Registry => (reader.required(top, "defaults"), Layer::Defaults),
            FileKind::Override => (top.get("defaults"), Layer::OverrideDefaults),
        };
        if let Some(field) = field {
            self.defaults = self.read_section(reader, &field, "", Place::Defaults, layer);
        }
    }

    fn read_entries(&mut self, reader: &mut Reader<'_>, top: &Mapping, kind: FileKind) {
        let Some(projects) = top.get("projects") else {
            return;
        };
        let layer = match kind {
            FileKind::Registry => Layer::Entry,
            FileKind::Override => Layer::OverrideEntry,
        };

        for (name, field) in reader.entries(&projects).unwrap_or_default() {
            if !is_name(&name) {
                reader.report::<()>(&field, format_args!("found {name:?}, expected {NAME_RULE}"));
            }

            // A bare name is an entry that changes nothing, which the registry reports in those
            // words.
            let settings = match field.node.value {
                NodeValue::Null => Settings::new(),
                _ => self.read_section(reader, &field, "", Place::Entry, layer),
            };
            self.entries.insert(
                name,
                Entry {
                    line: field.node.line,
                    settings,
                },
            );
        }
    }

    /// Flattens a mapping, and the mappings in it, into dotted keys. `prefix` is empty or ends with
    /// a dot.
    fn read_section(
        &self,
        reader: &mut Reader<'_>,
        field: &Field,
        prefix: &str,
        place: Place,
        layer: Layer,
    ) -> Settings {
        let mut settings = Settings::new();
        let names = self.names_below(prefix, place);
        let Some(mapping) = reader.mapping(field, &names) else {
            return settings;
        };

        for name in names {
            let Some(field) = mapping.get(name) else {
                continue;
            };
            let path = format!("{prefix}{name}");

            let Some(key) = Key::find(&path) else {
                // What is no key of the table is a mapping of further keys.
                let prefix = format!("{path}.");
                settings.extend(self.read_section(reader, &field, &prefix, place, layer));
                continue;
            };
            match key.shape {
                Shape::Packages => settings.extend(self.read_packages(reader, &field, layer)),
                Shape::Variants => {
                    settings.extend(self.read_variants(reader, &field, &path, layer))
                }
                shape => {
                    if let Some(value) = read_value(reader, &field, shape) {
                        settings.insert(path, self.setting(value, &field, layer));
                    }
                }
            }
        }
        settings
    }

    /// Reads the table `dependencies`, which gives the Debian package of each Python distribution.
    fn read_packages(&self, reader: &mut Reader<'_>, table: &Field, layer: Layer) -> Settings {
        let mut settings = Settings::new();
        for (name, field) in reader.entries(table).unwrap_or_default() {
            if !is_name(&name) {
                reader.report::<()>(&field, format_args!("found {name:?}, expected {NAME_RULE}"));
            }
            if let Some(package) = read_value(reader, &field, Shape::Name) {
                let path = format!("{DEPENDENCIES}.{}", normalized(&name));
                settings.insert(path, self.setting(package, &field, layer));
            }
        }
        settings
    }

    /// Reads the Ubuntu series or the forks. `path` is the key of `table`.
    fn read_variants(
        &self,
        reader: &mut Reader<'_>,
        table: &Field,
        path: &str,
        layer: Layer,
    ) -> Settings {
        let mut settings = Settings::new();
        for (name, field) in reader.entries(table).unwrap_or_default() {
            // The name becomes a part of dotted keys.
            if !is_name(&name) || name.contains('.') {
                let expected = "a name of letters, digits and _ + -";
                reader.report::<()>(&field, format_args!("found {name:?}, expected {expected}"));
            }
            for (key, setting) in self.read_section(reader, &field, "", Place::Variant, layer) {
                settings.insert(format!("{path}.{name}.{key}"), setting);
            }
        }
        settings
    }

    fn setting(&self, value: Value, field: &Field, layer: Layer) -> Setting {
        Setting {
            value,
            layer,
            file: Some(self.name.clone()),
            line: Some(field.node.line),
        }
    }

    /// The names that a mapping at `prefix` may have: keys, and further mappings.
    fn names_below(&self, prefix: &str, place: Place) -> Vec<&'static str> {
        let mut names = Vec::new();
        for key in KEYS {
            if key.is_allowed(place, self.version)
                && let Some(rest) = key.path.strip_prefix(prefix)
            {
                names.extend(rest.split('.').next());
            }
        }
        // The keys of one mapping are neighbours in the table.
        names.dedup();
        names
    }
}
