//! Plans a fetch, gets and checks the tarball, and only then changes the output and the `debian` folder.

use std::sync::PoisonError;

use jiff::Timestamp;
use upstreams_registry::{
    Method, Project,
    record::{FetchPlan, Provenance, Resolution, SourceDetails, Tarball, VerificationResult},
};

use crate::{
    Error, FetchOptions, Selection, Upstreams,
    debian_dir::DebianDir,
    methods::{Provider, Search},
    output::{Output, measure},
    repository::Repository,
    requirements,
    tarball::Archive,
    verify::Verifier,
    watch,
};

impl Upstreams {
    /// Resolves the project `name`, and tells what [`fetch`](Self::fetch) would do. It writes nothing.
    pub fn plan(
        &self,
        name: &str,
        selection: &Selection,
        options: &FetchOptions,
    ) -> Result<FetchPlan, Error> {
        let project = self.registry.project(name)?;
        let debian = options
            .debian_dir
            .as_deref()
            .map(DebianDir::open)
            .transpose()?;
        // A mistyped path must not go unnoticed just because this release has no signature.
        if let Some(path) = &options.keyring {
            path.metadata().map_err(Error::file("read", path))?;
        }
        let stated = debian.map(DebianDir::source_name).transpose()?.flatten();
        let package = stated.unwrap_or_else(|| name.to_ascii_lowercase().replace('_', "-"));
        let resolution = self.resolve(name, selection)?;
        Ok(FetchPlan {
            stem: format!("{package}_{}", resolution.debian_version),
            methods: if resolution.snapshot {
                vec![Method::GitArchive]
            } else {
                project.prefer
            },
            signature_mode: project.signatures,
            signature_material: debian
                .map(DebianDir::signature_material)
                .unwrap_or_default(),
            resolution,
        })
    }

    /// Writes `NAME_VERSION.orig.tar.*`, its `.asc` and `NAME_VERSION.provenance.json` for the project `name`. If a
    /// download or a check fails, nothing has changed.
    pub fn fetch(
        &self,
        name: &str,
        selection: &Selection,
        options: &FetchOptions,
    ) -> Result<Provenance, Error> {
        let FetchPlan {
            mut resolution,
            stem,
            methods,
            signature_mode,
            signature_material,
        } = self.plan(name, selection, options)?;
        let project = self.registry.project(name)?;
        let debian = options
            .debian_dir
            .as_deref()
            .map(DebianDir::open)
            .transpose()?;

        let mut repository = Repository::of(&resolution, &self.client);
        let outage = check_tag(&mut repository, &mut resolution)?;
        let search = Search {
            upstreams: self,
            project: &project,
            selection,
            resolution: &mut resolution,
            repository: &mut repository,
        };
        let (method, obtained, passed_over) = search.first_viable(&methods)?;
        let keyring = options.keyring.clone().or_else(|| debian?.key_file());
        let verifier = Verifier {
            client: &self.client,
            mode: signature_mode,
            keyring,
        };
        let mut verification = verifier.verify(&obtained, &mut resolution, &mut repository)?;
        if matches!(
            verification.result,
            VerificationResult::Missing | VerificationResult::NotApplicable
        ) {
            verification.removed = signature_material;
        }
        resolution
            .warnings
            .extend(outage.filter(|_| !repository.is_confirmed));

        let (url, prefix) = match obtained.from {
            Provider::Server { url, .. } => (Some(url), None),
            Provider::Git { prefix } => (None, Some(prefix)),
        };
        let shown = url.as_ref().unwrap_or(&stem);
        let archive = Archive::open(shown, &obtained.file, |path| {
            requirements::is_likely_read(&project.requirements, path)
        })?;
        let (requirements, warnings) =
            requirements::extract(&project.requirements, &|path| archive.read(path));
        resolution.warnings.extend(warnings);
        let (file, measured) = (
            format!("{stem}.orig.tar.{}", archive.compression),
            measure(&self.client, shown, &obtained.file)?,
        );
        let time = options.time.unwrap_or_else(|| Timestamp::now().as_second());
        let record = Provenance {
            format: Provenance::FORMAT,
            recorded_at: Timestamp::from_second(time)
                .map_err(|error| Error::invalid("the time", error))?
                .to_string(),
            resolution,
            commit_confirmed: repository.is_confirmed,
            tarball: Tarball {
                file,
                method,
                url,
                prefix,
                size: measured.size,
                sha256: measured.checksum.hex(),
                passed_over,
            },
            verification,
            requirements,
            watch_warnings: debian
                .map(|debian| self.watch_warnings(debian, &project, &stem))
                .unwrap_or_default(),
        };

        let _turn = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        let mut output = Output::stage(&options.output, &record, &obtained.file, &self.client)?;
        output.add_records(&record, options.attestation)?;
        output.commit()?;
        if let Some(debian) = debian {
            record
                .verification
                .removed
                .iter()
                .try_for_each(|name| debian.remove(name))?;
        }
        Ok(record)
    }

    fn watch_warnings(&self, debian: DebianDir<'_>, project: &Project, stem: &str) -> Vec<String> {
        let package = stem.split('_').next().unwrap_or_default();
        match debian.text("watch") {
            Ok(Some(text)) => watch::check(&text, project, package, &self.services.tarballs),
            Ok(None) => Vec::from_iter(
                project
                    .watch
                    .mode
                    .map(|mode| format!("found no file, expected one of the kind {mode}")),
            ),
            Err(error) => vec![error.to_string()],
        }
    }
}

/// A moved tag is an error with every method. A repository that cannot be read is one only where git is needed, since
/// a mirror may have the tarballs alone; until then it is the warning that this returns.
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
        Err(error @ Error::Git { .. }) => Ok(Some(format!(
            "the tag is not compared with its recorded commit: {error}"
        ))),
        outcome => outcome.map(|()| None),
    }
}
