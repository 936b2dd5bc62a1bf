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
    /// Its name.
    pub fn name(&self) -> &'a str {
        self.entry.name
    }

    /// Its version, with the epoch and the revision or release.
    pub fn version(&self) -> &'a str {
        self.entry.version
    }

    /// Its arch; `source` or `src` for a source package.
    pub fn arch(&self) -> &'a str {
        self.entry.arch
    }

    /// Whether it is a source package.
    pub fn is_source(&self) -> bool {
        self.entry.is_source()
    }

    /// Text that is the same for a source package and for all that is built from it.
    pub fn source_key(&self) -> String {
        self.entry.source_key()
    }

    /// The repository that has it.
    pub fn repository(&self) -> &'a Repository {
        &self.upstream.repository
    }

    /// The component of a deb package, unless its repository is flat.
    pub fn component(&self) -> Option<&'a str> {
        let (Detail::Deb { index, .. }, Indexes::Deb(suite)) =
            (self.entry.detail, &self.upstream.indexes)
        else {
            return None;
        };
        Some(suite.indexes[index].path.as_str().rsplitn(3, '/').nth(2)?)
            .filter(|own| !own.is_empty())
    }

    /// A field of a deb package's stanza.
    pub fn field(&self, name: &str) -> Option<&'a str> {
        self.entry.field(name)
    }

    /// Its files, for the downloader.
    pub fn files(&self) -> Result<Vec<Item>, Error> {
        output::files_of(self.upstream, self.entry)
    }
}
