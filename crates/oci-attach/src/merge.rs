//! Merges attached metadata into a compose.
//!
//! Every reader must get the same compose, however a registry orders its listing. So files are
//! merged in the order of their checksums, and in two passes. The first finds the attachments that
//! conflict with each other, and the second merges the rest into the core.

use std::collections::BTreeMap;

use artifact_types::Checksum;
use productmd_model::{Attachment, Compose, Problem};

use crate::attached::Attached;

/// The problems of the attachments that were left out, by the digest of each.
pub(crate) type Rejected = BTreeMap<Checksum, Vec<Problem>>;

/// One attached file of metadata.
struct Candidate<'a> {
    content: &'a Compose,
    checksum: Option<&'a Checksum>,
    attachment: &'a Checksum,
    name: String,
}

impl Candidate<'_> {
    fn reject(&self, problems: impl IntoIterator<Item = Problem>, rejected: &mut Rejected) {
        let recorded = rejected.entry(self.attachment.clone()).or_default();
        for problem in problems {
            recorded.push(problem.in_file(&self.name));
        }
    }
}

/// Merges every attachment that is valid and fits, and returns the problems of the others.
pub(crate) fn merge_all(compose: &mut Compose, attachments: &[Attached]) -> Rejected {
    let mut rejected = Rejected::new();
    for attached in attachments {
        if let Err(problems) = &attached.files {
            rejected.insert(attached.digest.clone(), problems.as_slice().to_vec());
        }
    }

    let candidates = candidates_in_order(attachments);
    reject_conflicts(compose, &candidates, &mut rejected);

    for candidate in &candidates {
        if rejected.contains_key(candidate.attachment) {
            continue;
        }
        if let Err(problems) = compose.merge(candidate.content.clone()) {
            candidate.reject(problems, &mut rejected);
        }
    }
    rejected
}

fn candidates_in_order(attachments: &[Attached]) -> Vec<Candidate<'_>> {
    let mut candidates = Vec::new();
    for attached in attachments {
        for file in attached.valid_files() {
            if let Attachment::Metadata(content) = &file.content {
                candidates.push(Candidate {
                    content,
                    checksum: file.checksum.as_ref(),
                    attachment: &attached.digest,
                    name: attached.file_name(&file.title),
                });
            }
        }
    }

    // A manifest's digest depends on the client that wrote it, and a file's checksum does not.
    candidates.sort_by_key(|candidate| candidate.checksum);
    candidates
}

/// Rejects both sides of each conflict. Neither is more at fault, and a later attachment must not
/// be able to displace an earlier one.
fn reject_conflicts(core: &Compose, candidates: &[Candidate<'_>], rejected: &mut Rejected) {
    // Only the core's variants and arches matter here, so its artifacts are not copied.
    let with_core_info = |mut compose: Compose| {
        compose.info.clone_from(&core.info);
        compose
    };
    let mut combined = with_core_info(Compose::default());
    let mut accepted: Vec<&Candidate<'_>> = Vec::new();

    for candidate in candidates {
        let Err(problems) = combined.merge(candidate.content.clone()) else {
            accepted.push(candidate);
            continue;
        };
        candidate.reject(problems, rejected);

        let fits_beside = |other: &Compose| {
            let mut trial = with_core_info(other.clone());
            trial.merge(candidate.content.clone()).is_ok()
        };

        // A file that is wrong by itself takes no other one with it.
        if !fits_beside(&Compose::default()) {
            continue;
        }
        for other in &accepted {
            if !fits_beside(other.content) {
                let conflict = Problem::new(format!("it conflicts with {}", candidate.name));
                other.reject([conflict], rejected);
            }
        }
    }
}
