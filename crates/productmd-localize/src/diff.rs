//! Compares two composes, by their repodata where they have no `rpms.json`.

use std::{collections::HashMap, fs::File};

use artifact_transfer::Expected;
use artifact_types::{ErrorKind, RelativePath};
use productmd_model::{Artifact, Compose, Diff, Location, Rpm, RpmCategory, Rpms};
use rpm_md::{Package, Repomd};

use crate::{
    base::Base,
    cause::Cause,
    discovery::{MAX_PRIMARY_SIZE, MAX_SMALL_INDEX_SIZE, has_packages, package_category},
    error::Error,
    filter::{Filter, Part},
    loaded::LoadedCompose,
    locate::{Locator, is_folder},
    report::Failure,
};

/// How many manifests are fetched at once for repositories in a registry.
const WORKERS: usize = 4;

impl LoadedCompose {
    /// Lists the packages and images that differ between this compose and `newer`.
    ///
    /// If one of them has a `composeinfo.json` and no `rpms.json`, the packages of both are read
    /// from their repodata. Signing keys are then not compared, since repodata does not have them.
    ///
    /// # Errors
    ///
    /// - [`Error::Incomplete`] if an input was a `.treeinfo`.
    /// - [`Error::PackagesUnknown`] if the repodata is needed and cannot be read.
    /// - [`Error::ComposeChanged`] if an input was replaced in the meantime.
    pub fn diff(self, newer: Self) -> Result<Diff, Error> {
        self.diff_filtered(newer, &Filter::default())
    }

    /// Does [`diff`](Self::diff) for the part of both composes that `filter` wants.
    ///
    /// # Errors
    ///
    /// Also gives [`Error::NoMatch`] if the filter names something that neither compose has.
    pub fn diff_filtered(mut self, mut newer: Self, filter: &Filter) -> Result<Diff, Error> {
        let needs_repodata = lacks_rpms(&self.compose) || lacks_rpms(&newer.compose);
        for side in [&self, &newer] {
            side.require_json_metadata()?;
            side.require_signed_metadata()?;
        }
        filter.check_names_in_any(&[&self.compose, &newer.compose])?;

        for side in [&mut self, &mut newer] {
            // The two sources list shared source packages differently, so both sides use one.
            if needs_repodata && filter.wants_part(Part::Repositories) {
                // Patterns are for the packages, and their repodata must stay readable.
                side.cut_metadata(&filter.without_globs())?;
                side.take_packages_from_repodata()?;
            }
            side.cut_metadata(filter)?;
        }

        let mut diff = Diff::between(&self.compose, &newer.compose);
        if diff.packages_size_change.is_none() {
            self.add_package_sizes();
            newer.add_package_sizes();
            diff = Diff::between(&self.compose, &newer.compose);
        }

        self.check_source_unchanged()?;
        newer.check_source_unchanged()?;
        Ok(diff)
    }

    pub(crate) fn take_packages_from_repodata(&mut self) -> Result<(), Error> {
        if let Some(info) = &self.compose.info {
            let mut rpms = Rpms::new(info.compose.clone());
            match self.read_all_repodata(&mut rpms) {
                Ok(()) => self.compose.rpms = Some(rpms),
                Err(failure) if self.compose.rpms.is_some() => {
                    let warning = format_args!("{failure}; rpms.json is compared in its place");
                    self.client.warn(warning);
                }
                Err(failure) => {
                    let compose = info.compose.id.clone();
                    return Err(Error::PackagesUnknown { compose, failure });
                }
            }
        }

        if let Some(rpms) = &mut self.compose.rpms {
            for (_, _, rpm) in rpms.iter_mut() {
                rpm.sigkey = None;
            }
        }
        Ok(())
    }

    fn read_all_repodata(&self, rpms: &mut Rpms) -> Result<(), Failure> {
        let locator = Locator::new(self, self.read_from(), WORKERS);
        // All arches share one source repository, which is read once.
        let mut by_folder: HashMap<&RelativePath, Vec<Rpm>> = HashMap::new();

        for artifact in self.compose.artifacts().take_while(is_folder) {
            let Some(category) = package_category(&artifact) else {
                continue;
            };

            let folder = artifact.location.local_path();
            if !by_folder.contains_key(folder) {
                let packages = self
                    .read_repository(&locator, &artifact, category)
                    .map_err(|error| Failure::new(folder, error))?;
                by_folder.insert(folder, packages);
            }
            for rpm in &by_folder[folder] {
                rpms.add(artifact.variant, artifact.arch, rpm.clone());
            }
        }
        Ok(())
    }

    fn read_repository(
        &self,
        locator: &Locator<'_>,
        repository: &Artifact<'_>,
        category: RpmCategory,
    ) -> Result<Vec<Rpm>, Cause> {
        let Some(file) = self.open_primary_of(locator, repository)? else {
            return Ok(Vec::new());
        };

        let folder = repository.location.local_path();
        let mut rpms = Vec::new();
        for element in rpm_md::package_elements(file)? {
            rpms.push(to_rpm(element?.parse()?, folder, category));
        }
        Ok(rpms)
    }

    /// Returns `None` for a repository that was never made.
    pub(crate) fn open_primary_of(
        &self,
        locator: &Locator<'_>,
        repository: &Artifact<'_>,
    ) -> Result<Option<File>, Cause> {
        let folder = repository.location.local_path();
        let Some(base) = locator.locate(repository)?.base else {
            return Ok(None);
        };

        let repomd = match self.fetch_repomd(&base, folder) {
            Ok(bytes) => Repomd::read(&bytes[..])?,
            Err(error) if error.means_absent() && !has_packages(&self.compose, repository) => {
                return Ok(None);
            }
            Err(error) => return Err(error.into()),
        };

        let Some(record) = repomd.find("primary") else {
            return Err(Cause::new(
                ErrorKind::InvalidInput,
                "it has no primary index",
            ));
        };
        let stated = Expected::new(record.size, record.checksum.clone());
        let primary = base.item(&record.href, folder.resolve(&record.href)?, stated)?;
        let expected = primary.expected.document(MAX_PRIMARY_SIZE);
        Ok(Some(self.client.open(&primary.source, &expected)?))
    }

    fn fetch_repomd(
        &self,
        base: &Base,
        folder: &RelativePath,
    ) -> Result<Vec<u8>, artifact_transfer::Error> {
        let item = base.item(Repomd::PATH, folder.clone(), Expected::default())?;
        let expected = item.expected.document(MAX_SMALL_INDEX_SIZE);
        self.client.read(&item.source, &expected)
    }
}

fn lacks_rpms(compose: &Compose) -> bool {
    compose.info.is_some() && compose.rpms.is_none()
}

/// Describes `package` as far as a diff looks at it.
fn to_rpm(package: Package, folder: &RelativePath, category: RpmCategory) -> Rpm {
    // `rpms.json` always states the epoch.
    let epoch = if package.version.contains(':') {
        ""
    } else {
        "0:"
    };
    let nevra = format!(
        "{}-{epoch}{}.{}",
        package.name, package.version, package.arch
    );

    let path = folder
        .resolve(&package.file.href)
        .unwrap_or_else(|_| folder.clone());
    let mut location = Location::new(path);
    if let Some(size) = package.file.size {
        location.set_size(size);
    }
    if let Some(checksum) = package.file.checksum {
        location.add_checksum(checksum);
    }
    Rpm::new(nevra, package.source, category, location)
}
