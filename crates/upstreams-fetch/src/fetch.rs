//! Gets and checks a tarball, and only then changes the output and the `debian` folder.

use std::{fs::File, sync::PoisonError};

use jiff::Timestamp;
use upstreams_registry::{
    Project,
    record::{Provenance, Requirement, Resolution, SourceDetails, Tarball, VerificationResult},
};

use crate::{
    Error,
    debian_dir::DebianDir,
    methods::{self, Found, Provider, Search},
    options::{FetchOptions, Selection},
    output::{Output, measure},
    plan::Preparation,
    repository::Repository,
    requirements,
    tarball::Archive,
    upstreams::Upstreams,
    verify::Verifier,
    watch,
};

/// What looking into a tarball has shown.
struct Inspection {
    tarball: Tarball,
    requirements: Vec<Requirement>,
    warnings: Vec<String>,
}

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
        let Preparation {
            plan,
            project,
            package,
            debian,
            watch_demand,
        } = self.prepare(name, selection, options)?;
        let mut resolution = plan.resolution;
        let mut repository = Repository::of(&resolution, &self.client);
        let git_outage = check_tag(&mut repository, &mut resolution)?;

        let search = Search {
            upstreams: self,
            project: &project,
            selection,
            resolution: &mut resolution,
            repository: &mut repository,
        };
        let found = methods::first_viable(search, &plan.methods)?;

        let verifier = Verifier {
            client: &self.client,
            mode: plan.signature_mode,
            keyring: options
                .keyring
                .clone()
                .or(debian.and_then(DebianDir::key_file)),
            allow_sha1: options.allow_sha1,
            watch_demand,
        };
        let mut verification = verifier.verify(&found, &mut resolution, &mut repository)?;
        if verification.result == VerificationResult::NotApplicable {
            verification.removed = plan.signature_material;
        }

        // The repository may have come back since, for a method or a signature that needed it.
        if !repository.is_confirmed {
            resolution.warnings.extend(git_outage);
        }
        let inspection = self.inspect(&found, &plan.stem, &project)?;
        resolution.warnings.extend(inspection.warnings);

        let record = Provenance {
            format: Provenance::FORMAT,
            recorded_at: time_of_record(options)?,
            resolution,
            commit_confirmed: repository.is_confirmed,
            tarball: inspection.tarball,
            verification,
            requirements: inspection.requirements,
            watch_warnings: match debian {
                Some(debian) => self.watch_warnings(debian, &project, &package),
                None => Vec::new(),
            },
        };
        self.write(&record, &found.tarball.file, options, debian)?;
        Ok(record)
    }

    /// Reads the tarball to its end, and describes it for the record.
    fn inspect(&self, found: &Found, stem: &str, project: &Project) -> Result<Inspection, Error> {
        let (url, prefix) = match &found.tarball.from {
            Provider::Server { url, .. } => (Some(url.clone()), None),
            Provider::Git { prefix } => (None, Some(prefix.clone())),
        };
        let name = url.as_deref().unwrap_or(stem);
        let file = &found.tarball.file;

        let policy = &project.requirements;
        let archive = Archive::open(name, file, |path| {
            requirements::is_likely_read(policy, path)
        })?;
        let extracted = requirements::extract(policy, &|path| archive.read(path));
        let measured = measure(&self.client, name, file)?;

        let tarball = Tarball {
            file: format!("{stem}.orig.tar.{}", archive.compression),
            method: found.method,
            url,
            prefix,
            size: measured.size,
            sha256: measured.checksum.hex(),
            passed_over: found.passed_over.clone(),
        };
        Ok(Inspection {
            tarball,
            requirements: extracted.requirements,
            warnings: extracted.warnings,
        })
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
        record: &Provenance,
        tarball: &File,
        options: &FetchOptions,
        debian: Option<DebianDir<'_>>,
    ) -> Result<(), Error> {
        let _turn = self
            .output_lock
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut output = Output::stage(&options.output, record, tarball, &self.client)?;
        output.add_records(record, options.attestation)?;
        output.commit()?;

        // This comes last, so that a run which fails has removed no key.
        if let Some(debian) = debian {
            for name in &record.verification.removed {
                debian.remove(name)?;
            }
        }
        Ok(())
    }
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
