use std::{
    fs::File,
    io::{self, Read},
    ops::ControlFlow,
    path::Path,
};

use crate::{
    EnvironmentData, Error, ItemCategory, Store, error::About, name::word, store::StagedFile,
};

const IMAGE_SUFFIXES: [&str; 7] = ["img", "raw", "qcow2", "qcow", "vmdk", "vdi", "iso"];
/// How much of a tarball, and of one file in it, is searched for its codename and architecture.
const LARGEST_TARBALL: u64 = 64 << 30;
const LARGEST_MEMBER: u64 = 64 << 20;

/// A system tarball or image that is read, and can be added to the environments of the store that read it.
pub struct Environment {
    pub(crate) category: ItemCategory,
    pub(crate) data: EnvironmentData,
    pub(crate) file: StagedFile,
}

/// What is known of a tarball or image besides its file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EnvironmentOptions {
    /// Without it, a tarball's own `os-release` tells.
    pub codename: Option<String>,
    /// Without it, a tarball's own dpkg tells.
    pub arch: Option<String>,
    /// What it is made for.
    pub variant: Option<String>,
    /// Whether it is an image. Without it, the file's name tells.
    pub is_image: Option<bool>,
}

impl Store {
    /// Reads a system tarball or image.
    pub fn read_environment(
        &self,
        path: &Path,
        options: &EnvironmentOptions,
    ) -> Result<Environment, Error> {
        let unknown = "its name is not that of a tarball (.tar, .tgz) or an image (.qcow2, .img, .raw); state its kind";
        let is_image = options
            .is_image
            .or_else(|| is_image(path))
            .ok_or(unknown)
            .about(path)?;
        let staging = self.files.staging()?;
        let file = staging.copy(path, None)?;
        let (mut codename, mut arch) = (options.codename.clone(), options.arch.clone());
        if file.size == 0 {
            return Err("it is empty").about(path);
        } else if !is_image {
            search_tarball(&file.path, &mut codename, &mut arch)
                .map_err(|error| format!("not a readable tarball: {error}"))
                .about(path)?;
        }
        let stated = |value: Option<String>, what: &str| {
            let value = value
                .ok_or_else(|| format!("it does not tell its {what}; state it"))
                .about(path)?;
            word(&value, &format!("the {what}")).map(str::to_owned)
        };
        let variant = options
            .variant
            .as_deref()
            .map(|variant| word(variant, "a variant").map(str::to_owned))
            .transpose()?;
        let data = EnvironmentData {
            codename: stated(codename, "codename")?,
            arch: stated(arch, "arch")?,
            variant,
        };
        staging.sync([&file].into_iter())?;
        let category = if is_image {
            ItemCategory::SystemImage
        } else {
            ItemCategory::SystemTarball
        };
        Ok(Environment {
            category,
            data,
            file,
        })
    }
}

fn is_image(path: &Path) -> Option<bool> {
    let name = path.file_name()?.to_str()?;
    let has = |suffixes: &[&str]| {
        name.rsplit('.')
            .take(3)
            .any(|part| suffixes.contains(&part))
    };
    if has(&IMAGE_SUFFIXES) {
        Some(true)
    } else {
        has(&["tar", "tgz", "txz", "tzst"]).then_some(false)
    }
}

/// Reads only as far as something is still unknown.
fn search_tarball(
    path: &Path,
    codename: &mut Option<String>,
    arch: &mut Option<String>,
) -> io::Result<()> {
    let mut is_empty = true;
    config_input::walk_tar(
        config_input::decompress(File::open(path)?)?,
        LARGEST_TARBALL,
        |member| {
            is_empty = false;
            let name = String::from_utf8_lossy(&member.path_bytes())
                .trim_start_matches(['.', '/'])
                .to_owned();
            let mut text = || io::read_to_string(member.take(LARGEST_MEMBER)).unwrap_or_default();
            if codename.is_none() && matches!(&*name, "etc/os-release" | "usr/lib/os-release") {
                let own = |line: &str| {
                    Some(
                        line.strip_prefix("VERSION_CODENAME=")?
                            .trim_matches(['"', '\''])
                            .to_owned(),
                    )
                };
                *codename = text().lines().find_map(own);
            } else if arch.is_none() && name == "var/lib/dpkg/status" {
                let status = text();
                let dpkg = apt_format::stanzas(&status)
                    .find(|stanza| stanza.get("Package") == Some("dpkg"));
                *arch = dpkg
                    .and_then(|dpkg| dpkg.get("Architecture"))
                    .map(str::to_owned);
            }
            Ok(if codename.is_some() && arch.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        },
    )?;
    if is_empty {
        Err(io::Error::other("it has no files"))
    } else {
        Ok(())
    }
}
