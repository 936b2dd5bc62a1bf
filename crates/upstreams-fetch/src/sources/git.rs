//! The sources `git_tags` and `pinned`.

use upstreams_registry::{TagPattern, VersionScheme, record::SourceDetails};

use crate::{
    Error,
    finding::{Finding, NoRelease, Release},
    git::{Remote, is_commit_id},
    version::{Version, choose},
};

/// The fewest digits of a commit id that git takes.
const MIN_ABBREVIATION: usize = 4;

/// What the name of a tag, a branch or a commit leads to.
pub(crate) struct Pin {
    /// The full name of a ref, or a commit id.
    pub(crate) reference: String,
    pub(crate) commit: String,
}

impl Pin {
    fn commit(id: String) -> Self {
        Self {
            reference: id.clone(),
            commit: id,
        }
    }

    /// The release that this is, if it is a tag that has a version or is given one.
    pub(crate) fn release(
        &self,
        label: Option<&Version>,
        scheme: VersionScheme,
    ) -> Option<Release> {
        let tag = self.reference.strip_prefix("refs/tags/")?;
        let version = label.cloned().or(Version::in_name(tag))?;
        let version = Version::of_tag(version.as_str(), scheme)?;
        Some(Release::tagged(&version, tag, &self.commit))
    }
}

pub(crate) fn among_tags(
    remote: &Remote<'_>,
    pattern: &TagPattern,
    scheme: VersionScheme,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let mut tag_count = 0;
    let mut releases = Vec::new();
    for (tag, target) in remote.tags()? {
        tag_count += 1;
        // A tag whose version Debian cannot write is passed over.
        if let Some(version) = pattern
            .version_in(tag)
            .and_then(|text| Version::of_tag(text, scheme))
        {
            releases.push((version, (tag, target)));
        }
    }

    let release = match choose(&releases, wanted) {
        Some((version, (tag, target))) => Ok(Release::tagged(version, tag, &target.commit)),
        None => {
            let why_empty = format!(
                "has {tag_count} tag(s), and {} finds a version in none",
                pattern.as_str()
            );
            Err(NoRelease::among(
                &releases,
                wanted,
                "the repository",
                &why_empty,
            ))
        }
    };
    let details = SourceDetails::GitTags {
        tag_regex: pattern.as_str().to_owned(),
    };
    Ok(Finding::new(details, release))
}

/// Like [`look_up`], for a name from a person, who may abbreviate a commit id.
pub(crate) fn look_up_abbreviated(remote: &Remote<'_>, name: &str) -> Result<Option<Pin>, Error> {
    if let Some(pin) = look_up(remote, name)? {
        return Ok(Some(pin));
    }
    if name.len() < MIN_ABBREVIATION || !name.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Ok(None);
    }
    Ok(remote.expand(name)?.map(Pin::commit))
}

pub(crate) fn look_up(remote: &Remote<'_>, pin: &str) -> Result<Option<Pin>, Error> {
    let refs = remote.refs()?;
    if is_commit_id(pin) {
        return Ok(Some(Pin::commit(pin.to_ascii_lowercase())));
    }

    // A tag wins over a branch of its name, as in git.
    for reference in [
        pin.to_owned(),
        format!("refs/tags/{pin}"),
        format!("refs/heads/{pin}"),
    ] {
        if let Some(target) = refs.get(&reference) {
            return Ok(Some(Pin {
                reference,
                commit: target.commit.clone(),
            }));
        }
    }
    Ok(None)
}
