//! Decides what a fetch will do, before anything is downloaded.

use upstreams_registry::{Method, Project, SignatureMode, record::FetchPlan};

use crate::{
    Error,
    debian_dir::DebianDir,
    options::{FetchOptions, Selection},
    upstreams::Upstreams,
    watch::{self, SignatureDemand},
};

/// A plan, with what was read to make it.
pub(crate) struct Preparation<'a> {
    pub(crate) plan: FetchPlan,
    pub(crate) project: Project,
    /// The name of the Debian source package.
    pub(crate) package: String,
    pub(crate) debian: Option<DebianDir<'a>>,
    pub(crate) watch_demand: SignatureDemand,
}

impl Upstreams {
    /// Resolves the project `name`, and tells what [`fetch`](Self::fetch) would do. It writes
    /// nothing.
    ///
    /// # Errors
    ///
    /// Fails as [`resolve`](Self::resolve) does. It also returns [`Error::File`] if the `debian`
    /// folder or the keyring of `options` is not there, and [`Error::Input`] if the changelog names
    /// no package.
    pub fn plan(
        &self,
        name: &str,
        selection: &Selection,
        options: &FetchOptions,
    ) -> Result<FetchPlan, Error> {
        Ok(self.prepare(name, selection, options)?.plan)
    }

    pub(crate) fn prepare<'a>(
        &self,
        name: &str,
        selection: &Selection,
        options: &'a FetchOptions,
    ) -> Result<Preparation<'a>, Error> {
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

        let mut package = name.to_ascii_lowercase().replace('_', "-");
        let mut watch_demand = SignatureDemand::None;
        let mut signature_material = Vec::new();
        if let Some(debian) = debian {
            package = debian.source_name()?.unwrap_or(package);
            // A watch file that cannot be read becomes a warning in the record.
            if let Ok(Some(text)) = debian.text("watch") {
                watch_demand = watch::signature_demand(&text);
            }
            if is_never_verified(&project, watch_demand) {
                signature_material = debian.signature_material();
            }
        }

        // No server has a tarball of a commit that is no release.
        let resolution = self.resolve(name, selection)?;
        let methods = if resolution.snapshot {
            vec![Method::GitArchive]
        } else {
            project.prefer.clone()
        };

        let plan = FetchPlan {
            stem: format!("{package}_{}", resolution.debian_version),
            methods,
            signature_mode: project.signatures,
            signature_material,
            resolution,
        };
        Ok(Preparation {
            plan,
            project,
            package,
            debian,
            watch_demand,
        })
    }
}

/// Whether the project's rules leave nothing to verify in any release, so that the package's key
/// has no use.
///
/// What befalls one release does not count here. It may be unsigned, a snapshot, or made from git
/// for want of a tarball, and the next release still needs the key.
fn is_never_verified(project: &Project, watch_demand: SignatureDemand) -> bool {
    match project.signatures {
        SignatureMode::None => true,
        SignatureMode::Auto => {
            project.prefer.first() == Some(&Method::GitArchive)
                && watch_demand == SignatureDemand::None
        }
        _ => false,
    }
}
