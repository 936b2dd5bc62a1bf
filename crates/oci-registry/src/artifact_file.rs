//! One file of an artifact, and how it is picked among others.

use artifact_transfer::{Expected, Source};
use artifact_types::RelativePath;

/// One file of an [`Artifact`](crate::Artifact).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ArtifactFile {
    /// The name of the file in the artifact.
    pub path: RelativePath,
    /// Where its bytes are read from.
    pub source: Source,
    /// The size and checksum that those bytes must have.
    pub expected: Expected,
}

impl ArtifactFile {
    /// Finds the file with the expected checksum, or else the one whose name is closest to `path`.
    pub(crate) fn best_match<'a>(
        files: &'a [Self],
        path: &RelativePath,
        expected: &Expected,
    ) -> Option<&'a Self> {
        let same_content = files
            .iter()
            .find(|file| file.expected.checksum == expected.checksum);
        same_content.or_else(|| closest_by_name(files, path, |file| Some(file.path.as_str())))
    }
}

/// Finds the candidate whose name shares the most trailing components with `path`.
///
/// Clients title a file with its whole path, with its bare name or not at all. So a lone candidate
/// is taken whatever its name, and a tie gives `None`.
pub(crate) fn closest_by_name<'a, T>(
    candidates: &'a [T],
    path: &RelativePath,
    name_of: impl Fn(&T) -> Option<&str>,
) -> Option<&'a T> {
    let score = |candidate: &T| match name_of(candidate) {
        Some(name) => shared_trailing_components(name, path),
        None => 0,
    };
    let best_score = candidates.iter().map(score).max()?;

    let mut best = candidates
        .iter()
        .filter(|candidate| score(candidate) == best_score);
    let first = best.next()?;
    if best.next().is_some() {
        return None;
    }
    Some(first)
}

fn shared_trailing_components(name: &str, path: &RelativePath) -> usize {
    name.rsplit('/')
        .zip(path.components().rev())
        .take_while(|(left, right)| left == right)
        .count()
}
