//! Reads one file, a registry or an override, into its layers.

use std::collections::BTreeMap;

use artifact_types::RelativePath;
use config_input::{Checked, Field, Input, NodeValue, Problems, Reader};
use serde_json::Value;

use crate::{
    Layer, Setting, TagPattern,
    keys::{KEYS, Key, NAME_RULE, Shape, VERSIONS, is_name},
    setting::Settings,
};

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub name: String,
    pub version: u32,
    pub version_line: usize,
    pub defaults: Settings,
    pub entries: BTreeMap<String, Entry>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub line: usize,
    pub settings: Settings,
}

impl File {
    pub(crate) fn read(input: &Input, is_override: bool) -> Result<Checked<Self>, Problems> {
        Reader::read(input, None, |reader, top| {
            let top = reader.mapping(top, &["version", "defaults", "projects"])?;
            let version = reader.required(&top, "version").and_then(|field| {
                let known = |text: &str| {
                    text.parse()
                        .ok()
                        .filter(|version| VERSIONS.contains(version))
                };
                Some((reader.parsed(&field, "1 or 2", known)?, field.node.line))
            });
            // A file with a bad version still has its other problems reported.
            let (number, version_line) = version.unwrap_or((2, 0));
            let read_layer = |reader: &mut Reader<'_>, field: &Field, layer| {
                let mut walk = Walk {
                    file: input.name(),
                    layer,
                    version: number,
                    settings: Settings::new(),
                };
                walk.section(reader, field, "");
                walk.settings
            };
            let (defaults, defaults_layer, entry_layer) = if is_override {
                (
                    top.get("defaults"),
                    Layer::OverrideDefaults,
                    Layer::OverrideEntry,
                )
            } else {
                (
                    reader.required(&top, "defaults"),
                    Layer::Defaults,
                    Layer::Entry,
                )
            };
            let defaults = defaults
                .map(|field| read_layer(reader, &field, defaults_layer))
                .unwrap_or_default();
            let mut entries = BTreeMap::new();
            for (name, field) in top
                .get("projects")
                .and_then(|field| reader.entries(&field))
                .unwrap_or_default()
            {
                if !is_name(&name) {
                    reader
                        .report::<()>(&field, format_args!("found {name:?}, expected {NAME_RULE}"));
                }
                let is_bare = matches!(field.node.value, NodeValue::Null);
                let settings = if is_bare {
                    Settings::new()
                } else {
                    read_layer(reader, &field, entry_layer)
                };
                entries.insert(
                    name,
                    Entry {
                        line: field.node.line,
                        settings,
                    },
                );
            }
            Some(Self {
                name: input.name().to_owned(),
                version: number,
                version_line,
                defaults,
                entries,
            })
        })
    }
}

struct Walk<'a> {
    file: &'a str,
    layer: Layer,
    version: u32,
    settings: Settings,
}

impl Walk<'_> {
    fn section(&mut self, reader: &mut Reader<'_>, field: &Field, prefix: &str) {
        let allowed = KEYS
            .iter()
            .filter(|key| key.is_allowed(self.layer >= Layer::Entry, self.version));
        let mut names: Vec<&str> = allowed
            .filter_map(|key| key.path.strip_prefix(prefix)?.split('.').next())
            .collect();
        names.dedup();
        let Some(mapping) = reader.mapping(field, &names) else {
            return;
        };
        for (name, field) in names
            .iter()
            .filter_map(|name| Some((name, mapping.get(name)?)))
        {
            let path = format!("{prefix}{name}");
            match Key::find(&path).map(|key| read_value(reader, &field, key.shape)) {
                None => self.section(reader, &field, &format!("{path}.")),
                Some(None) => {}
                Some(Some(value)) => {
                    let (file, line) = (Some(self.file.to_owned()), Some(field.node.line));
                    self.settings.insert(
                        path,
                        Setting {
                            value,
                            layer: self.layer,
                            file,
                            line,
                        },
                    );
                }
            }
        }
    }
}

fn read_value(reader: &mut Reader<'_>, field: &Field, shape: Shape) -> Option<Value> {
    match shape {
        Shape::Choice(words) => read_choice(reader, field, words),
        Shape::Choices(words) => {
            if matches!(&field.node.value, NodeValue::List(items) if items.is_empty()) {
                return reader.report(
                    field,
                    format_args!("found an empty list, expected {}", one_of(words)),
                );
            }
            reader
                .one_or_more(field, |reader, item| read_choice(reader, item, words))
                .map(Value::from)
        }
        Shape::Flag => {
            // PyYAML, which such files are written for, also knows the words of YAML 1.1.
            let parse = |text: &str| match &*text.to_ascii_lowercase() {
                "true" | "yes" | "on" => Some(true.into()),
                "false" | "no" | "off" => Some(false.into()),
                _ => None,
            };
            reader.parsed(field, "true or false", parse)
        }
        Shape::Name => reader.parsed(field, NAME_RULE, |text| is_name(text).then(|| text.into())),
        Shape::Word => reader.word(field).map(Value::from),
        Shape::Words => reader.one_or_more(field, Reader::word).map(Value::from),
        Shape::Reference => reader.parsed(field, "a name that git allows for a ref", |text| {
            is_reference(text).then(|| text.into())
        }),
        Shape::Url => match reader.literal(field)? {
            url if has_login(&url) => {
                reader.report(field, "found a login in the URL, expected it in ~/.netrc")
            }
            url if url.is_empty() || url.contains(char::is_control) => {
                reader.refuse(field, "a URL")
            }
            url => Some(url.into()),
        },
        Shape::Pattern => {
            let text = reader.literal(field)?;
            TagPattern::new(&text).map_or_else(
                |expected| reader.refuse(field, expected),
                |_| Some(text.into()),
            )
        }
        Shape::Paths => {
            let parse = |text: &str| {
                Some(
                    text.parse::<RelativePath>()
                        .ok()
                        .filter(|own| !own.is_root())?
                        .to_string(),
                )
            };
            let read = |reader: &mut Reader<'_>, item: &Field| {
                reader.parsed(item, "a file inside the source", parse)
            };
            reader.one_or_more(field, read).map(Value::from)
        }
    }
}

fn read_choice(reader: &mut Reader<'_>, field: &Field, words: &[&str]) -> Option<Value> {
    reader.parsed(field, &one_of(words), |text| {
        words.contains(&text).then(|| text.into())
    })
}

fn one_of(words: &[&str]) -> String {
    match words {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => words.concat(),
    }
}

fn is_reference(text: &str) -> bool {
    !text.contains(|c: char| c.is_control() || " ~^:?*[\\".contains(c))
        && !text.contains("..")
        && text
            .split('/')
            .all(|part| !part.is_empty() && !part.starts_with('.'))
}

/// URLs are printed and recorded, so they must hold no secret. The user name of an ssh URL is none.
fn has_login(url: &str) -> bool {
    let Some((scheme, rest)) = url.split_once("://") else {
        return false;
    };
    let login = rest
        .split('/')
        .next()
        .and_then(|server| server.rsplit_once('@'));
    login.is_some_and(|(login, _)| login.contains(':') || !scheme.eq_ignore_ascii_case("ssh"))
}
