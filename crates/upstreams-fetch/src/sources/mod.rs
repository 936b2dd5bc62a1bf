//! The four release sources.

mod git;
mod openstack;
mod pypi;

use upstreams_registry::record::SourceDetails;

pub(crate) use self::git::{among_tags, pinned, snapshot};
use crate::version::{Version, choose};

/// What a release source answers.
pub(crate) struct Finding {
    pub details: SourceDetails,
    pub release: Result<Release, Lack>,
    pub warnings: Vec<String>,
}

pub(crate) struct Release {
    pub version: Version,
    pub reference: Option<String>,
    pub commit: Option<String>,
    pub is_snapshot: bool,
}

/// Why there is no release.
pub(crate) struct Lack {
    pub reason: String,
    pub latest: Option<Version>,
}

impl Release {
    pub(crate) fn tagged(version: &Version, tag: &str, commit: &str) -> Self {
        let (reference, commit) = (Some(format!("refs/tags/{tag}")), Some(commit.to_owned()));
        Self {
            version: version.clone(),
            reference,
            commit,
            is_snapshot: false,
        }
    }
}

impl Finding {
    /// Without a release it says why: `place` lacks the wanted version, or else is as `lack` says.
    pub(crate) fn new<T>(
        details: SourceDetails,
        release: Option<Release>,
        candidates: &[(Version, T)],
        wanted: Option<&Version>,
        place: &str,
        lack: impl FnOnce() -> String,
    ) -> Self {
        let release = release.ok_or_else(|| {
            let latest = choose(candidates, None).map(|(version, _)| version.clone());
            let reason = match wanted.zip(latest.as_ref()) {
                Some((wanted, latest)) => {
                    format!(
                        "has no release {}; its newest is {}",
                        wanted.as_str(),
                        latest.as_str()
                    )
                }
                None => lack(),
            };
            Lack {
                reason: format!("{place} {reason}"),
                latest,
            }
        });
        Self {
            details,
            release,
            warnings: Vec::new(),
        }
    }
}
