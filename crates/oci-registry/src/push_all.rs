//! Carries out a [`PushPlan`].

use std::{
    collections::HashSet,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering},
};

use artifact_transfer::AUTOMATIC_WORKERS;
use artifact_types::Checksum;

use crate::{
    Blob, Descriptor, Error, Manifest, PushPlan, Pushed, Repository, TagKind,
    push_plan::PlannedManifest, schedule::Schedule, upload::Hints, workers::try_all,
};

/// With fewer blobs to ask for, reading what an earlier push holds does not pay.
const MIN_BLOBS_TO_COMPARE: usize = 64;
/// A blob from this size on is always asked for, since sending it twice costs more than asking.
const MIN_SIZE_TO_ASK: u64 = 1 << 20;
/// Once the registry has lacked this many blobs and had none, it is not asked for small ones. An
/// interrupted push went in the same order, so its blobs show among the first.
const MISSES_UNTIL_NEW: usize = 256;

const MAX_RESTORES: u32 = 4;
const RESTORE_BATCH_SIZE: usize = 16;
const HOLDER_TYPE: &str = "application/vnd.distrokit.blob-holder";

impl Repository {
    /// Pushes the manifests of `plan` that the registry lacks, each as soon as its blobs are up.
    /// If the registry has them all, nothing is written and no blob is asked for.
    ///
    /// A blob that the registry drops before its manifest is pushed is uploaded again.
    ///
    /// # Errors
    ///
    /// Fails if a blob cannot be read, if the registry refuses or cannot be reached, or if the job
    /// is cancelled. A dry run fails if the login may not push.
    pub fn push_all(&self, plan: &PushPlan) -> Result<Pushed, Error> {
        if self.is_dry_run {
            self.check_push_rights()?;
        }

        let is_present = try_all(&plan.manifests, plan.workers, |manifest| {
            self.has_manifest(&manifest.sealed, manifest.tag.as_deref())
        })?;

        let mut named = HashSet::new();
        let mut known = HashSet::new();
        let mut missing = Vec::new();
        let mut present = HashSet::new();
        for (manifest, is_present) in plan.manifests.iter().zip(is_present) {
            let blobs = plan.blobs_of(&manifest.sealed);
            let digests = blobs.iter().map(|blob| &blob.descriptor.digest);
            named.extend(digests.clone());

            if is_present {
                present.insert(manifest.sealed.digest());
            }
            if is_present && !plan.checks_blobs {
                known.extend(digests.cloned());
            } else {
                missing.push(manifest);
            }
        }

        let mut is_new_repository = false;
        if named.len() - known.len() >= MIN_BLOBS_TO_COMPARE && !plan.checks_blobs {
            // Every artifact has the empty config, so a repository without it has none of ours.
            let config = Descriptor::empty_config();
            is_new_repository = self.blob_size(&config.digest)?.is_none();
            if !is_new_repository {
                known.extend(self.blobs_of_predecessor(plan, named.len() - known.len())?);
            }
        }

        let schedule = Schedule::new(plan, &missing, &known);
        let run = Run {
            repository: self,
            plan,
            present,
            is_new_repository,
            misses: AtomicUsize::new(0),
            has_found_a_blob: AtomicBool::new(false),
        };
        let mut pushed = run.execute(&schedule)?;
        pushed.skipped += (named.len() - schedule.blobs.len()) as u64;
        Ok(pushed)
    }

    /// Lists the blobs behind the tag before the plan's. This only saves requests, so a failure
    /// gives none.
    fn blobs_of_predecessor(
        &self,
        plan: &PushPlan,
        unknown_blobs: usize,
    ) -> Result<HashSet<Checksum>, Error> {
        match self.try_blobs_of_predecessor(plan, unknown_blobs) {
            Err(error) if !error.is_interrupted() => {
                tracing::info!(%error, "cannot compare with an earlier push");
                Ok(HashSet::new())
            }
            outcome => outcome,
        }
    }

    fn try_blobs_of_predecessor(
        &self,
        plan: &PushPlan,
        unknown_blobs: usize,
    ) -> Result<HashSet<Checksum>, Error> {
        let Some(own_tag) = plan.successor_tag.as_deref() else {
            return Ok(HashSet::new());
        };
        let tags = self.tags()?.unwrap_or_default();
        let names = tags.of_kind(TagKind::Name).filter(|tag| *tag != own_tag);
        let (before, after): (Vec<&str>, Vec<&str>) = names.partition(|tag| *tag < own_tag);

        // `9` sorts after `10`, so a later tag may be the earlier compose.
        let Some(tag) = before.last().or(after.last()) else {
            return Ok(HashSet::new());
        };
        let Some(root) = self.tagged(tag)? else {
            return Ok(HashSet::new());
        };

        // The chain of indexes is read in any case. What the plan has too tells nothing new.
        let mut blobs = HashSet::new();
        let mut seen = HashSet::new();
        let mut level = vec![root];
        while !level.is_empty() && seen.len() < unknown_blobs {
            let mut next = Vec::new();
            for manifest in level.iter().map(|sealed| sealed.manifest()) {
                blobs.extend(manifest.blobs().map(|blob| blob.digest.clone()));
                for link in manifest.links() {
                    if !plan.digests.contains(&link.digest) && seen.insert(link.digest.clone()) {
                        next.push(link.digest.clone());
                    }
                }
            }
            level = try_all(&next, AUTOMATIC_WORKERS, |digest| self.manifest(digest))?;
        }
        Ok(blobs)
    }
}

