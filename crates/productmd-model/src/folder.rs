//! Reads the metadata of a compose from a folder on disk.

use std::path::{Path, PathBuf};

use artifact_types::{ErrorKind, redact_url};
use config_input::{Input, Problem, Problems};

use crate::{compose::Compose, document_kind::DocumentKind};

/// Where the JSON files may be, as seen from the folder that is given.
const METADATA_FOLDERS: [&str; 3] = ["compose/metadata", "metadata", ""];

impl Compose {
    /// Reads the metadata files in `folder`, in its `metadata/` or in its `compose/metadata/`.
    ///
    /// This looks at the JSON files only. The crate `productmd-localize` also opens a compose on a
    /// server or in a registry, and checks that it is finished.
    ///
    /// ```no_run
    /// let compose = productmd_model::Compose::open("Fedora-41-20260204.0")?;
    ///
    /// for artifact in compose.artifacts() {
    ///     println!("{}", artifact.location.local_path());
    /// }
    /// # Ok::<(), productmd_model::Problems>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if there is no metadata file, and otherwise reports every problem of every file.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Problems> {
        let folder = folder.as_ref();
        let Some(files) = find_files(folder) else {
            return Err(no_metadata(folder).into());
        };

        let mut compose = Self::default();
        let mut problems = Vec::new();
        for path in files {
            let outcome = Input::open(path).and_then(|input| compose.read(&input));
            if let Err(in_file) = outcome {
                problems.extend(in_file);
            }
        }

        if !problems.is_empty() {
            return Err(problems.into_iter().collect());
        }
        Ok(compose)
    }
}

/// Returns the files of the first place with a `composeinfo.json`, or else of the first with any.
fn find_files(folder: &Path) -> Option<Vec<PathBuf>> {
    let mut without_info = None;

    for below in METADATA_FOLDERS {
        let place = folder.join(below);
        let files: Vec<PathBuf> = DocumentKind::ALL
            .iter()
            .filter_map(|&kind| find_file(&place, kind))
            .collect();

        if find_file(&place, DocumentKind::ComposeInfo).is_some() {
            return Some(files);
        }
        if !files.is_empty() {
            without_info.get_or_insert(files);
        }
    }
    without_info
}

fn find_file(place: &Path, kind: DocumentKind) -> Option<PathBuf> {
    // A link that leads nowhere counts as a file, so that it is reported and not passed over.
    kind.file_names()
        .iter()
        .map(|name| place.join(name))
        .find(|path| path.symlink_metadata().is_ok())
}

fn no_metadata(folder: &Path) -> Problem {
    let mut problem = Problem::new(
        "found no compose metadata, expected a folder with composeinfo.json in it, in metadata/ or \
         in compose/metadata/",
    );
    problem.kind = ErrorKind::NotFound;

    if let Err(cause) = folder.read_dir() {
        problem.message = format!("cannot read the folder: {cause}");
        problem.kind = ErrorKind::of_io(&cause);
    }
    // This may be a URL with a login, given where a folder belongs.
    problem.in_file(redact_url(&folder.to_string_lossy()))
}
