//! Makes and changes a repository in a program, with the checks that a file gets.

use std::path::PathBuf;

use config_input::Problems;

use super::Repository;
use crate::{
    exclusion::Exclusion,
    kind::Kind,
    uri::Uri,
    wire::{Components, LocalPath, OneOrMore, Priority, RepositoryEntry},
};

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
        let components = sections.into_iter().map(|name| Components(name.into()));
        self.changed(|entry| entry.section = Some(OneOrMore::More(components.collect())))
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

    /// Applies `change` to the repository's entry and reads that again, which checks the new value.
    fn changed(&self, change: impl FnOnce(&mut RepositoryEntry)) -> Result<Self, Problems> {
        let mut entry = self.to_entry_with_login();
        change(&mut entry);
        Self::from_entry(&entry)
    }
}
