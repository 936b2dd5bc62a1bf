//! The sources `git_tags` and `pinned`, and snapshots.

use upstreams_registry::{TagPattern, record::SourceDetails};

use crate::{
    Error,
    finding::{Finding, NoRelease, Release},
    git::{Remote, is_commit_id},
    version::{Version, choose},
};

/// What a pin leads to.
struct Pin {
    /// The full name of a ref, or a commit id.
    reference: String,
    commit: String,
}

/// Gives a version to a commit that is no release. That needs the commit's date, so the commit is
/// fetched.
pub(crate) fn snapshot(
    remote: &Remote<'_>,
    reference: String,
    commit: &str,
    latest: Option<&Version>,
) -> Result<Release, Error> {
    let time = remote.commit(commit, Some(&reference))?.time;
    Ok(Release {
        version: Version::snapshot(latest, time, commit),
        reference: Some(reference),
        commit: Some(commit.to_owned()),
        is_snapshot: true,
    })
}

pub(crate) fn among_tags(
    remote: &Remote<'_>,
    pattern: &TagPattern,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let mut tag_count = 0;
    let mut releases = Vec::new();
    for (tag, target) in remote.tags()? {
        tag_count += 1;
        // A tag whose version Debian cannot write is passed over.
        if let Some(version) = pattern.version_in(tag).and_then(Version::parse) {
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

/// `wanted` does not select here. It is the version to give to what is pinned.
pub(crate) fn pinned(
    remote: &Remote<'_>,
    pin: &str,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let release = match look_up(remote, pin)? {
        Some(found) => Ok(pinned_release(remote, found, wanted)?),
        None => Err(NoRelease {
            reason: format!(
                "the repository has no tag or branch {pin}, and that is no whole commit id"
            ),
            latest: None,
        }),
    };
    Ok(Finding::new(
        SourceDetails::Pinned {
            r#ref: pin.to_owned(),
        },
        release,
    ))
}

fn look_up(remote: &Remote<'_>, pin: &str) -> Result<Option<Pin>, Error> {
    let refs = remote.refs()?;
    if is_commit_id(pin) {
        let commit = pin.to_ascii_lowercase();
        return Ok(Some(Pin {
            reference: commit.clone(),
            commit,
        }));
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

/// A tag that has a version is a release. Anything else is a snapshot.
fn pinned_release(
    remote: &Remote<'_>,
    pin: Pin,
    wanted: Option<&Version>,
) -> Result<Release, Error> {
    if let Some(tag) = pin.reference.strip_prefix("refs/tags/")
        && let Some(version) = wanted.cloned().or(Version::in_name(tag))
    {
        return Ok(Release::tagged(&version, tag, &pin.commit));
    }

    let mut release = snapshot(remote, pin.reference, &pin.commit, None)?;
    if let Some(wanted) = wanted {
        release.version = wanted.clone();
    }
    Ok(release)
}
