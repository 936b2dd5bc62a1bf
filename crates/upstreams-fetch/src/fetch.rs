//! Gets and checks a tarball, and only then changes the output and the `debian` folder.

use std::{fs::File, sync::PoisonError};

use jiff::Timestamp;
use upstreams_registry::{
    Project, SignatureMode, SourceKind,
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
    snapshot::is_openstacks,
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
        let Preparation {
            plan,
            project,
            debian,
            ..
        } = &preparation;
        let keys = self.keys(&preparation, options)?;

        let mut resolution = plan.resolution.clone();
        let mut repository = Repository::of(&resolution, &self.client);
        let git_outage = check_tag(&mut repository, &mut resolution)?;

        let earlier = Earlier::find(&options.output, &plan.stem, &self.client)
            .or_else(|| Earlier::find(&options.output, &preparation.plain_stem, &self.client));
        if let Some(earlier) = &earlier
            && is_same_repack(
                &earlier.record,
                &preparation,
                &resolution,
                keys.as_ref(),
                options,
            )
        {
            self.write(&earlier.record, &earlier.tarball, options, None)?;
            return Ok(earlier.record.clone());
        }

        let search = Search {
            upstreams: self,
            project,
            selection,
            may_repack: options.repack,
            earlier: earlier.as_ref(),
            resolution: &mut resolution,
            repository: &mut repository,
        };
        let found = methods::first_viable(search, &plan.methods)?;

        let verifier = Verifier {
            client: &self.client,
            mode: plan.signature_mode,
            keys: keys.as_ref(),
            signature_rule: preparation.signature_rule.as_deref(),
            allow_sha1: options.allow_sha1,
            watch_demand: preparation.watch_demand,
        };
        let mut verification = verifier.verify(&found, &mut resolution, &mut repository)?;
        if verification.result == VerificationResult::NotApplicable {
            verification.removed = plan.signature_material.clone();
        }
        resolution
            .warnings
            .extend(unverified_fallback(&found, &verification));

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
            watch_warnings: match *debian {
                Some(debian) => self.watch_warnings(debian, project, &preparation.package),
                None => Vec::new(),
            },
        });
        record.key_source = key_source;
        record.variant = project.variant.clone();
        record.pkg_info = orig.pkg_info;
        record.repack = orig.repack;

        self.write(&record, &orig.file, options, *debian)?;
        Ok(record)
    }

    /// The caller's keyring goes first, then the package's key, and then OpenStack's own keys.
    fn keys(
        &self,
        preparation: &Preparation<'_>,
        options: &FetchOptions,
    ) -> Result<Option<Keys>, Error> {
        let project = &preparation.project;
        if project.signatures == SignatureMode::None {
            return Ok(None);
        }
        if let Some(path) = options
            .keyring
            .clone()
            .or(preparation.debian.and_then(DebianDir::key_file))
        {
            return Ok(Some(Keys::in_file(&path)?));
        }

        let is_governed = match project.release_source.kind() {
            SourceKind::OpenstackReleases => true,
            SourceKind::Pinned => is_openstacks(project),
            _ => false,
        };
        // The keys of the cycles sign tags and tarballs, but no commits.
        if !is_governed || project.signatures == SignatureMode::GitCommit {
            return Ok(None);
        }
        Keys::of_cycles(self.checkout()?)
    }

    fn watch_warnings(
        &self,
        debian: DebianDir<'_>,
        project: &Project,
        package: &str,
    ) -> Vec<String> {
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

/// Whether `earlier` is the repack that this run would make. Upstream's file is not kept, so its
/// signature cannot be checked again: the keys and the rules must be those of the earlier run.
fn is_same_repack(
    earlier: &FetchRecord,
    preparation: &Preparation<'_>,
    resolution: &Resolution,
    keys: Option<&Keys>,
    options: &FetchOptions,
) -> bool {
    let Some(repack) = &earlier.repack else {
        return false;
    };
    let Preparation {
        plan, exclusions, ..
    } = preparation;
    let Provenance {
        resolution: before,
        tarball,
        verification,
        ..
    } = &earlier.provenance;

    let is_same_release = before.url == resolution.url
        && before.release_source == resolution.release_source
        && (resolution.commit.is_none() || before.commit == resolution.commit);
    let has_same_rules = options.repack
        && plan.methods.contains(&tarball.method)
        && verification.mode == plan.signature_mode
        && earlier.variant == preparation.project.variant
        && repack.files_excluded == exclusions.excluded
        && repack.files_included == exclusions.included;
    let has_same_keys = match (keys, &verification.signer) {
        (Some(keys), Some(signer)) => keys.source_of(signer) == earlier.key_source.as_ref(),
        (Some(_), None) => verification.result == VerificationResult::NotApplicable,
        (None, Some(_)) => false,
        (None, None) => preparation.watch_demand == watch::SignatureDemand::None,
    };
    is_same_release && has_same_rules && has_same_keys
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
