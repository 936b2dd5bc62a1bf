//! What can be done with a [`Mirror`]. Each job loads the indexes, selects packages, and then
//! reports on them. `cloning` has the job that writes them.

use apt_format::Release;
use artifact_transfer::Client;
use artifact_types::RelativePath;
use repo_spec::{Lock, Repository};

use crate::{
    Error, IndexedPackage, PackageSummary, Step, UnmetRequest, Unresolved,
    catalog::Catalog,
    closure::{self, Selection},
    duplicate_paths::drop_stale_duplicates,
    filter,
    lock_writer::lock_of,
    mirror::Mirror,
    upstream::{self, SuiteRoot, Upstream},
};

/// What a selection is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Listing,
    /// Each path must then stand for one file, and finding that out may take a download.
    Fetching,
}

impl Mirror {
    /// Lists the selected packages, sorted by name.
    ///
    /// # Errors
    ///
    /// - [`Error::Transfer`] if an index cannot be fetched or has the wrong checksum.
    /// - [`Error::Invalid`] if an index is malformed or expired, or its signature does not count.
    /// - [`Error::Unsatisfiable`] if a request cannot be met.
    /// - [`Error::Unclear`] if the requirements or the arches do not fit the repositories.
    pub fn packages(&self) -> Result<Vec<PackageSummary>, Error> {
        self.with_selection(|catalog, selection| {
            let mut packages: Vec<_> = selection.ids().map(|id| catalog.summary(id)).collect();
            packages.sort();
            // A package for all arches is in the index of each.
            packages.dedup();
            Ok(packages)
        })
    }

