//! The metadata of a compose, with what the jobs need to know about where it came from.

use std::{fmt, path::Path, time::SystemTime};

use artifact_transfer::{Client, Source};
use artifact_types::RelativePath;
use config_input::Input;
use oci_attach::Registries;
use openpgp_signing::Keyring;
use productmd_model::{Compose, DocumentKind, Finding};

use crate::{
    base::Base, error::Error, glob::Glob, reader::Reader, status::Status, unavailable::Unavailable,
};

/// The metadata of a compose, and where it came from. [`open`](Self::open) makes one.
pub struct LoadedCompose {
    /// The metadata. It is empty if the input was a `.treeinfo`, or a folder of trees without any.
    pub compose: Compose,
    pub(crate) client: Client,
    /// The client, for the reads that a plan depends on.
    pub(crate) reader: Reader,
    pub(crate) registries: Registries,
    /// What relative URLs start from.
    pub(crate) root: Base,
    /// The roots of the compose on its mirrors.
    pub(crate) mirrors: Vec<Source>,
    /// The files as they were read, to find the line of a finding in.
    pub(crate) inputs: Vec<(DocumentKind, Input)>,
    /// Where each file was read from. A compose from a registry has none, since it is merged.
    pub(crate) sources: Vec<(DocumentKind, Source)>,
    /// The `.treeinfo` that was the input, as a path from `root`.
    pub(crate) lone_treeinfo: Option<RelativePath>,
    /// The id in `composeinfo.json`, if that file and all beside it were read from a folder.
    pub(crate) whole_compose_id: Option<String>,
    pub(crate) unavailable: Vec<Unavailable>,
    pub(crate) keyring: Option<Keyring>,
    /// Whether a key of the keyring has signed the core and each attachment that was merged.
    pub(crate) is_signed_in_registry: bool,
    pub(crate) allow_unsigned: Vec<Glob>,
    /// The metadata files, byte for byte. A compose from a registry has none.
    pub(crate) documents: Vec<DocumentFile>,
    pub(crate) extent: Extent,
    pub(crate) top: Option<Top>,
    pub(crate) status: Option<Status>,
}

pub(crate) struct DocumentFile {
    /// Its path from the root of the compose.
    pub(crate) path: RelativePath,
    /// The very bytes that were parsed.
    pub(crate) content: Source,
    pub(crate) modified: Option<SystemTime>,
}

/// Which folders the input stands for, beyond what its metadata names.
#[derive(Default)]
pub(crate) struct Extent {
    /// The folders that are copied with all that is in them. A single metadata file has none.
    pub(crate) folders: Vec<RelativePath>,
    /// The trees and repositories of an input without metadata.
    pub(crate) trees: Vec<RelativePath>,
    /// The folders of such an input that have a list of checksums, as those of images do.
    pub(crate) image_folders: Vec<RelativePath>,
    /// The arches whose `metadata/ARCH/` was read. The root may have others.
    pub(crate) arches: Vec<String>,
    /// Whether `rpms.json` was left unread.
    pub(crate) skips_packages: bool,
}

impl Extent {
    pub(crate) fn whole() -> Self {
        Self {
            folders: vec![RelativePath::root()],
            ..Self::default()
        }
    }
}

/// The folder above `compose/`, where Pungi keeps `COMPOSE_ID`, `STATUS`, `logs/` and `work/`.
pub(crate) struct Top {
    pub(crate) source: Source,
    pub(crate) is_input: bool,
}

/// Names the compose and its files. The locations are left out, since their URLs may be signed.
impl fmt::Debug for LoadedCompose {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let id = self.compose.identity().map(|identity| &identity.id);
        let documents: Vec<DocumentKind> = self.compose.kinds().collect();

        formatter
            .debug_struct("LoadedCompose")
            .field("id", &id)
            .field("documents", &documents)
            .field("lone_treeinfo", &self.lone_treeinfo)
            .field("has_keyring", &self.keyring.is_some())
            .field("is_signed_in_registry", &self.is_signed_in_registry)
            .finish_non_exhaustive()
    }
}

/// Where artifacts are read from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ReadFrom {
    /// Their URLs.
    Urls,
    /// Their local paths below the root, whatever their URLs are.
    LocalPaths,
}

impl LoadedCompose {
    /// Returns what [`Compose::validate`] finds, with the file and the line of each finding.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.compose.validate();

        // Finding lines takes a pass over the file, so its findings are located together.
        for (kind, input) in &self.inputs {
            let in_this_file: Vec<&mut Finding> = findings
                .iter_mut()
                .filter(|finding| finding.document == *kind)
                .collect();
            let problems = in_this_file
                .iter()
                .map(|finding| finding.problem.clone())
                .collect();

            for (finding, located) in in_this_file.into_iter().zip(input.locate(problems)) {
                finding.problem = located;
            }
        }
        findings
    }

    pub(crate) fn require_json_metadata(&self) -> Result<(), Error> {
        if self.compose.identity().is_none() {
            return Err(Error::Incomplete(
                "found a .treeinfo or bare repositories, expected the JSON metadata of a compose",
            ));
        }
        Ok(())
    }

    /// Returns the root of the compose, if that is on disk and holds artifacts as well as metadata.
    pub(crate) fn local_tree(&self) -> Option<&Path> {
        let root = self.root.as_path()?;
        if self.compose.identity().is_none() {
            return Some(root);
        }

        // Artifacts come sorted by variant, so this looks at each top folder about once.
        let mut last_checked = "";
        for artifact in self.compose.artifacts() {
            let Some(top) = artifact.location.local_path().components().next() else {
                continue;
            };
            if top != last_checked && root.join(top).exists() {
                return Some(root);
            }
            last_checked = top;
        }
        None
    }

    /// Chooses the source for a job that looks at the compose where it is.
    pub(crate) fn read_from(&self) -> ReadFrom {
        match self.local_tree() {
            Some(_) => ReadFrom::LocalPaths,
            None => ReadFrom::Urls,
        }
    }
}