/// One run of a plan.
struct Run<'a> {
    repository: &'a Repository,
    plan: &'a PushPlan,
    /// The manifests that the registry has, whose blobs are only checked.
    present: HashSet<&'a Checksum>,
    is_new_repository: bool,
    misses: AtomicUsize,
    has_found_a_blob: AtomicBool,
}

impl Run<'_> {
    fn execute(&self, schedule: &Schedule<'_>) -> Result<Pushed, Error> {
        let workers = self.plan.workers;
        let mut total = Pushed::default();

        if !schedule.blobs.is_empty() {
            total += self
                .repository
                .with_progress(&schedule.blobs, workers, |blob| {
                    let mut pushed = self.push_blob(blob)?;
                    for manifest in schedule.finish(blob) {
                        pushed += self.push_manifest(manifest)?;
                    }
                    Ok(pushed)
                })?;
        }

        for pushed in try_all(&schedule.ready, workers, |ready| self.push_manifest(ready))? {
            total += pushed;
        }
        for manifest in &schedule.last {
            total += self.push_manifest(manifest)?;
        }
        Ok(total)
    }

    fn push_blob(&self, blob: &Blob) -> Result<Pushed, Error> {
        let hints = Hints {
            may_be_there: self.is_worth_asking_for(blob),
            mount_from: &self.plan.mount_from,
        };
        let pushed = self.repository.push_blob(blob, hints)?;

        // Some registries have the empty config in every repository.
        if pushed.skipped == pushed.mounted {
            self.misses.fetch_add(1, Ordering::Relaxed);
        } else if !blob.is_empty_config() {
            self.has_found_a_blob.store(true, Ordering::Relaxed);
        }
        Ok(pushed)
    }

    fn is_worth_asking_for(&self, blob: &Blob) -> bool {
        let must_be_exact = self.repository.is_dry_run || self.plan.checks_blobs;
        if must_be_exact || blob.descriptor.size >= MIN_SIZE_TO_ASK {
            return true;
        }

        let has_only_missed = !self.has_found_a_blob.load(Ordering::Relaxed)
            && self.misses.load(Ordering::Relaxed) >= MISSES_UNTIL_NEW;
        !self.is_new_repository && !has_only_missed
    }

    /// Returns the count of the blobs that had to be uploaded again.
    fn push_manifest(&self, manifest: &PlannedManifest) -> Result<Pushed, Error> {
        let PlannedManifest { sealed, tag } = manifest;
        let mut restored = Pushed::default();
        if self.repository.is_dry_run || self.present.contains(sealed.digest()) {
            return Ok(restored);
        }

        for round in 0..MAX_RESTORES {
            let Some(refusal) = self.repository.put_manifest(sealed, tag.as_deref())? else {
                return Ok(restored);
            };

            // Each registry has its own code for a blob that it lacks, so the blobs are asked for.
            if !matches!(refusal.status, 400 | 404) {
                return Err(Error::refused(&refusal));
            }
            let again = self.restore_blobs(manifest, round > 0)?;
            if again.uploaded + again.mounted == 0 {
                break;
            }
            restored.uploaded += again.uploaded;
            restored.uploaded_bytes += again.uploaded_bytes;
        }

        self.repository.push_manifest(sealed, tag.as_deref())?;
        Ok(restored)
    }

    /// Uploads the blobs of `manifest` that the registry has dropped.
    ///
    /// If they take longer than it keeps them, the first are gone again before the last is up. With
    /// `holds`, each few are therefore named in an untagged manifest, which is garbage afterwards.
    fn restore_blobs(&self, manifest: &PlannedManifest, holds: bool) -> Result<Pushed, Error> {
        let hints = Hints {
            may_be_there: true,
            mount_from: &self.plan.mount_from,
        };

        let mut total = Pushed::default();
        for batch in self
            .plan
            .blobs_of(&manifest.sealed)
            .chunks(RESTORE_BATCH_SIZE)
        {
            let push = |blob: &&Blob| self.repository.push_blob(blob, hints);
            for pushed in try_all(batch, self.plan.workers, push)? {
                total += pushed;
            }

            if holds {
                let layers = batch.iter().map(|blob| blob.descriptor.clone()).collect();
                let holder = Manifest::artifact(HOLDER_TYPE, layers).seal();
                // If this is refused, so is the manifest itself, and that is reported.
                self.repository.put_manifest(&holder, None)?;
            }
        }

        tracing::info!(count = total.uploaded, "uploaded dropped blobs again");
        Ok(total)
    }
}
