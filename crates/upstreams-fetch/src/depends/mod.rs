//! Writes upstream's requirements as Debian relations, and compares them with `debian/control`.

mod control;
mod relations;

use std::path::{Path, PathBuf};

use upstreams_registry::record::{ControlGap, Dependency, DependsReport, Provenance};

use self::{
    control::Control,
    relations::{Bounds, Python},
};
use crate::{
    Error,
    debian_dir::DebianDir,
    options::{FetchOptions, Selection},
    upstreams::Upstreams,
};

/// What the requirements are read for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DependsOptions {
    /// The package's `debian` folder, whose `control` is compared and whose key verifies the
    /// tarball. Nothing in it is changed.
    pub debian_dir: Option<PathBuf>,
    /// A file with the keys that may sign, in place of those in the `debian` folder.
    pub keyring: Option<PathBuf>,
    /// The version of Python for which markers are evaluated. The default is 3.13.
    pub python: String,
    /// A folder that keeps the tarballs, so that a rerun downloads none. By default each is dropped.
    pub cache_dir: Option<PathBuf>,
}

impl Default for DependsOptions {
    fn default() -> Self {
        Self {
            debian_dir: None,
            keyring: None,
            python: "3.13".to_owned(),
            cache_dir: None,
        }
    }
}

impl DependsOptions {
    /// Sets [`debian_dir`](Self::debian_dir).
    #[must_use]
    pub fn with_debian_dir(mut self, debian_dir: impl Into<PathBuf>) -> Self {
        self.debian_dir = Some(debian_dir.into());
        self
    }

    /// Sets [`keyring`](Self::keyring).
    #[must_use]
    pub fn with_keyring(mut self, keyring: impl Into<PathBuf>) -> Self {
        self.keyring = Some(keyring.into());
        self
    }

    /// Sets [`cache_dir`](Self::cache_dir).
    #[must_use]
    pub fn with_cache_dir(mut self, cache_dir: impl Into<PathBuf>) -> Self {
        self.cache_dir = Some(cache_dir.into());
        self
    }

    /// Sets [`python`](Self::python).
    #[must_use]
    pub fn with_python(mut self, python: impl Into<String>) -> Self {
        self.python = python.into();
        self
    }
}

impl Upstreams {
    /// Lists the requirements of the project `name` as Debian relations. They are read from its
    /// tarball, which is fetched and verified as usual.
    ///
    /// # Errors
    ///
    /// Fails as [`fetch`](Self::fetch) does, and with [`Error::Input`] if `debian/control` or the
    /// version of Python is not valid.
    pub fn depends(
        &self,
        name: &str,
        selection: &Selection,
        options: &DependsOptions,
    ) -> Result<DependsReport, Error> {
        let python = Python::new(&options.python)?;
        let project = self.project(name, selection)?;
        let debian = DebianDir::open_if_given(options.debian_dir.as_deref())?;
        let control = debian.map(Control::read).transpose()?;
        let provenance = self.fetch_for_reading(name, selection, options, debian)?;

        let mut dependencies = Vec::new();
        let mut behind: Vec<ControlGap> = Vec::new();
        for requirement in provenance.requirements {
            if !python.needs(&requirement) {
                continue;
            }
            let Some(package) = project.debian_package(&requirement.name) else {
                continue;
            };

            let bounds = Bounds::of(requirement.specifier.as_deref().unwrap_or_default());
            let relations = bounds.relations(&package);
            let dependency =
                Dependency::new(requirement.name, requirement.role, package, relations);
            if dependencies.contains(&dependency) {
                continue;
            }

            if let Some(control) = &control {
                for gap in control.gaps(&dependency, bounds.lowest.as_deref()) {
                    // A package may be needed both to build and to run, and one line says enough.
                    let is_repeat = behind
                        .iter()
                        .any(|known| known.field == gap.field && known.expected == gap.expected);
                    if !is_repeat {
                        behind.push(gap);
                    }
                }
            }
            dependencies.push(dependency);
        }

        let mut report = DependsReport::new(provenance.resolution, dependencies);
        if control.is_some() {
            report.behind = Some(behind);
        }
        Ok(report)
    }

    /// Fetches the tarball into the cache, or else into a temporary folder.
    fn fetch_for_reading(
        &self,
        name: &str,
        selection: &Selection,
        options: &DependsOptions,
        debian: Option<DebianDir<'_>>,
    ) -> Result<Provenance, Error> {
        // The fetch gets the key alone and not the `debian` folder, from which it might remove it.
        let package_key = debian.and_then(DebianDir::key_file);
        let fetch_into = |folder: &Path| {
            let mut fetch = FetchOptions::new(folder).with_repack(true);
            fetch.keyring = options.keyring.clone().or(package_key.clone());
            self.fetch(name, selection, &fetch)
        };

        if let Some(cache) = &options.cache_dir {
            match fetch_into(cache) {
                // The cache has other bytes for this version, such as those of a fork.
                Err(Error::Exists(_)) => {}
                outcome => return outcome,
            }
        }
        let folder = tempfile::tempdir().map_err(Error::temporary)?;
        fetch_into(folder.path())
    }
}
