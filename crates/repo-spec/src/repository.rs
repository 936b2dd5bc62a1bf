//! One entry of a file of repositories.
//!
//! Each key is read even if an earlier one was wrong, so that one run reports every problem.

use std::path::PathBuf;

use artifact_types::redact_url;
use config_input::{Field, Mapping, Problems, Reader};
use serde::Serialize;

use crate::{
    deserialize_through,
    kind::Kind,
    uri::Uri,
    wire::{self, Components, OneOrMore, Priority, RepositoryEntry},
};

const KEYS: &[&str] = &[
    "name",
    "uri",
    "type",
    "suite",
    "section",
    "path",
    "priority",
    "signed_by",
];

/// One repository.
///
/// It serializes to the form that it is read from, but **without the login of its URI**, so that a
/// report or a log cannot leak one. To store a login, write [`Uri::to_string_with_login`] yourself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repository {
    /// The name: one word, which can also be the name of a folder.
    pub name: String,
    /// The URL or folder that holds the repository.
    pub uri: Uri,
    /// The format of its packages.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// The suite of a deb repository, or the folder of a flat one's indexes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suite: Option<String>,
    /// The components of a deb repository. A flat one has none.
    #[serde(rename = "section", skip_serializing_if = "Vec::is_empty")]
    pub sections: Vec<String>,
    /// The folder that it is mirrored to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<PathBuf>,
    /// The priority. For deb the highest wins, and for RPM the lowest.
    pub priority: u16,
    /// The keyring that it must be signed by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed_by: Option<PathBuf>,
}

/// Which part of a deb archive a repository is.
#[derive(Default)]
struct SuiteAndSections {
    suite: Option<String>,
    sections: Vec<String>,
}

deserialize_through!(Repository, RepositoryEntry, Repository::from_entry);

impl Repository {
    /// Creates a repository with the weakest priority. A deb repository is flat until it gets a
    /// suite and sections. `uri` is a URL, as text or as a [`Url`](crate::Url), or a path.
    ///
    /// # Errors
    ///
    /// Fails if `name` is not one word of letters, digits and `._-+:~`, or if `uri` is not valid.
    pub fn new(
        name: impl Into<String>,
        kind: Kind,
        uri: impl AsRef<str>,
    ) -> Result<Self, Problems> {
        Self::from_entry(&RepositoryEntry {
            name: name.into(),
            uri: uri.as_ref().to_owned(),
            kind: kind.to_string(),
            suite: None,
            section: None,
            path: None,
            priority: None,
            signed_by: None,
        })
    }

    /// Replaces the URL or folder that holds the repository.
    ///
    /// # Errors
    ///
    /// Fails if `uri` is no `http`, `https` or `file` URI and no path.
    pub fn with_uri(self, uri: impl AsRef<str>) -> Result<Self, Problems> {
        self.changed(|entry| uri.as_ref().clone_into(&mut entry.uri))
    }

    /// Sets the suite, or the folder of a flat repository's indexes.
    ///
    /// # Errors
    ///
    /// Fails for an RPM repository, and if `suite` has white space or a `..` between slashes.
    pub fn with_suite(self, suite: impl Into<String>) -> Result<Self, Problems> {
        self.changed(|entry| entry.suite = Some(suite.into()))
    }

