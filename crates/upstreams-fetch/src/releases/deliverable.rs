//! One file of `deliverables/`.

use std::collections::BTreeMap;

use config_input::{Field, Input, NodeValue, Problems, Reader};

use crate::{git::is_commit_id, version::Version};

const MARKERS: [&str; 4] = ["-eol", "-eom", "-em", "-last"];

#[derive(Debug, Default)]
pub(crate) struct Deliverable {
    pub model: Option<String>,
    /// By the name after the namespace, since releases may have a repository in the namespace that it has moved to.
    pub repositories: BTreeMap<String, Repository>,
    pub releases: Vec<Release>,
    /// Tags such as `zed-eol`, which are no releases.
    pub markers: Vec<String>,
}

#[derive(Debug, Default)]
pub(crate) struct Repository {
    /// With its namespace, such as `openstack/nova`.
    pub name: String,
    pub tarball_base: Option<String>,
    pub pypi_name: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Release {
    pub tag: String,
    pub version: Version,
    pub parts: Vec<Part>,
}

/// What a release has of one repository.
#[derive(Debug)]
pub(crate) struct Part {
    pub repository: String,
    pub commit: String,
    pub tarball_base: Option<String>,
}

/// These become parts of URLs.
fn is_path(text: &str) -> bool {
    let is_name = |part: &str| part.starts_with(|first: char| first.is_ascii_alphanumeric());
    text.split('/').all(is_name)
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._+-/".contains(c))
}

fn name(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    reader.parsed(field, "a name of letters, digits and . _ + - /", |text| {
        is_path(text).then(|| text.to_owned())
    })
}

impl Deliverable {
    pub(crate) fn read(input: &Input) -> Result<Self, Problems> {
        let checked = Reader::read(input, None, |reader, top| {
            let top = reader.open_mapping(top)?;
            let mut own = Self {
                model: top
                    .get("release-model")
                    .and_then(|model| reader.word(&model)),
                ..Self::default()
            };
            for (name, field) in top
                .get("repository-settings")
                .and_then(|all| reader.entries(&all))
                .unwrap_or_default()
            {
                if !is_path(&name) {
                    reader.report::<()>(
                        &field,
                        format_args!("found {name:?}, expected a repository's name"),
                    );
                }
                let repository = Repository::read(reader, &field).unwrap_or_default();
                own.repositories.insert(
                    short_name(&name).to_owned(),
                    Repository { name, ..repository },
                );
            }
            top.get("releases").and_then(|releases| {
                reader.list(&releases, |reader, item| own.add_release(reader, item))
            });
            Some(own)
        });
        Ok(checked?.value)
    }

    fn add_release(&mut self, reader: &mut Reader<'_>, field: &Field) -> Option<()> {
        let release = reader.open_mapping(field)?;
        let version = reader.required(&release, "version")?;
        let tag = reader.literal(&version)?;
        if MARKERS.iter().any(|marker| tag.ends_with(marker)) {
            self.markers.push(tag);
            return Some(());
        }
        let version = reader.parsed(
            &version,
            "a version such as 1.2.3, or a marker such as zed-eol",
            Version::parse,
        );
        let parts = reader
            .required(&release, "projects")
            .and_then(|projects| reader.list(&projects, Part::read))?;
        for part in &parts {
            self.repositories
                .entry(short_name(&part.repository).to_owned())
                .or_default()
                .name
                .clone_from(&part.repository);
        }
        self.releases.push(Release {
            tag,
            version: version?,
            parts,
        });
        Some(())
    }

    pub(crate) fn repository_named(&self, name: &str) -> Option<&str> {
        self.repositories
            .get_key_value(name)
            .map(|(own, _)| own.as_str())
    }

    /// The repository that stands for the whole: the one of the deliverable's name, or the only one.
    pub(crate) fn main_repository(&self, name: &str) -> Option<&str> {
        let only = || {
            self.repositories
                .keys()
                .next()
                .filter(|_| self.repositories.len() == 1)
                .map(String::as_str)
        };
        self.repository_named(name).or_else(only)
    }
}

impl Repository {
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let settings = if matches!(field.node.value, NodeValue::Null) {
            None
        } else {
            reader.open_mapping(field)
        }?;
        let [tarball_base, pypi_name] =
            ["tarball-base", "pypi-name"].map(|key| name(reader, &settings.get(key)?));
        Some(Self {
            tarball_base,
            pypi_name,
            ..Self::default()
        })
    }
}

impl Part {
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let part = reader.open_mapping(field)?;
        let repository = reader
            .required(&part, "repo")
            .and_then(|field| name(reader, &field));
        let commit = reader.required(&part, "hash").and_then(|field| {
            reader.parsed(&field, "a commit id of 40 hex digits", |id| {
                is_commit_id(id).then(|| id.to_ascii_lowercase())
            })
        });
        let tarball_base = part
            .get("tarball-base")
            .and_then(|field| name(reader, &field));
        Some(Self {
            repository: repository?,
            commit: commit?,
            tarball_base,
        })
    }
}

pub(crate) fn short_name(repository: &str) -> &str {
    repository.rsplit('/').next().unwrap_or(repository)
}
