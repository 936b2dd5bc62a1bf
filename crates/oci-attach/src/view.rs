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
                return Err(Error::InvalidAttachments(
                    rejected.into_values().flatten().collect(),
                ));
            }
        }
        Ok(View {
            compose,
            inputs,
            files: self.files.clone(),
            metadata_folder: self.folder.clone(),
        })
    }

    /// The core files that attachments of these types are checked against. A large `rpms.json` is read only if one has packages.
    pub(crate) fn read_core_for<'a>(
        &self,
        mut types: impl Iterator<Item = &'a str>,
    ) -> Result<Compose, Error> {
        let has_packages = types.any(|kind| kind == artifact_type::of_document(DocumentKind::Rpms));
        Ok(self
            .read_core(|kind| kind != DocumentKind::Rpms || has_packages)?
            .0)
    }
}

/// Merges in the order of the files' checksums, which no registry or client has a say in. Returns the problems of the
/// attachments that were left out, by digest.
pub(crate) fn merge_all(compose: &mut Compose, attachments: &[Attached]) -> Rejected {
    let (mut rejected, mut candidates) = (Rejected::new(), Vec::new());
    for attached in attachments {
        if let Err(problems) = &attached.files {
            rejected.insert(attached.digest.clone(), problems.as_slice().to_vec());
        }
        for file in attached.files.iter().flatten() {
            if let Attachment::Metadata(content) = &file.content {
                let name = attached.name(&file.title);
                candidates.push(Candidate {
                    content,
                    checksum: &file.checksum,
                    digest: &attached.digest,
                    name,
                });
            }
        }
    }
    candidates.sort_by_key(|candidate| candidate.checksum);
    reject_rivals(compose, &candidates, &mut rejected);
    for candidate in &candidates {
        if !rejected.contains_key(candidate.digest)
            && let Err(problems) = compose.merge(candidate.content.clone())
        {
            candidate.reject(problems, &mut rejected);
        }
    }
    rejected
}

type Rejected = BTreeMap<Checksum, Vec<Problem>>;

struct Candidate<'a> {
    content: &'a Compose,
    checksum: &'a Option<Checksum>,
    digest: &'a Checksum,
    name: String,
}

impl Candidate<'_> {
    fn reject(&self, problems: impl IntoIterator<Item = Problem>, rejected: &mut Rejected) {
        let named = problems
            .into_iter()
            .map(|problem| problem.in_file(&self.name));
        rejected
            .entry(self.digest.clone())
            .or_default()
            .extend(named);
    }
}

/// Of two attachments that clash neither is more at fault, and a later one must not displace the other. Both go.
fn reject_rivals(core: &Compose, candidates: &[Candidate<'_>], rejected: &mut Rejected) {
    let with_info = |mut compose: Compose| {
        compose.info.clone_from(&core.info);
        compose
    };
    let (mut together, mut merged) = (with_info(Compose::default()), Vec::<&Candidate<'_>>::new());
    for candidate in candidates {
        let Err(problems) = together.merge(candidate.content.clone()) else {
            merged.push(candidate);
            continue;
        };
        candidate.reject(problems, rejected);
        let fits = |other: &Compose| {
            with_info(other.clone())
                .merge(candidate.content.clone())
                .is_ok()
        };
        if fits(&Compose::default()) {
            for rival in merged.iter().filter(|other| !fits(other.content)) {
                rival.reject(
                    [Problem::new(format!(
                        "it conflicts with {}",
                        candidate.name
                    ))],
                    rejected,
                );
            }
        }
    }
}
