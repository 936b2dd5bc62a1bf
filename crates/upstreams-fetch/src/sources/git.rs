//! The sources `git_tags` and `pinned`, and snapshots.

use upstreams_registry::{TagPattern, record::SourceDetails};

use super::{Finding, Release};
use crate::{
    Error,
    git::{Remote, is_commit_id},
    version::{Version, choose},
};

pub(crate) fn snapshot(
    remote: &Remote<'_>,
    reference: String,
    commit: &str,
    latest: Option<&Version>,
) -> Result<Release, Error> {
    let version = Version::snapshot(
        latest,
        remote.commit(commit, Some(&reference))?.time,
        commit,
    );
    Ok(Release {
        version,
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
    let matching = remote.tags()?.filter_map(|(tag, target)| {
        Some((Version::parse(pattern.version_in(tag)?)?, (tag, target)))
    });
    let tags: Vec<_> = matching.collect();
    let release = choose(&tags, wanted)
        .map(|(version, (tag, target))| Release::tagged(version, tag, &target.commit));
    let count = remote.tags()?.count();
    let lack = || {
        format!(
            "has {count} tag(s), and {} finds a version in none",
            pattern.as_str()
        )
    };
    let details = SourceDetails::GitTags {
        tag_regex: pattern.as_str().to_owned(),
    };
    Ok(Finding::new(
        details,
        release,
        &tags,
        wanted,
        "the repository",
        lack,
    ))
}

/// A tag wins over a branch of its name, as in git. `wanted` does not select here: it names what is pinned.
pub(crate) fn pinned(
    remote: &Remote<'_>,
    pin: &str,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let refs = remote.refs()?;
    let names = [
        pin.to_owned(),
        format!("refs/tags/{pin}"),
        format!("refs/heads/{pin}"),
    ];
    let found = if is_commit_id(pin) {
        Some((pin.to_ascii_lowercase(), pin.to_ascii_lowercase()))
    } else {
        names
            .into_iter()
            .find_map(|name| refs.get(&name).map(|target| (name, target.commit.clone())))
    };
    let release = found.map(|(reference, commit)| {
        let tag = reference.strip_prefix("refs/tags/");
        match tag.zip(wanted.cloned().or_else(|| Version::in_name(tag?))) {
            Some((tag, version)) => Ok(Release::tagged(&version, tag, &commit)),
            None => snapshot(remote, reference, &commit, None).map(|own| Release {
                version: wanted.cloned().unwrap_or(own.version),
                ..own
            }),
        }
    });
    let lack = || format!("has no tag or branch {pin}, and that is no whole commit id");
    let details = SourceDetails::Pinned {
        r#ref: pin.to_owned(),
    };
    Ok(Finding::new::<()>(
        details,
        release.transpose()?,
        &[],
        None,
        "the repository",
        lack,
    ))
}
