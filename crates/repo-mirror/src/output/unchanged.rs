//! Recognises a run in which a whole mirror has nothing to do, without reading any index.
//!
//! The root files vouch for everything below them. So if they and the job's settings are those of
//! the last complete run, and no file has been touched since, the mirror is up to date.

use artifact_transfer::{RecordedFile, Role, Tree, Update, UpdateSummary};
use artifact_types::{Algorithm, Checksum};
use repo_spec::Repository;
use serde_json::json;

use super::{layout::Layout, options::CloneOptions};
use crate::{mirror::Mirror, upstream::RootFile};

/// The record's fact for the fingerprint of the last run that left nothing out.
const FACT: &str = "complete-for";

/// A digest of all that decides what a whole mirror holds.
pub(crate) struct Fingerprint(String);

impl Fingerprint {
    /// There is none if the mirror can change although upstream does not.
    pub(crate) fn of(
        mirror: &Mirror,
        repository: &Repository,
        root_files: &[RootFile],
        options: &CloneOptions,
    ) -> Option<Self> {
        let is_stamped = options.stamp.key.is_some() || options.stamp.valid_for.is_some();
        if is_stamped || root_files.is_empty() || options.shard.is_some() {
            return None;
        }

        let digest = |bytes: &[u8]| Checksum::of(Algorithm::Sha256, bytes).hex();
        let root_digests: Vec<_> = root_files
            .iter()
            .map(|file| (&file.path, digest(&file.bytes)))
            .collect();
        let inputs = json!({
            // Another release may mirror more of the same repository.
            "release": env!("CARGO_PKG_VERSION"),
            "repository": repository,
            "arches": mirror.arches_for(repository),
            "filters_arches": mirror.filters_arches,
            "newest": mirror.newest,
            "sources": mirror.sources,
            "locales": mirror.locales,
            "root_files": root_digests,
        });
        Some(Self(digest(inputs.to_string().as_bytes())))
    }

    /// Has the record remember that `update`, which has left nothing out, was for these inputs.
    pub(crate) fn record_in(&self, update: &mut Update) {
        // Only its source can tell whether a file without a checksum has changed.
        let mut items = update.plan().files().items().iter();
        if items.all(|item| item.expected.checksum.is_some()) {
            update.set_fact(FACT, &self.0);
        }
    }

    /// What an update would report, if it is sure to do nothing.
    pub(crate) fn summary_if_unchanged(
        &self,
        repository: &Repository,
        tree: &Tree,
        options: &CloneOptions,
    ) -> Option<UpdateSummary> {
        // A record that cannot be read is reported by the full run.
        let layout = Layout::new(&repository.name, tree.output().to_owned());
        let record = layout.read_record(tree).ok()?;
        if record.fact(FACT) != Some(&self.0) {
            return None;
        }

        let mut summary = UpdateSummary::default();
        for file in record.files() {
            if file.retired.is_none() {
                summary.unchanged += 1;
            } else if is_due_for_pruning(file, options) {
                return None;
            } else {
                summary.stale += 1;
            }
        }

        if !tree.is_intact(&record) {
            return None;
        }
        Some(summary)
    }
}

fn is_due_for_pruning(file: &RecordedFile, options: &CloneOptions) -> bool {
    let now = jiff::Timestamp::now().as_second();
    let age = now.saturating_sub(file.retired.unwrap_or(now));
    let is_in_grace = file.role == Role::NamedIndex && age.unsigned_abs() < options.grace.as_secs();
    options.prune && !is_in_grace
}