    /// Hands the selection to `read`, the strongest repository first, without copying what the
    /// indexes say.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does.
    pub fn with_packages<T>(
        &self,
        read: impl FnOnce(&[IndexedPackage<'_>]) -> T,
    ) -> Result<T, Error> {
        self.with_selection(|catalog, selection| {
            let mut packages = Vec::new();
            for id in selection.ids() {
                let entry = &catalog.entries[id];
                let upstream = &catalog.upstreams[entry.upstream];
                packages.push(IndexedPackage { entry, upstream });
            }
            Ok(read(&packages))
        })
    }

    /// Returns the chain of dependencies from a request to the package `name`.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does, and with [`Error::Unclear`] if no selected
    /// package has that name.
    pub fn why(&self, name: &str) -> Result<Vec<Step>, Error> {
        self.with_selection(|catalog, selection| {
            selection
                .chain_to(catalog, name)
                .ok_or_else(|| Error::Unclear(format!("the selection has no package {name:?}")))
        })
    }

    /// Lists the dependencies that nothing satisfies: those that the requirements lead to, or
    /// without requirements those of every package.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does, but never with [`Error::Unsatisfiable`].
    pub fn unresolved(&self) -> Result<Vec<Unresolved>, Error> {
        let upstreams = self.load_for_checking()?;
        closure::unresolved(self, &self.catalog(&upstreams, Purpose::Listing)?)
    }

    /// Explains each request that cannot be met. The list is empty exactly if the other jobs would
    /// not fail with [`Error::Unsatisfiable`], whose text has the first ten of them.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does, but never with [`Error::Unsatisfiable`].
    pub fn unmet_requests(&self) -> Result<Vec<UnmetRequest>, Error> {
        let upstreams = self.load_for_checking()?;
        Selection::unmet_requests(self, &self.catalog(&upstreams, Purpose::Listing)?)
    }

    /// Records the packages that a clone would mirror, for [`from_lock`](Self::from_lock). A package
    /// is fetched only if its index lacks its size or its SHA-256.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does, and if such a package cannot be fetched.
    pub fn lock(&self) -> Result<Lock, Error> {
        // This fails if there is nothing to lock.
        upstream::repositories_to_copy(self)?;
        self.warn_of_unsigned();
        self.select(Purpose::Fetching, |catalog, selection| {
            lock_of(self, catalog, selection)
        })
    }

    /// Reads the `Release` of a deb repository, and verifies it as its `signed_by` says.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Transfer`] if it cannot be fetched, and [`Error::Invalid`] if it is absent
    /// or malformed, or if its signature does not count.
    pub fn release_of(repository: &Repository, client: &Client) -> Result<Release, Error> {
        read_release(repository, client, false)
    }

    /// Does [`release_of`](Self::release_of) with this mirror's client and its
    /// [`allow_sha1`](Self::allow_sha1).
    ///
    /// # Errors
    ///
    /// Fails as [`release_of`](Self::release_of) does.
    pub fn release(&self, repository: &Repository) -> Result<Release, Error> {
        read_release(repository, &self.client, self.allow_sha1)
    }

    /// Reads a file of at most 64 MiB below a repository's root, if it is there. Nothing verifies
    /// it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Invalid`] if `path` leaves the root, and [`Error::Transfer`] if the file
    /// cannot be fetched for another reason than its absence.
    pub fn file_of(
        repository: &Repository,
        path: &str,
        client: &Client,
    ) -> Result<Option<Vec<u8>>, Error> {
        let client = upstream::client_for(repository, client)?;
        let file = upstream::read_with_failover(repository, &client, |origin| {
            origin.read_if_there(&RelativePath::root(), path)
        })?;
        Ok(file.map(|file| file.bytes))
    }

    /// Loads the upstreams for a job that follows dependencies even without requirements.
    fn load_for_checking(&self) -> Result<Vec<Upstream>, Error> {
        self.warn_of_unsigned();
        let mut upstreams = upstream::load_all(self)?;
        upstream::add_required_files(&mut upstreams, self.requirements.as_ref())?;
        Ok(upstreams)
    }

    fn with_selection<T>(
        &self,
        job: impl FnOnce(&Catalog<'_>, &Selection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.warn_of_unsigned();
        self.select(Purpose::Listing, job)
    }

    /// The catalog borrows from the indexes, so it is lent to `job` and cannot be returned.
    pub(crate) fn select<T>(
        &self,
        purpose: Purpose,
        job: impl FnOnce(&Catalog<'_>, &Selection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut upstreams = upstream::load_all(self)?;
        if self.requirements.is_some() {
            upstream::add_required_files(&mut upstreams, self.requirements.as_ref())?;
        }

        let catalog = self.catalog(&upstreams, purpose)?;
        self.client.check_cancelled()?;

        let selection = Selection::new(self, &catalog)?;
        tracing::info!(
            selected = selection.ids().count(),
            offered = catalog.entries.len(),
            "selected packages"
        );
        self.client.check_cancelled()?;

        job(&catalog, &selection)
    }

    /// Lists the packages of `upstreams` that pass the filters.
    pub(crate) fn catalog<'a>(
        &self,
        upstreams: &'a [Upstream],
        purpose: Purpose,
    ) -> Result<Catalog<'a>, Error> {
        let mut catalog = Catalog::new(upstreams)?;
        filter::apply(self, &mut catalog)?;
        if purpose == Purpose::Fetching {
            drop_stale_duplicates(&mut catalog)?;
        }
        Ok(catalog)
    }

    pub(crate) fn warn_of_unsigned(&self) {
        // A lock has the checksums that were verified when it was made.
        if self.lock.is_some() {
            return;
        }

        let names: Vec<&str> = self
            .repositories_in_use()
            .into_iter()
            .filter(|repository| !repository.must_be_signed())
            .map(|repository| repository.name.as_str())
            .collect();

        if !names.is_empty() {
            self.client.warn(format_args!(
                "signatures are not checked without a keyring (signed_by): {}",
                names.join(", ")
            ));
        }
    }
}

fn read_release(
    repository: &Repository,
    client: &Client,
    allow_sha1: bool,
) -> Result<Release, Error> {
    let client = upstream::client_for(repository, client)?;
    let keyring = upstream::keyring_of(repository, &client, allow_sha1)?;
    upstream::read_with_failover(repository, &client, |origin| {
        Ok(SuiteRoot::read(repository, &origin, keyring.as_ref())?.release)
    })
}
