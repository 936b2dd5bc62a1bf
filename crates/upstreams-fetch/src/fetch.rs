//! Gets and checks a tarball, and only then changes the output and the `debian` folder.

use std::{fs::File, sync::PoisonError};

use jiff::Timestamp;
use upstreams_registry::{
    SignatureMode,
    record::{
        FetchRecord, KeySource, Provenance, Resolution, SourceDetails, Verification,
        VerificationResult,
    },
};

use crate::{
    Error,
    debian_dir::DebianDir,
    earlier::Earlier,
    keys::Keys,
    methods::{self, Found, Search},
    options::{FetchOptions, Selection},
    orig::Orig,
    output::Output,
    plan::Preparation,
    repository::Repository,
    upstreams::Upstreams,
    verify::Verifier,
    watch,
};

impl Upstreams {
    /// Writes `NAME_VERSION.orig.tar.*`, its `.asc` and `NAME_VERSION.provenance.json` for the
    /// project `name`, and returns the record. If a download or a check fails, nothing has changed.
    ///
    /// # Errors
    ///
    /// Fails as [`plan`](Self::plan) does, and also with:
    ///
    /// - [`Error::TagMoved`] if the tag is not where openstack/releases says.
    /// - [`Error::NoTarball`] if no method has a tarball.
    /// - [`Error::Transfer`] or [`Error::RateLimited`] if a server fails, or a digest is wrong.
    /// - [`Error::Signature`] if a signature is bad, or one that the registry or `debian/watch`
    ///   demands is missing.
    /// - [`Error::Input`] if the keyring or the tarball is damaged.
    /// - [`Error::Exists`] if the output has another tarball of this version.
    pub fn fetch(
        &self,
        name: &str,
        selection: &Selection,
        options: &FetchOptions,
    ) -> Result<Provenance, Error> {
        Ok(self.fetch_record(name, selection, options)?.provenance)
    }

    /// Does [`fetch`](Self::fetch), and returns all that the record has: also where the key is
    /// from, the Ubuntu series and fork, and how the tarball was repacked.
    ///
    /// A tarball that an earlier run has left in the output is not downloaded again.
    ///
    /// # Errors
    ///
    /// Fails as that method does.
    pub fn fetch_record(
        &self,
        name: &str,
        selection: &Selection,
        options: &FetchOptions,
    ) -> Result<FetchRecord, Error> {
        let preparation = self.prepare(name, selection, options)?;
        let keys = Keys::choose(self, &preparation, options)?;

        let mut resolution = preparation.plan.resolution.clone();
        let mut repository = Repository::of(&resolution, &self.client);
        let git_outage = check_tag(&mut repository, &mut resolution)?;

        let earlier = Earlier::find(&options.output, &preparation, &self.client);
        if let Some(earlier) = &earlier
            && options.repack
            && earlier.is_same_repack(&preparation, &resolution, keys.as_ref())
        {
            self.write(&earlier.record, &earlier.tarball, options, None)?;
            return Ok(earlier.record.clone());
        }

        let search = Search {
            upstreams: self,
            project: &preparation.project,
            selection,
            may_repack: options.repack,
            earlier: earlier.as_ref(),
            resolution: &mut resolution,
            repository: &mut repository,
        };
        let found = methods::first_viable(search, &preparation.plan.methods)?;

        let verifier = self.verifier(&preparation, keys.as_ref(), options);
        let mut verification = verifier.verify(&found, &mut resolution, &mut repository)?;
        if verification.result == VerificationResult::NotApplicable {
            verification.removed = preparation.plan.signature_material.clone();
        }
        if let Some(warning) = unverified_fallback(&found, &verification) {
            resolution.warnings.push(warning);
        }

        // The repository may have come back since, for a method or a signature that needed it.
        if !repository.is_confirmed {
            resolution.warnings.extend(git_outage);
        }

        let mut orig = Orig::make(found, &preparation, &self.client)?;
        resolution.warnings.extend(orig.warnings);

        // Upstream's signature does not fit a repack, and dpkg-source would refuse it beside one.
        if let Some(repack) = &mut orig.repack {
            repack.original_signature = verification.detached_signature.take();
        }

        let key_source = key_source(keys.as_ref(), &verification);
        let mut record = FetchRecord::from(Provenance {
            format: Provenance::FORMAT,
            recorded_at: time_of_record(options)?,
            resolution,
            commit_confirmed: repository.is_confirmed,
            tarball: orig.tarball,
            verification,
            requirements: orig.requirements,
            watch_warnings: self.watch_warnings(&preparation),
        });
        record.key_source = key_source;
        record.variant = preparation.project.variant.clone();
        record.pkg_info = orig.pkg_info;
        record.repack = orig.repack;

        self.write(&record, &orig.file, options, preparation.debian)?;
        Ok(record)
    }

