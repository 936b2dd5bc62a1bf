//! One entry of a file of repositories.

use std::path::{Path, PathBuf};

use config_input::{Field, Problems, Reader};
use serde::{Serialize, Serializer};

use crate::{
    deserialize_through,
    exclusion::Exclusion,
    kind::Kind,
    repository_keys::{
        SuiteAndSections, read_all, read_kind, read_name, read_optional, read_path, read_priority,
        read_suite_and_sections, read_uri, report_deb_keys,
    },
    uri::Uri,
    wire::{
        self, Components, Flag, LocalPath, OneOrMore, Priority, RepositoryEntry, UriText, Word,
    },
};

/// In the order in which they are written.
pub(crate) const KEYS: &[&str] = &[
    "name",
    "type",
    "uri",
    "mirrors",
    "metalink",
    "mirrorlist",
    "suite",
    "section",
    "arches",
    "sources",
    "priority",
    "path",
    "copy",
    "includes",
    "excludes",
    "module_hotfixes",
    "signed_by",
    "signed_by_key",
    "package_keys",
    "check_valid_until",
    "ca_file",
    "client_certificate",
    "client_key",
];

/// One repository.
///
/// It serializes to the form that it is read from, but **without the login of its URI**, so that a
/// report or a log cannot leak one. To store a login, write [`Uri::to_string_with_login`] yourself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repository {
    /// The name: one word, which can also be the name of a folder.
    pub name: String,
    /// The URL or folder that holds the repository. If only a metalink or a mirror list says where
    /// it is, this is the URI of that list; see [`roots`](Self::roots).
    pub uri: Uri,
    /// Further places that hold the same repository.
    pub mirrors: Vec<Uri>,
    /// A metalink, which lists mirrors and the checksum of `repomd.xml`.
    pub metalink: Option<Uri>,
    /// A text that lists a mirror on each line.
    pub mirrorlist: Option<Uri>,
    /// The format of its packages.
    pub kind: Kind,
    /// The suite of a deb repository, or the folder of a flat one's indexes.
    pub suite: Option<String>,
    /// The components of a deb repository. A flat one has none.
    pub sections: Vec<String>,
    /// Those of a job's arches that it is used for. If this is empty, it is used for all.
    pub arches: Vec<String>,
    /// Whether its source packages are taken, also in a job that does not ask for sources.
    pub sources: bool,
    /// The folder that it is mirrored to.
    pub path: Option<PathBuf>,
    /// Whether it is mirrored. If not, it only satisfies the dependencies of the others.
    pub copy: bool,
    /// The priority. For deb the highest wins, and for RPM the lowest.
    pub priority: u16,
    /// If there are any, the packages that match none of these are treated as absent.
    pub includes: Vec<Exclusion>,
    /// The packages that match one of these are treated as absent.
    pub excludes: Vec<Exclusion>,
    /// Whether its RPMs stay visible beside a module's stream that has packages of their names.
    pub module_hotfixes: bool,
    /// The keyring that it must be signed by. See [`keyrings`](Self::keyrings) for all of them.
    pub signed_by: Option<PathBuf>,
    /// Further keyrings, whose keys count as those of `signed_by` do.
    pub more_keyrings: Vec<PathBuf>,
    /// The armored text of keys that count as those of `signed_by` do.
    pub signed_by_key: Option<String>,
    /// The paths or URLs of the keys that its RPMs are signed with, for the files of clients.
    pub package_keys: Vec<PathBuf>,
    /// Whether a `Release` is refused after its `Valid-Until`.
    pub check_valid_until: bool,
    /// A PEM file of certificates that its servers are also checked against.
    pub ca_file: Option<PathBuf>,
    /// A PEM file with the certificate that is shown to its servers.
    pub client_certificate: Option<PathBuf>,
    /// A PEM file with the key of that certificate.
    pub client_key: Option<PathBuf>,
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
            uri: Some(uri.as_ref().to_owned()),
            kind: kind.to_string(),
            ..RepositoryEntry::default()
        })
    }

    /// Replaces the URL or folder that holds the repository.
    ///
    /// # Errors
    ///
    /// Fails if `uri` is no `http`, `https` or `file` URI and no path.
    pub fn with_uri(self, uri: impl AsRef<str>) -> Result<Self, Problems> {
        self.changed(|entry| entry.uri = Some(uri.as_ref().to_owned()))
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
        self.with_keyrings([keyring])
    }

    /// Sets several keyrings. A signature by a key of any of them counts.
    ///
    /// # Errors
    ///
    /// Fails as [`with_path`](Self::with_path) does.
    pub fn with_keyrings(
        self,
        keyrings: impl IntoIterator<Item = impl Into<PathBuf>>,
    ) -> Result<Self, Problems> {
        let paths = keyrings.into_iter().map(|path| LocalPath(path.into()));
        self.changed(|entry| entry.signed_by = Some(OneOrMore::More(paths.collect())))
    }

    /// Adds another place that holds the same repository.
    #[must_use]
    pub fn with_mirror(mut self, mirror: Uri) -> Self {
        self.mirrors.push(mirror);
        self
    }

    /// Sets the metalink. If it is the repository's `uri`, only its mirrors are read.
    #[must_use]
    pub fn with_metalink(mut self, metalink: Uri) -> Self {
        self.metalink = Some(metalink);
        self
    }

    /// Sets the mirror list. If it is the repository's `uri`, only its mirrors are read.
    #[must_use]
    pub fn with_mirrorlist(mut self, mirrorlist: Uri) -> Self {
        self.mirrorlist = Some(mirrorlist);
        self
    }

    /// Limits the repository to some of a job's arches.
    #[must_use]
    pub fn with_arches(mut self, arches: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.arches = arches.into_iter().map(Into::into).collect();
        self
    }

    /// Sets whether it is mirrored, or only satisfies the dependencies of the others.
    #[must_use]
    pub fn with_copy(mut self, copy: bool) -> Self {
        self.copy = copy;
        self
    }

    /// Treats the packages that `exclusion` matches as absent.
    #[must_use]
    pub fn with_exclusion(mut self, exclusion: Exclusion) -> Self {
        self.excludes.push(exclusion);
        self
    }

    /// Sets whether a `Release` is refused after its `Valid-Until`.
    #[must_use]
    pub fn with_check_valid_until(mut self, check: bool) -> Self {
        self.check_valid_until = check;
        self
    }

    /// Returns the places that are stated to hold the repository, without those of any list.
    pub fn roots(&self) -> impl Iterator<Item = &Uri> {
        self.stated_uri().into_iter().chain(&self.mirrors)
    }

    /// Tells whether more than one place may hold the repository.
    pub fn has_mirrors(&self) -> bool {
        !self.mirrors.is_empty() || self.metalink.is_some() || self.mirrorlist.is_some()
    }

    /// Returns all keyrings that may sign the repository.
    pub fn keyrings(&self) -> impl Iterator<Item = &Path> {
        let all = self.signed_by.iter().chain(&self.more_keyrings);
        all.map(PathBuf::as_path)
    }

    /// Tells whether any key is named that the repository must be signed by.
    pub fn must_be_signed(&self) -> bool {
        self.keyrings().next().is_some() || self.signed_by_key.is_some()
    }

    fn stated_uri(&self) -> Option<&Uri> {
        let mut lists = self.metalink.iter().chain(&self.mirrorlist);
        if lists.any(|list| *list == self.uri) {
            return None;
        }
        Some(&self.uri)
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
        self.to_entry(Uri::to_string_with_login)
    }

    /// Keys that have their default are left out, except for the priority.
    fn to_entry(&self, write_uri: fn(&Uri) -> String) -> RepositoryEntry {
        let uri_text = |uri: &Uri| UriText(write_uri(uri));
        let local_path = |path: &Path| LocalPath(path.to_owned());
        let patterns = |list: &[Exclusion]| OneOrMore::list(list.iter().map(Exclusion::to_item));

        RepositoryEntry {
            name: self.name.clone(),
            uri: self.stated_uri().map(write_uri),
            mirrors: OneOrMore::list(self.mirrors.iter().map(uri_text)),
            metalink: self.metalink.as_ref().map(uri_text),
            mirrorlist: self.mirrorlist.as_ref().map(uri_text),
            kind: self.kind.to_string(),
            suite: self.suite.clone(),
            section: OneOrMore::list(self.sections.iter().cloned().map(Components)),
            arches: OneOrMore::list(self.arches.iter().cloned().map(Word)),
            sources: Flag::unless_default(self.sources, false),
            path: self.path.clone(),
            copy: Flag::unless_default(self.copy, true),
            priority: Some(Priority::Number(self.priority.into())),
            includes: patterns(&self.includes),
            excludes: patterns(&self.excludes),
            module_hotfixes: Flag::unless_default(self.module_hotfixes, false),
            signed_by: OneOrMore::shortest(self.keyrings().map(local_path)),
            signed_by_key: self.signed_by_key.clone(),
            package_keys: OneOrMore::list(self.package_keys.iter().cloned().map(LocalPath)),
            check_valid_until: Flag::unless_default(self.check_valid_until, true),
            ca_file: self.ca_file.clone(),
            client_certificate: self.client_certificate.clone(),
            client_key: self.client_key.clone(),
        }
    }

    /// Each key is read even if an earlier one was wrong, so that one run reports every problem.
    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let entry = &reader.mapping(field, KEYS)?;
        let name = read_name(reader, entry);

        let uri = read_optional(reader, entry, "uri", read_uri);
        let mirrors = read_all(reader, entry, "mirrors", read_uri);
        let metalink = read_optional(reader, entry, "metalink", read_uri);
        let mirrorlist = read_optional(reader, entry, "mirrorlist", read_uri);
        if entry.get("metalink").is_none() && entry.get("mirrorlist").is_none() {
            reader.required(entry, "uri");
        }

        let kind = read_kind(reader, entry);
        let path = read_optional(reader, entry, "path", read_path);
        let mut keyrings = read_all(reader, entry, "signed_by", read_path).into_iter();

        // What the other keys mean depends on the kind.
        let kind = kind?;
        let SuiteAndSections { suite, sections } = match kind {
            Kind::Deb => read_suite_and_sections(reader, entry),
            Kind::Rpm => {
                report_deb_keys(reader, entry);
                SuiteAndSections::default()
            }
        };
        let mut flag = |key| read_optional(reader, entry, key, Reader::boolean);

        Some(Self {
            sources: flag("sources").unwrap_or(false),
            copy: flag("copy").unwrap_or(true),
            module_hotfixes: flag("module_hotfixes").unwrap_or(false),
            check_valid_until: flag("check_valid_until").unwrap_or(true),
            arches: read_all(reader, entry, "arches", Reader::word),
            includes: read_all(reader, entry, "includes", Exclusion::read_name_or_mapping),
            excludes: read_all(reader, entry, "excludes", Exclusion::read_name_or_mapping),
            signed_by: keyrings.next(),
            more_keyrings: keyrings.collect(),
            signed_by_key: read_optional(reader, entry, "signed_by_key", Reader::text),
            package_keys: read_all(reader, entry, "package_keys", read_path),
            ca_file: read_optional(reader, entry, "ca_file", read_path),
            client_certificate: read_optional(reader, entry, "client_certificate", read_path),
            client_key: read_optional(reader, entry, "client_key", read_path),
            priority: read_priority(reader, entry, kind)?,
            name: name?,
            uri: uri.or(metalink.clone()).or(mirrorlist.clone())?,
            mirrors,
            metalink,
            mirrorlist,
            kind,
            suite,
            sections,
            path,
        })
    }
}

/// The entry has no login.
impl From<&Repository> for RepositoryEntry {
    fn from(repository: &Repository) -> Self {
        repository.to_entry(Uri::to_string)
    }
}

impl Serialize for Repository {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RepositoryEntry::from(self).serialize(serializer)
    }
}

fn list_of_components(
    sections: impl IntoIterator<Item = impl Into<String>>,
) -> OneOrMore<Components> {
    let components = sections.into_iter().map(|name| Components(name.into()));
    OneOrMore::More(components.collect())
}