    /// Sets the components of the suite, which must be set first.
    ///
    /// # Errors
    ///
    /// Fails for an RPM repository, without a suite, and if a component has a `..` between slashes.
    pub fn with_sections(
        self,
        sections: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Problems> {
        self.changed(|entry| entry.section = Some(list_of_components(sections)))
    }

    /// Sets the folder that the repository is mirrored to.
    ///
    /// # Errors
    ///
    /// Fails if `path` is empty, is not UTF-8, has a control character or is a URL with a login.
    pub fn with_path(self, path: impl Into<PathBuf>) -> Result<Self, Problems> {
        self.changed(|entry| entry.path = Some(path.into()))
    }

    /// Sets the priority.
    ///
    /// # Errors
    ///
    /// Fails unless it is from 0 to 32767 for deb, or from 1 to 99 for RPM.
    pub fn with_priority(self, priority: u16) -> Result<Self, Problems> {
        self.changed(|entry| entry.priority = Some(Priority::Number(priority.into())))
    }

    /// Sets the keyring that the repository must be signed by. The file is not opened here.
    ///
    /// # Errors
    ///
    /// Fails as [`with_path`](Self::with_path) does.
    pub fn with_signed_by(self, keyring: impl Into<PathBuf>) -> Result<Self, Problems> {
        self.changed(|entry| entry.signed_by = Some(keyring.into()))
    }

    /// Returns the priority as a number that sorts alike for both kinds: the lowest rank wins.
    pub fn rank(&self) -> i32 {
        let priority = i32::from(self.priority);
        match self.kind {
            Kind::Deb => -priority,
            Kind::Rpm => priority,
        }
    }

    /// Returns the folder of a deb repository's `Release`, from its root.
    pub fn release_folder(&self) -> String {
        let suite = self.suite.as_deref().unwrap_or_default().trim_matches('/');
        if self.sections.is_empty() {
            suite.to_owned()
        } else {
            format!("dists/{suite}")
        }
    }

    fn changed(&self, change: impl FnOnce(&mut RepositoryEntry)) -> Result<Self, Problems> {
        let mut entry = self.to_entry_with_login();
        change(&mut entry);
        Self::from_entry(&entry)
    }

    fn from_entry(entry: &RepositoryEntry) -> Result<Self, Problems> {
        wire::check("the repository", entry, Self::read)
    }

    pub(crate) fn to_entry_with_login(&self) -> RepositoryEntry {
        RepositoryEntry {
            uri: self.uri.to_string_with_login(),
            ..RepositoryEntry::from(self)
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let entry = reader.mapping(field, KEYS)?;
        let name = read_name(reader, &entry);
        let uri = read_uri(reader, &entry);
        let kind = read_kind(reader, &entry);
        let path = read_path(reader, &entry, "path");
        let signed_by = read_path(reader, &entry, "signed_by");

        // What the other keys mean depends on the kind.
        let kind = kind?;
        let SuiteAndSections { suite, sections } = match kind {
            Kind::Deb => read_suite_and_sections(reader, &entry),
            Kind::Rpm => {
                report_deb_keys(reader, &entry);
                SuiteAndSections::default()
            }
        };
        let priority = read_priority(reader, &entry, kind);

        Some(Self {
            name: name?,
            uri: uri?,
            kind,
            suite,
            sections,
            path,
            priority: priority?,
            signed_by,
        })
    }
}

/// The entry has no login.
impl From<&Repository> for RepositoryEntry {
    fn from(repository: &Repository) -> Self {
        let section = if repository.sections.is_empty() {
            None
        } else {
            Some(list_of_components(&repository.sections))
        };

        Self {
            name: repository.name.clone(),
            uri: repository.uri.to_string(),
            kind: repository.kind.to_string(),
            suite: repository.suite.clone(),
            section,
            path: repository.path.clone(),
            priority: Some(Priority::Number(repository.priority.into())),
            signed_by: repository.signed_by.clone(),
        }
    }
}

fn list_of_components(
    sections: impl IntoIterator<Item = impl Into<String>>,
) -> OneOrMore<Components> {
    let components = sections.into_iter().map(|name| Components(name.into()));
    OneOrMore::More(components.collect())
}

fn read_name(reader: &mut Reader<'_>, entry: &Mapping) -> Option<String> {
    let field = reader.required(entry, "name")?;
    reader.parsed(
        &field,
        "a single word of letters, digits and . _ - + : ~",
        |text| {
            let is_allowed = |letter: char| letter.is_alphanumeric() || "._-+:~".contains(letter);
            if text.starts_with(char::is_alphanumeric) && text.chars().all(is_allowed) {
                Some(text.to_owned())
            } else {
                None
            }
        },
    )
}

fn read_uri(reader: &mut Reader<'_>, entry: &Mapping) -> Option<Uri> {
    let field = reader.required(entry, "uri")?;
    let text = reader.text(&field)?;
    match Uri::parse(&text) {
        Ok(uri) => Some(uri),
        Err(reason) => reader.report(&field, reason),
    }
}

fn read_kind(reader: &mut Reader<'_>, entry: &Mapping) -> Option<Kind> {
    let field = reader.required(entry, "type")?;
    reader.parsed(&field, "deb or rpm", Kind::from_name)
}

fn read_path(reader: &mut Reader<'_>, entry: &Mapping, key: &str) -> Option<PathBuf> {
    let field = entry.get(key)?;
    let text = reader.text(&field)?;
    if text.is_empty() || text.contains(char::is_control) {
        return reader.refuse(&field, "a path");
    }

    // A path is printed and serialized as it is.
    if artifact_types::url_scheme(&text).is_some() && redact_url(&text) != text {
        return reader.report(&field, "found a URL with a login, expected a path");
    }
    Some(text.into())
}

fn read_priority(reader: &mut Reader<'_>, entry: &Mapping, kind: Kind) -> Option<u16> {
    let Some(field) = entry.get("priority") else {
        return Some(kind.default_priority());
    };

    let range = kind.priorities();
    let expected = format!(
        "a whole number from {} to {} for {kind}",
        range.start(),
        range.end()
    );
    reader.parsed(&field, &expected, |text| match text.parse() {
        Ok(priority) if range.contains(&priority) => Some(priority),
        _ => None,
    })
}

fn report_deb_keys(reader: &mut Reader<'_>, entry: &Mapping) {
    for key in ["suite", "section"] {
        if let Some(field) = entry.get(key) {
            reader.report::<()>(&field, "only a deb repository has this key");
        }
    }
}

fn read_suite_and_sections(reader: &mut Reader<'_>, entry: &Mapping) -> SuiteAndSections {
    // `section` is "main contrib", as in sources.list, or a list.
    let mut sections = Vec::new();
    if let Some(field) = entry.get("section") {
        let items = reader
            .one_or_more(&field, read_components)
            .unwrap_or_default();
        for section in items.into_iter().flatten() {
            if !sections.contains(&section) {
                sections.push(section);
            }
        }
    }

    // A flat repository may have its indexes in its root.
    let suite_field = if sections.is_empty() {
        entry.get("suite")
    } else {
        reader.required(entry, "suite")
    };
    let suite = match suite_field {
        Some(field) => reader.parsed(&field, "a single word without ..", parse_folder),
        None => None,
    };
    SuiteAndSections { suite, sections }
}

fn read_components(reader: &mut Reader<'_>, field: &Field) -> Option<Vec<String>> {
    reader.parsed(field, "components such as main", |text| {
        text.split_whitespace().map(parse_folder).collect()
    })
}

/// Suites and components become folders of the mirror, and words of apt's sources.
fn parse_folder(text: &str) -> Option<String> {
    let leaves_repository = text.split('/').any(|part| part == "..");
    let has_blank = text.contains(|letter: char| letter.is_whitespace() || letter.is_control());
    if leaves_repository || has_blank {
        return None;
    }
    Some(text.to_owned())
}