    fn verifier<'a>(
        &'a self,
        preparation: &'a Preparation<'_>,
        keys: Option<&'a Keys>,
        options: &FetchOptions,
    ) -> Verifier<'a> {
        Verifier {
            client: &self.client,
            mode: preparation.plan.signature_mode,
            keys,
            signature_rule: preparation.signature_rule.as_deref(),
            allow_sha1: options.allow_sha1,
            watch_demand: preparation.watch_demand,
        }
    }

    /// Where `debian/watch` disagrees with the registry.
    fn watch_warnings(&self, preparation: &Preparation<'_>) -> Vec<String> {
        let Some(debian) = preparation.debian else {
            return Vec::new();
        };
        let project = &preparation.project;
        let package = &preparation.package;

        match (debian.text("watch"), project.watch.mode) {
            (Ok(Some(text)), _) => watch::check(&text, project, package, &self.services.tarballs),
            (Ok(None), Some(mode)) => {
                vec![format!("found no file, expected one of the kind {mode}")]
            }
            (Ok(None), None) => Vec::new(),
            (Err(error), _) => vec![error.to_string()],
        }
    }

    fn write(
        &self,
        record: &FetchRecord,
        tarball: &File,
        options: &FetchOptions,
        debian: Option<DebianDir<'_>>,
    ) -> Result<(), Error> {
        let _turn = self
            .output_lock
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut output = Output::stage(&options.output, &record.provenance, tarball, &self.client)?;
        output.add_records(record, options.attestation)?;
        output.commit()?;

        // This comes last, so that a run which fails has removed no key.
        if let Some(debian) = debian {
            for name in &record.provenance.verification.removed {
                debian.remove(name)?;
            }
        }
        Ok(())
    }
}

fn key_source(keys: Option<&Keys>, verification: &Verification) -> Option<KeySource> {
    keys?.source_of(verification.signer.as_ref()?).cloned()
}

/// The warning for a tarball that nothing vouches for, where a preferred method might have had a
/// signed one.
fn unverified_fallback(found: &Found, verification: &Verification) -> Option<String> {
    if found.passed_over.is_empty()
        || verification.covers_tarball
        || verification.mode == SignatureMode::None
    {
        return None;
    }
    Some(format!(
        "falling back to {}, whose tarball is not verified; {}",
        found.method,
        found.passed_over.join("; ")
    ))
}

/// Compares the tag with the commit that openstack/releases records. A moved tag is an error with
/// every method.
///
/// A repository that cannot be read is an error only where git is needed, since a mirror may have
/// the tarballs alone. Until then it is the warning that this returns.
fn check_tag(
    repository: &mut Repository<'_>,
    resolution: &mut Resolution,
) -> Result<Option<String>, Error> {
    if !matches!(
        resolution.release_source,
        SourceDetails::OpenstackReleases { .. }
    ) {
        return Ok(None);
    }

    match repository.confirm(resolution) {
        Ok(()) => Ok(None),
        Err(error @ Error::Git { .. }) => Ok(Some(format!(
            "the tag is not compared with its recorded commit: {error}"
        ))),
        Err(error) => Err(error),
    }
}

fn time_of_record(options: &FetchOptions) -> Result<String, Error> {
    let seconds = options.time.unwrap_or_else(|| Timestamp::now().as_second());
    match Timestamp::from_second(seconds) {
        Ok(time) => Ok(time.to_string()),
        Err(error) => Err(Error::invalid("the time", error)),
    }
}
