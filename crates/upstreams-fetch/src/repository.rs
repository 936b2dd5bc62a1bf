//! A release in its project's git repository.

use artifact_transfer::Client;
use upstreams_registry::record::{Resolution, SourceDetails};

use crate::{
    Error,
    git::{Commit, Remote},
    pypi::normalized,
    version::Version,
};

/// Asks the server only when git is needed, and once.
pub(crate) struct Repository<'a> {
    remote: Remote<'a>,
    commit: Option<Commit>,
    /// Whether the repository has shown the commit of the resolution.
    pub is_confirmed: bool,
}

/// Whether `tag` is the one of a release from PyPI, which names none: the version, after at most `v` or a name.
pub(crate) fn is_tag_of(resolution: &Resolution, tag: &str) -> bool {
    if let Some(known) = resolution.tag() {
        return known == tag;
    }
    let on_pypi = if let SourceDetails::Pypi { project, .. } = &resolution.release_source {
        project
    } else {
        ""
    };
    let names = [&*resolution.project, on_pypi, "release", "rel"].map(normalized);
    let after_name = tag
        .match_indices(['-', '_', '/'])
        .filter(|(at, _)| names.contains(&normalized(&tag[..*at])));
    let mut versions = after_name
        .map(|(at, _)| &tag[at + 1..])
        .chain([tag])
        .filter_map(Version::parse);
    versions.any(|own| own.debian() == resolution.debian_version)
}

impl<'a> Repository<'a> {
    pub(crate) fn of(resolution: &Resolution, client: &'a Client) -> Self {
        let is_from_git = matches!(
            resolution.release_source,
            SourceDetails::GitTags { .. } | SourceDetails::Pinned { .. }
        );
        Self {
            remote: Remote::new(&resolution.url, client),
            commit: None,
            is_confirmed: resolution.snapshot || is_from_git,
        }
    }

    /// Compares the tag with the commit that openstack/releases records. For a release from PyPI, finds its tag and
    /// writes that into `resolution`.
    pub(crate) fn confirm(&mut self, resolution: &mut Resolution) -> Result<(), Error> {
        if self.is_confirmed {
            return Ok(());
        }
        let found = self
            .remote
            .tags()?
            .find(|(tag, _)| is_tag_of(resolution, tag));
        if let Some((tag, expected)) = resolution.tag().zip(resolution.commit.clone())
            && !found
                .is_some_and(|(_, target)| target.commit == expected || target.object == expected)
        {
            let found = found.map(|(_, target)| target.commit.clone());
            return Err(Error::TagMoved {
                url: resolution.url.clone(),
                tag: tag.to_owned(),
                found,
                expected,
            });
        }
        if let Some((tag, target)) = found {
            (resolution.r#ref, resolution.commit) = (
                Some(format!("refs/tags/{tag}")),
                Some(target.commit.clone()),
            );
            self.is_confirmed = true;
        }
        Ok(())
    }

    /// `None` if the release is from PyPI and has no tag.
    pub(crate) fn commit(&mut self, resolution: &mut Resolution) -> Result<Option<&Commit>, Error> {
        self.confirm(resolution)?;
        if let Some(id) = resolution.commit.as_ref().filter(|_| self.commit.is_none()) {
            self.commit = Some(self.remote.commit(id, resolution.r#ref.as_deref())?);
        }
        Ok(self.commit.as_ref())
    }
}
