//! Converts between a repository and its entry in a file.

use std::path::Path;

use config_input::{Field, Problems, Reader};
use serde::{Serialize, Serializer};

use super::{
    Repository,
    keys::{
        KEYS, SuiteAndSections, read_all, read_kind, read_name, read_optional, read_path,
        read_priority, read_suite_and_sections, read_uri, report_deb_keys,
    },
};
use crate::{
    deserialize_through,
    exclusion::Exclusion,
    kind::Kind,
    uri::Uri,
    wire::{
        self, Components, Flag, LocalPath, OneOrMore, Priority, RepositoryEntry, UriText, Word,
    },
};

deserialize_through!(Repository, RepositoryEntry, Repository::from_entry);

impl Repository {
    pub(super) fn from_entry(entry: &RepositoryEntry) -> Result<Self, Problems> {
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

        // The fields with a `?` come last, so that the others have been read by then.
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
