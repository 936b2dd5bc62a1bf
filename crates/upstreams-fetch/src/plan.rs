//! Decides what a fetch will do, before anything is downloaded.

use upstreams_registry::{Method, Project, SignatureMode, record::FetchPlan};

use crate::{
    Error,
    debian_dir::DebianDir,
    exclusions::Exclusions,
    options::{FetchOptions, Selection},
    packaging::Packaging,
    upstreams::Upstreams,
    version::Version,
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
    /// The `pgpsigurlmangle` of `debian/watch`.
    pub(crate) signature_rule: Option<String>,
    pub(crate) exclusions: Exclusions,
    /// `NAME_VERSION` if no file is left out. The plan's stem has the repack suffix too.
    pub(crate) plain_stem: String,
}

/// What a fetch takes from the `debian` folder.
#[derive(Default)]
struct DebianFiles {
    source_name: Option<String>,
    /// The text of `watch`, which is empty if there is none.
    watch_file: String,
    exclusions: Exclusions,
    packaging: Option<Packaging>,
}

impl DebianFiles {
    fn read(debian: DebianDir<'_>) -> Result<Self, Error> {
        let source_name = debian.source_name()?;
        let copyright = debian.text("copyright")?.unwrap_or_default();

        Ok(Self {
            source_name,
            // A watch file that cannot be read becomes a warning in the record.
            watch_file: debian.text("watch").ok().flatten().unwrap_or_default(),
            exclusions: Exclusions::in_copyright(&copyright)?,
            // A changelog whose version is not valid still gives the name, which is all that a
            // fetch must have.
            packaging: Packaging::open(debian.path()).ok(),
        })
    }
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
        let debian = DebianDir::open_if_given(options.debian_dir.as_deref())?;
        // A mistyped path must not go unnoticed just because this release has no signature.
        if let Some(path) = &options.keyring {
            path.metadata().map_err(Error::file("read", path))?;
        }

        let DebianFiles {
            source_name,
            watch_file,
            mut exclusions,
            packaging,
        } = match debian {
            Some(debian) => DebianFiles::read(debian)?,
            None => DebianFiles::default(),
        };
        let package = source_name.unwrap_or_else(|| name.to_ascii_lowercase().replace('_', "-"));

        let mut selection = selection.clone();
        if let Some(packaging) = &packaging {
            selection = selection.with_series_of(packaging);
        }
        let project = self.project(name, &selection)?;

        let watch_demand = watch::signature_demand(&watch_file);
        let signature_material = match debian {
            // A fork is chosen for one run, and the next may need the key again.
            Some(debian)
                if selection.fork.is_none() && is_never_verified(&project, watch_demand) =>
            {
                debian.signature_material()
            }
            _ => Vec::new(),
        };

        let mut resolution = self.resolve(name, &selection)?;
        let version = spelled_as_packaged(&resolution.debian_version, packaging.as_ref());
        let plain_stem = format!("{package}_{version}");
        let mut stem = plain_stem.clone();
        if !exclusions.excluded.is_empty() {
            if options.repack {
                stem += &repack_suffix(&watch_file, packaging.as_ref(), version)?;
            } else {
                resolution
                    .warnings
                    .push("Files-Excluded of debian/copyright is not applied".to_owned());
                exclusions = Exclusions::default();
            }
        }

        // No server has a tarball of a commit that is no release.
        let methods = if resolution.snapshot {
            vec![Method::GitArchive]
        } else {
            project.prefer.clone()
        };

        let plan = FetchPlan {
            stem,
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
            signature_rule: watch::main_option(&watch_file, "pgpsigurlmangle"),
            exclusions,
            plain_stem,
        })
    }
}

/// dpkg-source looks for the changelog's spelling, which may be upstream's own: `1.0.post1`.
fn spelled_as_packaged<'a>(version: &'a str, packaging: Option<&'a Packaging>) -> &'a str {
    match packaging.map(Packaging::upstream_version) {
        Some(packaged) if Version::spells(packaged, version) => packaged,
        _ => version,
    }
}

/// What is added to `version` if files are left out. As with uscan, that may be nothing.
fn repack_suffix(
    watch_file: &str,
    packaging: Option<&Packaging>,
    version: &str,
) -> Result<String, Error> {
    let in_changelog = packaging.and_then(Packaging::repack_suffix);
    let in_watch_file = watch::main_option(watch_file, "repacksuffix");
    let is_packaged = packaging.is_some_and(|packaging| packaging.upstream_version() == version);

    let suffix = match (in_changelog, in_watch_file.as_deref()) {
        // The packaged version may have been repacked again, as `+dfsg2`.
        (Some(suffix), _) if is_packaged => suffix,
        (_, Some("auto")) => "+ds",
        (_, Some(suffix)) | (Some(suffix), None) => suffix,
        (None, None) => "",
    };
    apt_format::check_version(&format!("{version}{suffix}-1"))
        .map_err(|error| Error::invalid("repacksuffix in debian/watch", error))?;
    Ok(suffix.to_owned())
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
