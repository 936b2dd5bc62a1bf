//! A view of one selected package, for programs that import or audit a repository.

use std::fmt;

use artifact_transfer::Item;
use repo_spec::Repository;

use crate::{
    Error,
    catalog::{Detail, Entry},
    output,
    upstream::{Indexes, Upstream},
};

/// One package as its repository's index describes it.
#[derive(Clone, Copy)]
pub struct IndexedPackage<'a> {
    pub(crate) entry: &'a Entry<'a>,
    pub(crate) upstream: &'a Upstream,
}

impl<'a> IndexedPackage<'a> {
    /// Returns the name of the package.
    pub fn name(&self) -> &'a str {
        self.entry.name
    }

    /// Returns the version, with the epoch and the revision or release.
    pub fn version(&self) -> &'a str {
        self.entry.version
    }

    /// Returns the arch. A source package has `source` or `src`.
    pub fn arch(&self) -> &'a str {
        self.entry.arch
    }

    /// Tells whether this is a source package.
    pub fn is_source(&self) -> bool {
        self.entry.is_source()
    }

    /// Returns text that is the same for a source package and for all that is built from it.
    pub fn source_key(&self) -> String {
        self.entry.source_key()
    }

    /// Returns the repository that has the package.
    pub fn repository(&self) -> &'a Repository {
        &self.upstream.repository
    }

    /// Returns the component of a deb package, unless its repository is flat.
    pub fn component(&self) -> Option<&'a str> {
        let Detail::Deb { index, .. } = self.entry.detail else {
            return None;
        };
        let Indexes::Deb(suite) = &self.upstream.indexes else {
            return None;
        };

        // The index is `COMPONENT/binary-ARCH/Packages`, and a component may hold a slash itself.
        let index_path = suite.indexes[index].path.as_str();
        index_path.rsplitn(3, '/').nth(2)
    }

    /// Returns a field of a deb package's stanza.
    pub fn field(&self, name: &str) -> Option<&'a str> {
        self.entry.field(name)
    }

    /// Lists the files of the package, for the downloader. A deb source package has several.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Invalid`] if the index names no file, gives a deb no checksum, or has a
    /// path that leaves the repository.
    pub fn files(&self) -> Result<Vec<Item>, Error> {
        output::files_of(self.upstream, self.entry)
    }
}

impl fmt::Debug for IndexedPackage<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("IndexedPackage")
            .field("name", &self.name())
            .field("version", &self.version())
            .field("arch", &self.arch())
            .field("repository", &self.repository().name)
            .finish_non_exhaustive()
    }
}
