//! What an earlier run has left in the output, so that a rerun need not download it.

use std::{fs::File, path::Path};

use artifact_transfer::Client;
use config_input::Input;
use upstreams_registry::record::{FetchRecord, Resolution, VerificationResult};

use crate::{keys::Keys, output::measure, plan::Preparation, watch::SignatureDemand};

/// A record, and the tarball that still has the recorded bytes.
pub(crate) struct Earlier {
    pub(crate) record: FetchRecord,
    pub(crate) tarball: File,
}

impl Earlier {
    /// Looks in `folder` for the version that is being fetched. Its files have the repack suffix
    /// only if the earlier run left something out, so both names are tried.
    pub(crate) fn find(
        folder: &Path,
        preparation: &Preparation<'_>,
        client: &Client,
    ) -> Option<Self> {
        Self::open(folder, &preparation.plan.stem, client)
            .or_else(|| Self::open(folder, &preparation.plain_stem, client))
    }

    /// Whatever is missing or damaged is simply fetched again.
    fn open(folder: &Path, stem: &str, client: &Client) -> Option<Self> {
        let input = Input::open(folder.join(format!("{stem}.provenance.json"))).ok()?;
        let record = FetchRecord::read(&input).ok()?;
        let (name, checksum) = record.provenance.check().ok()?;

        let tarball = File::open(folder.join(name.as_str())).ok()?;
        if measure(client, name.as_str(), &tarball).ok()?.checksum != checksum {
            return None;
        }
        Some(Self { record, tarball })
    }

    /// The tarball, if it is upstream's own file and not a repack of it.
    pub(crate) fn original(&self) -> Option<File> {
        if self.record.repack.is_some() {
            return None;
        }
        self.tarball.try_clone().ok()
    }

    /// Whether this is the repack that the current run would make.
    ///
    /// Upstream's file is not kept, so its signature cannot be checked again. The keys and the rules
    /// must therefore be those of the earlier run.
    pub(crate) fn is_same_repack(
        &self,
        preparation: &Preparation<'_>,
        resolution: &Resolution,
        keys: Option<&Keys>,
    ) -> bool {
        self.is_of_release(resolution)
            && self.was_repacked_by_rules_of(preparation)
            && self.was_verified_with(keys, preparation.watch_demand)
    }

    fn is_of_release(&self, resolution: &Resolution) -> bool {
        let recorded = &self.record.provenance.resolution;

        // A release from PyPI has no commit until a method looks for its tag.
        recorded.url == resolution.url
            && recorded.release_source == resolution.release_source
            && (resolution.commit.is_none() || recorded.commit == resolution.commit)
    }

    fn was_repacked_by_rules_of(&self, preparation: &Preparation<'_>) -> bool {
        let Some(repack) = &self.record.repack else {
            return false;
        };
        let provenance = &self.record.provenance;

        preparation
            .plan
            .methods
            .contains(&provenance.tarball.method)
            && provenance.verification.mode == preparation.plan.signature_mode
            && self.record.variant == preparation.project.variant
            && repack.files_excluded == preparation.exclusions.excluded
            && repack.files_included == preparation.exclusions.included
    }

    fn was_verified_with(&self, keys: Option<&Keys>, watch_demand: SignatureDemand) -> bool {
        let verification = &self.record.provenance.verification;

        match (keys, &verification.signer) {
            (Some(keys), Some(signer)) => keys.source_of(signer) == self.record.key_source.as_ref(),
            // Keys that are new may be able to verify what was unchecked.
            (Some(_), None) => verification.result == VerificationResult::NotApplicable,
            (None, Some(_)) => false,
            (None, None) => watch_demand == SignatureDemand::None,
        }
    }
}
