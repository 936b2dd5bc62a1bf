//! Finds a release in its project's git repository.

use artifact_transfer::Client;
use upstreams_registry::record::{Resolution, SourceDetails};

use crate::{
    Error,
    git::{Commit, Remote},
    pypi::normalized,
    version::Version,
};

/// The repository of one release. Its server is asked only when git is needed, and then once.
pub(crate) struct Repository<'a> {
    remote: Remote<'a>,
    commit: Option<Commit>,
    /// Whether the repository itself has shown the commit of the resolution.
    pub(crate) is_confirmed: bool,
}

impl<'a> Repository<'a> {
    pub(crate) fn of(resolution: &Resolution, client: &'a Client) -> Self {
        let was_resolved_in_git = resolution.snapshot
            || matches!(
                resolution.release_source,
                SourceDetails::GitTags { .. } | SourceDetails::Pinned { .. }
            );
        Self {
            remote: Remote::new(&resolution.url, client),
            commit: None,
            is_confirmed: was_resolved_in_git,
        }
    }

    /// Compares the tag with the commit that openstack/releases records. For a release from PyPI,
    /// which names no tag, finds one and writes it into `resolution`.
    pub(crate) fn confirm(&mut self, resolution: &mut Resolution) -> Result<(), Error> {
        if self.is_confirmed {
            return Ok(());
        }
        let found = self
            .remote
            .tags()?
            .find(|(tag, _)| is_tag_of(resolution, tag));

        if let Some(tag) = resolution.tag()
            && let Some(expected) = &resolution.commit
        {
            // The recorded id may also be that of the tag object.
            let is_in_place = found.is_some_and(|(_, target)| {
                target.commit == *expected || target.object == *expected
            });
            if !is_in_place {
                return Err(Error::TagMoved {
                    url: resolution.url.clone(),
                    tag: tag.to_owned(),
                    found: found.map(|(_, target)| target.commit.clone()),
                    expected: expected.clone(),
                });
            }
        }

        if let Some((tag, target)) = found {
            resolution.r#ref = Some(format!("refs/tags/{tag}"));
            resolution.commit = Some(target.commit.clone());
            self.is_confirmed = true;
        }
        Ok(())
    }

    /// The commit of the release, or `None` if the release is from PyPI and has no tag.
    pub(crate) fn commit(&mut self, resolution: &mut Resolution) -> Result<Option<&Commit>, Error> {
        self.confirm(resolution)?;
        if self.commit.is_none()
            && let Some(id) = &resolution.commit
        {
            self.commit = Some(self.remote.commit(id, resolution.r#ref.as_deref())?);
        }
        Ok(self.commit.as_ref())
    }
}

/// Whether `tag` is that of the release. If the release names no tag, `1.0`, `v1.0`, `NAME-1.0` and
/// `release/1.0` will do, but not the tag of another project in the same repository.
pub(crate) fn is_tag_of(resolution: &Resolution, tag: &str) -> bool {
    if let Some(known) = resolution.tag() {
        return known == tag;
    }

    let mut prefixes = vec![
        normalized(&resolution.project),
        "release".to_owned(),
        "rel".to_owned(),
    ];
    if let SourceDetails::Pypi { project, .. } = &resolution.release_source {
        prefixes.push(normalized(project));
    }
    let is_the_version = |text: &str| Version::spells(text, &resolution.debian_version);

    for (position, _) in tag.match_indices(['-', '_', '/']) {
        if prefixes.contains(&normalized(&tag[..position])) && is_the_version(&tag[position + 1..])
        {
            return true;
        }
    }
    is_the_version(tag)
}
