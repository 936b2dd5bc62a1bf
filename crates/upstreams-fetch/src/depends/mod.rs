//! Writes upstream's requirements as Debian relations, and compares them with `debian/control`.

mod control;
mod relations;

use std::path::PathBuf;

use upstreams_registry::record::{Dependency, DependsReport};

use self::relations::{Bounds, Python};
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
}

impl Default for DependsOptions {
    fn default() -> Self {
        Self {
            debian_dir: None,
            keyring: None,
            python: "3.13".to_owned(),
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

    /// Sets [`python`](Self::python).
    #[must_use]
    pub fn with_python(mut self, python: impl Into<String>) -> Self {
        self.python = python.into();
        self
    }
}

impl Upstreams {
    /// Lists the requirements of the project `name` as Debian relations. They are read from its
    /// tarball, which is fetched and verified as usual, and then dropped.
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
        let debian = options
            .debian_dir
            .as_deref()
            .map(DebianDir::open)
            .transpose()?;
        let control = debian.map(control::Control::read).transpose()?;

        // The fetch does not get the `debian` folder, from which it might remove the key.
        let folder = tempfile::tempdir().map_err(Error::temporary)?;
        let mut fetch = FetchOptions::new(folder.path()).with_repack(true);
        fetch.keyring = options
            .keyring
            .clone()
            .or(debian.and_then(DebianDir::key_file));
        let provenance = self.fetch(name, selection, &fetch)?;

        let mut dependencies = Vec::new();
        let mut behind = Vec::new();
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
                control.add_gaps(
                    &dependency.package,
                    dependency.role,
                    bounds.lowest.as_deref(),
                    &mut behind,
                );
            }
            dependencies.push(dependency);
        }

        let mut report = DependsReport::new(provenance.resolution, dependencies);
        if control.is_some() {
            report.behind = Some(behind);
        }
        Ok(report)
    }
}
