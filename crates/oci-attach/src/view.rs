//! The core metadata with all attached metadata merged in.

use std::collections::BTreeMap;

use artifact_types::{Checksum, RelativePath};
use oci_registry::ArtifactFile;
use productmd_model::{Attachment, Compose, DocumentKind, Input, Problem};

use crate::{Error, PublishedCompose, artifact_type, listing::Attached};

/// Which attachments a [`View`] has.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ViewOptions {
    /// None; they are not even listed.
    pub core_only: bool,
    /// The valid ones, with a warning for each of the others. Otherwise those are an error.
    pub skip_invalid_attachments: bool,
}

/// One compose, whichever pipelines made it.
#[non_exhaustive]
pub struct View {
    /// The merged metadata.
    pub compose: Compose,
    /// The files of the core metadata, to tell the lines of findings from.
    pub inputs: Vec<(DocumentKind, Input)>,
    /// All files of the core artifact, which relative URLs lead to.
    pub files: Vec<ArtifactFile>,
    /// The folder among them that holds the metadata.
    pub metadata_folder: RelativePath,
}

impl PublishedCompose {
    /// Reads the core metadata and merges the attached metadata into it. Statuses play no part in it.
    pub fn view(&self, options: &ViewOptions) -> Result<View, Error> {
        let (mut compose, inputs) = self.read_core(|_| true)?;
        if !options.core_only {
            let rejected = merge_all(&mut compose, &self.list(None, artifact_type::is_metadata)?);
            if options.skip_invalid_attachments {
                rejected
                    .into_values()
                    .flatten()
                    .for_each(|problem| self.client().warn(format_args!("skipped {problem}")));
            } else if !rejected.is_empty() {
                return Err(Error::InvalidAttachments(rejected.into_values().flatten().collect()));
            }
        }
        Ok(View { compose, inputs, files: self.files.clone(), metadata_folder: self.folder.clone() })
    }

    /// The core files that attachments of these types are checked against. A large `rpms.json` is read only if one has packages.
    pub(crate) fn read_core_for<'a>(&self, mut types: impl Iterator<Item = &'a str>) -> Result<Compose, Error> {
        let has_packages = types.any(|kind| kind == artifact_type::of_document(DocumentKind::Rpms));
        Ok(self.read_core(|kind| kind != DocumentKind::Rpms || has_packages)?.0)
    }
}

/// Merges in the order of the files' checksums, which no registry or client has a say in. Returns the problems of the
/// attachments that were left out, by digest.
pub(crate) fn merge_all(compose: &mut Compose, attachments: &[Attached]) -> BTreeMap<Checksum, Vec<Problem>> {
    let mut rejected: BTreeMap<Checksum, Vec<Problem>> = BTreeMap::new();
    let mut files = Vec::new();
    for attached in attachments {
        match &attached.files {
            Ok(own) => files.extend(own.iter().map(|file| (file, attached))),
            Err(problems) => drop(rejected.insert(attached.digest.clone(), problems.as_slice().to_vec())),
        }
    }
    files.sort_by_key(|(file, _)| &file.checksum);
    let mut merged: Vec<(&Compose, String)> = Vec::new();
    for (file, attached) in files {
        let Attachment::Metadata(more) = &file.content else { continue };
        let name = attached.name(&file.title);
        match compose.merge((**more).clone()) {
            Ok(()) => merged.push((more, name)),
            Err(problems) => {
                let problems = problems.into_iter().chain(rival_of(more, compose, &merged));
                rejected
                    .entry(attached.digest.clone())
                    .or_default()
                    .extend(problems.map(|problem| problem.in_file(&name)));
            }
        }
    }
    rejected
}

/// Of two attachments that clash, neither is more at fault, so the other is named too.
fn rival_of(rejected: &Compose, compose: &Compose, merged: &[(&Compose, String)]) -> Option<Problem> {
    let fits = |other: &Compose| {
        let mut pair = other.clone();
        pair.info = compose.info.clone();
        pair.merge(rejected.clone()).is_ok()
    };
    let rival = merged.iter().take_while(|_| fits(&Compose::default())).find(|(other, _)| !fits(other));
    rival.map(|(_, name)| Problem::new(format!("it conflicts with {name}")))
}
