//! Takes the sizes of packages from the repodata, since format 1.2 has none.

use std::collections::HashMap;

use artifact_transfer::parallel_map;
use artifact_types::RelativePath;
use productmd_model::{Artifact, Rpms};

use crate::{
    cause::Cause,
    loaded::LoadedCompose,
    locate::{Locator, is_folder},
};

const THREADS: usize = 8;

impl LoadedCompose {
    /// Gives each package that has no size the one in its repodata. Where that cannot be read, as
    /// beside bare metadata, the size stays unknown.
    pub(crate) fn add_package_sizes(&mut self) {
        let lacks_sizes =
            |rpms: &Rpms| rpms.iter().any(|(_, _, rpm)| rpm.location.size().is_none());
        if !self.compose.rpms.as_ref().is_some_and(lacks_sizes) {
            return;
        }

        let sizes = self.sizes_in_repodata();
        let rpms = self.compose.rpms.iter_mut().flat_map(Rpms::iter_mut);
        for (_, _, rpm) in rpms {
            if rpm.location.size().is_none()
                && let Some(&size) = sizes.get(rpm.location.local_path())
            {
                rpm.location.set_size(size);
            }
        }
    }

    fn sizes_in_repodata(&self) -> HashMap<RelativePath, u64> {
        let folders = self.compose.artifacts().take_while(is_folder);
        let mut repositories: Vec<Artifact<'_>> = folders.filter(Artifact::is_repository).collect();
        repositories.sort_by_key(|repository| repository.location.local_path());
        repositories.dedup_by_key(|repository| repository.location.local_path());

        let locator = Locator::new(self, self.read_from(), THREADS);
        let results = parallel_map(&repositories, THREADS, |repository| {
            self.sizes_in(&locator, repository)
        });
        results
            .into_iter()
            .filter_map(Result::ok)
            .flatten()
            .collect()
    }

    fn sizes_in(
        &self,
        locator: &Locator<'_>,
        repository: &Artifact<'_>,
    ) -> Result<Vec<(RelativePath, u64)>, Cause> {
        let Some(primary) = self.open_primary_of(locator, repository)? else {
            return Ok(Vec::new());
        };

        let folder = repository.location.local_path();
        let mut sizes = Vec::new();
        for package in rpm_md::package_files(primary)? {
            let package = package?;
            if let Some(size) = package.size {
                sizes.push((folder.resolve(&package.href)?, size));
            }
        }
        Ok(sizes)
    }
}
