//! Reads `modules.yaml`, which says which packages belong to which stream of a module.
//!
//! The file is a series of YAML documents. Each build of a stream has a `modulemd` document, and a
//! module may have a `modulemd-defaults`. Other documents, such as translations, are skipped.

use std::collections::BTreeMap;

use config_input::{Field, Input, Mapping, Problems, Reader};

use crate::Error;

/// The modules of one or more repositories.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Modules {
    /// Every build of every stream.
    pub builds: Vec<ModuleBuild>,
    /// What is used of a module unless the user says otherwise, by the module's name.
    pub defaults: BTreeMap<String, ModuleDefaults>,
}

/// One build of one stream, such as `nodejs:20`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModuleBuild {
    /// The name of the module.
    pub module: String,
    /// The name of the stream.
    pub stream: String,
    /// The number of the build. A higher one is newer.
    pub version: u64,
    /// The other modules that it needs, each with the streams that will do. An empty list stands
    /// for any stream, and `-name` for any but that one.
    pub requires: BTreeMap<String, Vec<String>>,
    /// The names of the packages that each profile installs.
    pub profiles: BTreeMap<String, Vec<String>>,
    /// Its packages, as `name-epoch:version-release.arch`.
    pub artifacts: Vec<String>,
    /// The names of packages that it once had, and whose plain versions it does not hide.
    pub demodularized: Vec<String>,
}

/// What is used of a module unless the user says otherwise.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModuleDefaults {
    /// The stream whose packages are visible without being asked for.
    pub stream: Option<String>,
    /// The profiles that are installed, by the name of the stream.
    pub profiles: BTreeMap<String, Vec<String>>,
}

impl Modules {
    /// Adds the modules of one repository.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if a document is not YAML, or lacks the name of its module or
    /// stream.
    pub fn add(&mut self, yaml: &str) -> Result<(), Error> {
        let mut offset = 0;
        for document in documents(yaml) {
            if has_content(document) {
                self.add_document(document)
                    .map_err(|problems| Error::Malformed {
                        offset,
                        message: problems.to_string(),
                    })?;
            }
            offset += document.len() as u64;
        }
        Ok(())
    }

    fn add_document(&mut self, document: &str) -> Result<(), Problems> {
        let input = Input::from_bytes("the document that starts there", document);
        Reader::read(&input, None, |reader, top| {
            let top = reader.open_mapping(top)?;
            let kind = required_text(reader, &top, "document")?;
            let data = reader.required(&top, "data")?;
            let data = reader.open_mapping(&data)?;

            match kind.as_str() {
                "modulemd" => self.builds.push(read_build(reader, &data)?),
                "modulemd-defaults" => self.add_defaults(reader, &data)?,
                _ => {}
            }
            Some(())
        })?;
        Ok(())
    }

    fn add_defaults(&mut self, reader: &mut Reader<'_>, data: &Mapping) -> Option<()> {
        let module = required_text(reader, data, "module")?;
        let defaults = self.defaults.entry(module).or_default();

        if let Some(stream) = data.get("stream") {
            defaults.stream.get_or_insert(reader.literal(&stream)?);
        }
        for (stream, profiles) in entries(reader, data.get("profiles")) {
            defaults.profiles.insert(stream, texts(reader, &profiles));
        }
        Some(())
    }
}

/// Splits before each line that starts a document.
fn documents(yaml: &str) -> Vec<&str> {
    let mut documents = Vec::new();
    let mut start = 0;
    for (line_break, _) in yaml.match_indices("\n---") {
        documents.push(&yaml[start..=line_break]);
        start = line_break + 1;
    }
    documents.push(&yaml[start..]);
    documents
}

fn has_content(document: &str) -> bool {
    let mut lines = document.lines().map(str::trim);
    lines.any(|line| !matches!(line, "" | "---" | "...") && !line.starts_with(['#', '%']))
}

fn read_build(reader: &mut Reader<'_>, data: &Mapping) -> Option<ModuleBuild> {
    let mut build = ModuleBuild {
        module: required_text(reader, data, "name")?,
        stream: required_text(reader, data, "stream")?,
        artifacts: rpms_in(reader, data.get("artifacts")),
        demodularized: rpms_in(reader, data.get("demodularized")),
        ..ModuleBuild::default()
    };
    if let Some(version) = data.get("version") {
        build.version = reader.parsed(&version, "a number", |text| text.parse().ok())?;
    }
    for (name, profile) in entries(reader, data.get("profiles")) {
        build.profiles.insert(name, rpms_in(reader, Some(profile)));
    }

    // Version 1 of the format has one mapping here, and version 2 a list of them.
    if let Some(dependencies) = data.get("dependencies") {
        for dependency in reader.one_or_more(&dependencies, Reader::open_mapping)? {
            for (module, streams) in entries(reader, dependency.get("requires")) {
                let known = build.requires.entry(module).or_default();
                known.extend(texts(reader, &streams));
            }
        }
    }
    Some(build)
}

fn required_text(reader: &mut Reader<'_>, mapping: &Mapping, key: &str) -> Option<String> {
    let field = reader.required(mapping, key)?;
    reader.literal(&field)
}

/// The entries of a mapping that may be absent, without those that have no value.
fn entries(reader: &mut Reader<'_>, mapping: Option<Field>) -> Vec<(String, Field)> {
    let Some(mapping) = mapping else {
        return Vec::new();
    };
    let mut entries = reader.entries(&mapping).unwrap_or_default();
    entries.retain(|(_, field)| !matches!(field.node.value, config_input::NodeValue::Null));
    entries
}

fn texts(reader: &mut Reader<'_>, list: &Field) -> Vec<String> {
    reader
        .one_or_more(list, Reader::literal)
        .unwrap_or_default()
}

/// The list `rpms` of a mapping that may be absent.
fn rpms_in(reader: &mut Reader<'_>, mapping: Option<Field>) -> Vec<String> {
    for (key, list) in entries(reader, mapping) {
        if key == "rpms" {
            return texts(reader, &list);
        }
    }
    Vec::new()
}
