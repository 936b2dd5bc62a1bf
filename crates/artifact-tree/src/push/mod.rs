//! Copies recorded trees into an S3 bucket.
//!
//! A bucket has no rename, so the order of the requests is all that keeps it usable:
//!
//! 1. The push takes the `lease`, and compares the trees with the bucket's `record` (`plan`).
//! 2. The record claims the paths that are about to be written.
//! 3. Files with new names go up, then replacements, then indexes, and the markers last.
//! 4. The record vouches for what was sent.
//! 5. What is no longer needed is deleted, and leaves the record.

mod bucket;
mod headers;
mod lease;
mod plan;
mod record;
#[cfg(test)]
mod tests;
mod upload;

use std::{collections::HashMap, panic, path::Path, pin::pin, thread, time::Duration};

use artifact_transfer::{Client, Event, RelativePath, Role, Update};
use futures_util::{
    TryStreamExt,
    future::{Either, select},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::bucket::Bucket;
use self::{
    lease::{LEASE_LIFETIME, Lease},
    plan::PushPlan,
    record::{BucketRecord, Object},
    upload::Uploader,
};
use crate::{Error, Manifest, ManifestFile, inventory::Inventory};

/// How trees are pushed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PushOptions {
    /// Whether the objects of earlier pushes that the trees no longer have are deleted.
    pub prune: bool,
    /// Whether pruning goes on even if the trees have lost most of their files.
    pub force: bool,
    /// Whether the bucket is listed, so that objects which somebody has deleted are sent again. By
    /// default its record is trusted.
    pub verify: bool,
    /// Whether nothing is written, and the report tells what would be.
    pub dry_run: bool,
    /// The most files that are sent at once. The default is 16.
    pub workers: usize,
    lease_lifetime: Duration,
}

impl Default for PushOptions {
    fn default() -> Self {
        Self {
            prune: false,
            force: false,
            verify: false,
            dry_run: false,
            workers: 16,
            lease_lifetime: LEASE_LIFETIME,
        }
    }
}

impl PushOptions {
    /// Sets [`prune`](Self::prune).
    #[must_use]
    pub fn with_prune(mut self, prune: bool) -> Self {
        self.prune = prune;
        self
    }

    /// Sets [`force`](Self::force).
    #[must_use]
    pub fn with_force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Sets [`verify`](Self::verify).
    #[must_use]
    pub fn with_verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Sets [`workers`](Self::workers).
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }
}

/// What pushing did, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct PushReport {
    /// The number of files that are new or changed.
    pub sent: u64,
    /// The size of those files, in bytes.
    pub sent_bytes: u64,
    /// The number of files that the bucket had already.
    pub unchanged: u64,
    /// The number of objects of earlier pushes that were deleted.
    pub pruned: u64,
    /// The number of objects of earlier pushes that are no longer needed, and were kept.
    pub stale: u64,
    /// The files that no record lists, and that are left out.
    pub unknown: Vec<String>,
}

/// Makes `bucket` hold the trees in `folder` and below it. Only what has changed is sent, and each
/// file is compared with its record on the way. Clients can use the bucket meanwhile.
///
/// It waits while another push writes to the same prefix.
///
/// # Errors
///
/// - [`Error::NoRecord`] if there is no tree.
/// - [`Error::Damaged`] if a file is missing or has changed.
/// - [`Error::Bucket`] if a request fails, and [`Error::LeaseLost`].
/// - [`Error::WouldPruneMost`] before anything is sent.
/// - [`Error::Transfer`] if the folder cannot be read, or the client is cancelled.
pub fn push(
    folder: &Path,
    bucket: &Bucket,
    options: &PushOptions,
    client: &Client,
) -> Result<PushReport, Error> {
    // The trees stay locked to the end, so a push that has to wait for the lease is not out of date.
    let inventory = Inventory::take(folder, client)?;
    inventory.warn_of_unknown_files(client);

    let push = Push {
        manifest: &inventory.manifest,
        options,
        uploader: Uploader {
            bucket: bucket.clone(),
            folder: folder.into(),
            client: client.clone(),
            workers: options.workers.max(1),
        },
    };

    // On a thread of its own, since a runtime cannot be started from inside the caller's.
    let run = || {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .enable_all()
            .build();
        let runtime = runtime.map_err(|error| Error::BucketSetup(error.to_string()))?;
        runtime.block_on(push.run())
    };
    let mut report = match thread::scope(|scope| scope.spawn(run).join()) {
        Ok(outcome) => outcome?,
        Err(payload) => panic::resume_unwind(payload),
    };
    report.unknown = inventory.unknown;
    Ok(report)
}

struct Push<'a> {
    manifest: &'a Manifest,
    options: &'a PushOptions,
    uploader: Uploader,
}

