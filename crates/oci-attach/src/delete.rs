//! Deletes a compose, with all that only it uses.

use artifact_transfer::parallel_map;
use artifact_types::Checksum;
use oci_registry::{Repository, TagKind, Tags};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, PublishedCompose, graph,
    usage::{Manifests, Neighbours},
};

/// docker-registry reads every tag for each deletion, so more at once do not help.
const WORKERS: usize = 4;

/// What has been deleted from a registry, or would be in a dry run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct DeleteReport {
    /// The reference to the compose or the attachment, with its digest.
    pub reference: String,
    /// The tags that people gave it.
    pub tags: Vec<String>,
    /// The digests of the manifests that are deleted, its own first.
    pub deleted: Vec<String>,
    /// How many of its manifests stay, because something else uses them.
    pub kept: u64,
}

/// The manifests of a compose to delete, in an order that registries accept.
#[derive(Debug)]
pub struct DeletePlan {
    repository: Repository,
    report: DeleteReport,
    core: Deletion,
    /// Each of these comes before the manifests that it names.
    in_order: Vec<Deletion>,
    /// These name nothing.
    leaves: Vec<Deletion>,
}

#[derive(Debug)]
pub(crate) struct Deletion {
    pub(crate) digest: Checksum,
    pub(crate) tags: Vec<String>,
}

impl PublishedCompose {
    /// Works out what deleting this compose takes: the core with all its tags, its referrers, and
    /// the content that nothing else in the repository uses. Nothing is deleted yet.
    ///
    /// # Errors
    ///
    /// Gives [`Error::InUse`] if another artifact holds the core, and [`Error::NoTagListing`] or the
    /// error of opening another compose if it cannot be told what is in use.
    pub fn plan_delete(&self) -> Result<DeletePlan, Error> {
        let tags = self.all_tags()?;
        let mut manifests = self.manifests(&tags)?;
        let Neighbours {
            own_tags,
            used,
            own_indexes,
            ..
        } = self.neighbours(&manifests, &tags)?;

        let core = self.manifest.digest();
        if used.contains_key(core) {
            return Err(Error::InUse {
                reference: self.reference.clone().into(),
            });
        }
        manifests.remove(core);
        let count = manifests.len();
        manifests.retain(|digest, _| !used.contains_key(digest));
        let kept = (count - manifests.len()) as u64;

        // Such an index stays if it still protects all that it did.
        for index in own_indexes {
            let entries = index.manifest().links().map(|entry| entry.digest.clone());
            let entries: Vec<Checksum> = entries.collect();
            if entries.iter().any(|entry| manifests.contains_key(entry)) {
                manifests.insert(index.digest().clone(), entries);
            }
        }

        let mut in_order = self.tagged_about(manifests.keys().chain([core]), &tags)?;
        let mut leaves = Vec::new();
        for digest in graph::linked_first(&manifests).into_iter().rev() {
            let deletion = deletion_of(&digest, &manifests, &tags);
            if manifests[&digest].is_empty() {
                leaves.push(deletion);
            } else {
                in_order.push(deletion);
            }
        }

        let mut core = deletion_of(core, &manifests, &tags);
        core.tags.extend(own_tags.iter().cloned());
        let all = [&core].into_iter().chain(&in_order).chain(&leaves);
        let report = DeleteReport {
            reference: self.reference.to_string(),
            tags: own_tags,
            deleted: all.map(|deletion| deletion.digest.to_string()).collect(),
            kept,
        };

        Ok(DeletePlan {
            repository: self.registries.for_delete(&self.reference),
            report,
            core,
            in_order,
            leaves,
        })
    }

    pub(crate) fn all_tags(&self) -> Result<Tags, Error> {
        self.repository.tags()?.ok_or_else(|| Error::NoTagListing {
            reference: self.reference.clone().into(),
        })
    }

    /// Finds the fallback indexes of `subjects`, and what cosign keeps about them.
    pub(crate) fn tagged_about<'a>(
        &self,
        subjects: impl Iterator<Item = &'a Checksum>,
        tags: &Tags,
    ) -> Result<Vec<Deletion>, Error> {
        let mut deletions = Vec::new();
        for tag in subjects.flat_map(|subject| tags.about(subject)) {
            if TagKind::of(tag) != TagKind::Referrer
                && let Some(manifest) = self.repository.tagged(tag)?
            {
                deletions.push(Deletion {
                    digest: manifest.digest().clone(),
                    tags: vec![tag.to_owned()],
                });
            }
        }
        Ok(deletions)
    }
}

fn deletion_of(digest: &Checksum, manifests: &Manifests, tags: &Tags) -> Deletion {
    let mut names = Vec::from_iter(tags.protecting(digest));
    if let Some([subject]) = manifests.get(digest).map(Vec::as_slice) {
        names.extend(tags.listing(subject, digest));
    }

    Deletion {
        digest: digest.clone(),
        tags: names.into_iter().map(str::to_owned).collect(),
    }
}

impl DeletePlan {
    /// Tells what [`execute`](Self::execute) deletes.
    pub fn report(&self) -> &DeleteReport {
        &self.report
    }

    /// Deletes the manifests. Their blobs stay until the registry collects its garbage.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Registry`] if the core cannot be deleted; the compose is then whole. Gives
    /// [`Error::PartlyDeleted`] if the core is gone and other manifests are left.
    pub fn execute(self) -> Result<DeleteReport, Error> {
        let delete = |deletion: &Deletion| {
            self.repository
                .delete_manifest(&deletion.digest, &deletion.tags)
        };

        // The core goes first. If the registry protects it, it must not have lost its content.
        delete(&self.core)?;

        let mut outcomes: Vec<_> = self.in_order.iter().map(delete).collect();
        outcomes.extend(parallel_map(&self.leaves, WORKERS, delete));

        let mut errors: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
        if errors.is_empty() {
            return Ok(self.report);
        }
        self.repository.client().check_cancelled()?;
        Err(Error::PartlyDeleted {
            left: errors.len(),
            cause: errors.swap_remove(0).into(),
        })
    }
}
