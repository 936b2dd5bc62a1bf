//! What a release source answers, in one form for all four.

use upstreams_registry::record::SourceDetails;

use crate::version::{Version, choose};

pub(crate) struct Finding {
    pub(crate) details: SourceDetails,
    /// To have no release is not yet an error: a project that is not strict gets a snapshot.
    pub(crate) release: Result<Release, NoRelease>,
    pub(crate) warnings: Vec<String>,
}

pub(crate) struct Release {
    pub(crate) version: Version,
    /// The full name of the tag or branch.
    pub(crate) reference: Option<String>,
    pub(crate) commit: Option<String>,
    pub(crate) is_snapshot: bool,
}

/// Why no release fits.
pub(crate) struct NoRelease {
    pub(crate) reason: String,
}

impl Finding {
    pub(crate) fn new(details: SourceDetails, release: Result<Release, NoRelease>) -> Self {
        Self {
            details,
            release,
            warnings: Vec::new(),
        }
    }
}

impl Release {
    pub(crate) fn tagged(version: &Version, tag: &str, commit: &str) -> Self {
        Self {
            version: version.clone(),
            reference: Some(format!("refs/tags/{tag}")),
            commit: Some(commit.to_owned()),
            is_snapshot: false,
        }
    }
}

impl NoRelease {
    /// Explains that `place` has other releases than the wanted one. If it has none at all,
    /// `why_empty` ends the sentence that starts with `place`.
    pub(crate) fn among<T>(
        candidates: &[(Version, T)],
        wanted: Option<&Version>,
        place: &str,
        why_empty: &str,
    ) -> Self {
        let latest = choose(candidates, None).map(|(version, _)| version.clone());
        let reason = match (wanted, &latest) {
            (Some(wanted), Some(latest)) => {
                format!(
                    "{place} has no release {}; its newest is {}",
                    wanted.as_str(),
                    latest.as_str()
                )
            }
            _ => format!("{place} {why_empty}"),
        };
        Self { reason }
    }
}