impl Push<'_> {
    fn bucket(&self) -> &Bucket {
        &self.uploader.bucket
    }

    fn client(&self) -> &Client {
        &self.uploader.client
    }

    async fn run(&self) -> Result<PushReport, Error> {
        if self.options.dry_run {
            let record = self.read_record().await?;
            return self.report(&PushPlan::new(self.manifest, &record), &record);
        }

        let lease = Lease::take(self.bucket(), self.options.lease_lifetime, self.client()).await?;
        // A lease that cannot be renewed ends the push at once.
        let outcome = match select(pin!(self.run_under(&lease)), pin!(lease.keep_alive())).await {
            Either::Left((outcome, _)) => outcome,
            Either::Right((error, _)) => Err(error),
        };
        lease.release().await;
        outcome
    }

    async fn run_under(&self, lease: &Lease<'_>) -> Result<PushReport, Error> {
        let mut record = self.read_record().await?;
        let plan = PushPlan::new(self.manifest, &record);
        let report = self.report(&plan, &record)?;

        if report.sent > 0 {
            record.claim(plan.uploads());
            record.write(self.bucket()).await?;

            let mut sent = Vec::new();
            let outcome = self.send(&plan, &report, lease, &mut sent).await;

            // Also after a failure, so that the next push goes on from here.
            record.vouch_for(sent);
            let saved = self.save(&record, lease).await;
            outcome?;
            saved?;
        }

        let mut deleted: Vec<&RelativePath> = plan.superseded.iter().collect();
        if self.options.prune {
            deleted.extend(&plan.stale);
        }
        if !deleted.is_empty() {
            self.delete(&deleted, &mut record, lease).await?;
        }
        Ok(report)
    }

    async fn send(
        &self,
        plan: &PushPlan<'_>,
        report: &PushReport,
        lease: &Lease<'_>,
        sent: &mut Vec<ManifestFile>,
    ) -> Result<(), Error> {
        self.client().notify(Event::Started {
            activity: "Pushing",
            files: report.sent,
            bytes: report.sent_bytes,
        });

        let sending = async {
            self.uploader.upload_all(&plan.new_files, sent).await?;

            // From here on clients see the change, so no other push may be under way.
            lease.renew().await?;
            self.uploader
                .delete_all(plan.withdrawn.iter().copied())
                .await?;
            for step in plan.swaps() {
                self.uploader.upload_all(step, sent).await?;
            }
            self.uploader.upload_all(&plan.markers, sent).await
        };
        let outcome = sending.await;

        self.client().notify(Event::Finished);
        outcome
    }

    async fn delete(
        &self,
        paths: &[&RelativePath],
        record: &mut BucketRecord,
        lease: &Lease<'_>,
    ) -> Result<(), Error> {
        // If this push dies half way and the files come back, the next one must send them again.
        for path in paths {
            record.distrust(path);
        }
        self.save(record, lease).await?;

        self.uploader.delete_all(paths.iter().copied()).await?;
        for path in paths {
            record.objects.remove(*path);
        }
        self.save(record, lease).await
    }

    async fn save(&self, record: &BucketRecord, lease: &Lease<'_>) -> Result<(), Error> {
        lease.renew().await?;
        record.write(self.bucket()).await
    }

    async fn read_record(&self) -> Result<BucketRecord, Error> {
        let bucket = self.bucket();
        let mut record = BucketRecord::read(bucket).await?;
        if !self.options.verify {
            return Ok(record);
        }

        // A listing has no SHA-256, so an object counts as intact if it has the right size.
        let mut sizes = HashMap::new();
        let mut listing = bucket.store.list(Some(&bucket.key("")?));
        while let Some(object) = listing.try_next().await.map_err(bucket.failure_at(""))? {
            sizes.insert(bucket.path_of(&object.location).to_owned(), object.size);
        }
        for file in &self.manifest.files {
            if sizes.get(file.path.as_str()) != Some(&file.size) {
                record.distrust(&file.path);
            }
        }
        Ok(record)
    }

    /// Sums up `plan`, and refuses one that would empty the bucket.
    fn report(&self, plan: &PushPlan<'_>, record: &BucketRecord) -> Result<PushReport, Error> {
        let mut report = PushReport {
            sent: plan.uploads().count() as u64,
            sent_bytes: plan.uploads().map(|file| file.size).sum(),
            unchanged: plan.unchanged,
            pruned: plan.superseded.len() as u64,
            ..PushReport::default()
        };
        if !self.options.prune {
            report.stale = plan.stale.len() as u64;
            return Ok(report);
        }
        report.pruned += plan.stale.len() as u64;

        // A folder above several trees looks like this when one of them is not mounted.
        let is_content = |object: &&Object| object.role == Role::Content;
        let pushed = record.objects.values().filter(is_content).count();
        let files = self.manifest.files.iter();
        let remaining = files.filter(|file| file.role == Role::Content).count();
        if !self.options.force && Update::loses_most(pushed, remaining) {
            self.client().notify(Event::PruningRefused);
            return Err(Error::WouldPruneMost {
                bucket: self.bucket().to_string(),
                pruned: plan.stale.len(),
                remaining,
            });
        }
        Ok(report)
    }
}
