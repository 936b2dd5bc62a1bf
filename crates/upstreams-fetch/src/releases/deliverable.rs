//! Reads one file of `deliverables/`. Keys that play no part here, and there are many, are ignored.

use std::collections::BTreeMap;

use config_input::{Field, Input, Mapping, NodeValue, Problems, Reader};

use crate::{git::is_commit_id, version::Version};

/// A version that ends so marks the end of a branch's life. It is tagged, but it is no release.
const MARKER_SUFFIXES: [&str; 4] = ["-eol", "-eom", "-em", "-last"];

#[derive(Debug, Default)]
pub(crate) struct Deliverable {
    /// The `release-model`, such as `cycle-with-rc`.
    pub(super) model: Option<String>,
    /// By short name, since a repository may have moved to another namespace between releases.
    pub(super) repositories: BTreeMap<String, Repository>,
    pub(super) releases: Vec<Release>,
    /// Tags such as `zed-eol`.
    pub(super) markers: Vec<String>,
}

#[derive(Debug, Default)]
pub(super) struct Repository {
    /// The name with its namespace, such as `openstack/nova`.
    pub(super) name: String,
    pub(super) tarball_base: Option<String>,
    pub(super) pypi_name: Option<String>,
}

#[derive(Debug)]
pub(super) struct Release {
    pub(super) tag: String,
    pub(super) version: Version,
    pub(super) parts: Vec<Part>,
}

/// What a release has of one repository.
#[derive(Debug)]
pub(super) struct Part {
    pub(super) repository: String,
    pub(super) commit: String,
    pub(super) tarball_base: Option<String>,
}

/// The name of a repository without its namespace.
pub(crate) fn short_name(repository: &str) -> &str {
    repository.rsplit('/').next().unwrap_or(repository)
}

impl Deliverable {
    pub(crate) fn read(input: &Input) -> Result<Self, Problems> {
        let checked = Reader::read(input, None, |reader, top| {
            let top = reader.open_mapping(top)?;
            let mut deliverable = Self::default();

            if let Some(field) = top.get("release-model") {
                deliverable.model = reader.word(&field);
            }
            if let Some(field) = top.get("repository-settings") {
                for (name, settings) in reader.entries(&field).unwrap_or_default() {
                    deliverable.add_repository(reader, name, &settings);
                }
            }
            if let Some(field) = top.get("releases") {
                reader.list(&field, |reader, item| deliverable.add_release(reader, item));
            }
            Some(deliverable)
        })?;
        Ok(checked.value)
    }

    fn add_repository(&mut self, reader: &mut Reader<'_>, name: String, settings: &Field) {
        if !is_safe_name(&name) {
            reader.report::<()>(
                settings,
                format_args!("found {name:?}, expected a repository's name"),
            );
        }

        let mut repository = Repository {
            name,
            ..Repository::default()
        };
        if !matches!(settings.node.value, NodeValue::Null)
            && let Some(settings) = reader.open_mapping(settings)
        {
            repository.tarball_base = read_optional_name(reader, &settings, "tarball-base");
            repository.pypi_name = read_optional_name(reader, &settings, "pypi-name");
        }
        self.repositories
            .insert(short_name(&repository.name).to_owned(), repository);
    }

    fn add_release(&mut self, reader: &mut Reader<'_>, field: &Field) -> Option<()> {
        let release = reader.open_mapping(field)?;
        let version_field = reader.required(&release, "version")?;
        let tag = reader.literal(&version_field)?;
        if MARKER_SUFFIXES.iter().any(|suffix| tag.ends_with(suffix)) {
            self.markers.push(tag);
            return Some(());
        }

        let expected = "a version such as 1.2.3, or a marker such as zed-eol";
        let version = reader.parsed(&version_field, expected, Version::parse);
        let projects = reader.required(&release, "projects")?;
        let parts = reader.list(&projects, Part::read)?;

        // Old files have no settings, and the last release knows a repository's namespace best.
        for part in &parts {
            let key = short_name(&part.repository).to_owned();
            self.repositories.entry(key).or_default().name = part.repository.clone();
        }
        self.releases.push(Release {
            tag,
            version: version?,
            parts,
        });
        Some(())
    }

    pub(super) fn repository_named(&self, name: &str) -> Option<&str> {
        let (key, _) = self.repositories.get_key_value(name)?;
        Some(key)
    }

    /// The repository that stands for the whole deliverable `name`: the only one, or the one of
    /// that name.
    pub(super) fn main_repository(&self, name: &str) -> Option<&str> {
        if self.repositories.len() == 1 {
            return self.repositories.keys().next().map(String::as_str);
        }
        self.repository_named(name)
    }
}

impl Part {
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let part = reader.open_mapping(field)?;
        let repository = reader
            .required(&part, "repo")
            .and_then(|field| read_name(reader, &field));
        let commit = reader
            .required(&part, "hash")
            .and_then(|field| read_commit(reader, &field));
        let tarball_base = read_optional_name(reader, &part, "tarball-base");
        Some(Self {
            repository: repository?,
            commit: commit?,
            tarball_base,
        })
    }
}

fn read_commit(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let id = reader.text(field)?;
    if !is_commit_id(&id) {
        return reader.refuse(field, "a commit id of 40 hex digits");
    }
    Some(id.to_ascii_lowercase())
}

fn read_optional_name(reader: &mut Reader<'_>, mapping: &Mapping, key: &str) -> Option<String> {
    read_name(reader, &mapping.get(key)?)
}

fn read_name(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let name = reader.text(field)?;
    if !is_safe_name(&name) {
        return reader.refuse(field, "a name of letters, digits and . _ + - /");
    }
    Some(name)
}

/// Names become parts of URLs, so none may have `..`, a query or a space.
fn is_safe_name(name: &str) -> bool {
    let starts_plainly = |part: &str| part.starts_with(|first: char| first.is_ascii_alphanumeric());
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "._+-/".contains(letter);
    name.split('/').all(starts_plainly) && name.chars().all(is_allowed)
}
