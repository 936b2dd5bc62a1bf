//! Reads a build environment: a system tarball or a disk image.

use std::{
    fs::File,
    io::{self, Read},
    ops::ControlFlow,
    path::Path,
};

use crate::{
    EnvironmentData, Error, ItemCategory,
    name::check_word,
    staging::{StagedFile, Staging},
};

const IMAGE_EXTENSIONS: [&str; 7] = ["img", "raw", "qcow2", "qcow", "vmdk", "vdi", "iso"];
const TARBALL_EXTENSIONS: [&str; 4] = ["tar", "tgz", "txz", "tzst"];

/// How much of a tarball is searched for its codename and architecture.
const MAX_TARBALL_SIZE: u64 = 64 << 30;

/// How much of one file in a tarball is read.
const MAX_MEMBER_SIZE: u64 = 64 << 20;

/// A checked system tarball or image. It can be added to the store that read it.
#[derive(Debug)]
pub struct Environment {
    pub(crate) category: ItemCategory,
    pub(crate) data: EnvironmentData,
    pub(crate) file: StagedFile,
}

/// Facts about a tarball or image that the caller states, where the file does not give them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EnvironmentOptions {
    /// The codename. For a tarball the default comes from its `os-release`.
    pub codename: Option<String>,
    /// The architecture. For a tarball the default is that of the dpkg installed in it.
    pub arch: Option<String>,
    /// What the environment is made for, such as `autopkgtest`.
    pub variant: Option<String>,
    /// Whether the file is an image. By default its extension decides.
    pub is_image: Option<bool>,
}

impl EnvironmentOptions {
    /// Sets [`codename`](Self::codename).
    #[must_use]
    pub fn with_codename(mut self, codename: impl Into<String>) -> Self {
        self.codename = Some(codename.into());
        self
    }

    /// Sets [`arch`](Self::arch).
    #[must_use]
    pub fn with_arch(mut self, arch: impl Into<String>) -> Self {
        self.arch = Some(arch.into());
        self
    }

    /// Sets [`variant`](Self::variant).
    #[must_use]
    pub fn with_variant(mut self, variant: impl Into<String>) -> Self {
        self.variant = Some(variant.into());
        self
    }

    /// Sets [`is_image`](Self::is_image).
    #[must_use]
    pub fn with_is_image(mut self, is_image: bool) -> Self {
        self.is_image = Some(is_image);
        self
    }
}

/// Stages a tarball or an image, and finds out what `options` does not state.
pub(crate) fn read_environment(
    staging: &Staging,
    path: &Path,
    options: &EnvironmentOptions,
) -> Result<Environment, Error> {
    let category = category_of(path, options)?;
    let file = staging.copy(path, None)?;
    if file.size == 0 {
        return Err(Error::file(path, "it is empty"));
    }

    let mut known = options.clone();
    if category == ItemCategory::SystemTarball
        && let Err(error) = fill_from_tarball(&file.path, &mut known)
    {
        return Err(Error::file(
            path,
            format!("not a readable tarball: {error}"),
        ));
    }
    if let Some(variant) = &known.variant {
        check_word(variant, "a variant")?;
    }
    let data = EnvironmentData {
        codename: required(known.codename, "codename", path)?,
        arch: required(known.arch, "arch", path)?,
        variant: known.variant,
    };

    staging.sync([&file].into_iter())?;
    Ok(Environment {
        category,
        data,
        file,
    })
}

fn required(value: Option<String>, what: &str, path: &Path) -> Result<String, Error> {
    let Some(value) = value else {
        return Err(Error::file(
            path,
            format!("it does not tell its {what}; state it"),
        ));
    };
    check_word(&value, &format!("the {what}"))?;
    Ok(value)
}

fn category_of(path: &Path, options: &EnvironmentOptions) -> Result<ItemCategory, Error> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    // The telling extension is not always the last, as in `disk.img.tar.xz`.
    let has_any = |extensions: &[&str]| {
        name.rsplit('.')
            .take(3)
            .any(|part| extensions.contains(&part))
    };

    match options.is_image {
        Some(true) => Ok(ItemCategory::SystemImage),
        Some(false) => Ok(ItemCategory::SystemTarball),
        None if has_any(&IMAGE_EXTENSIONS) => Ok(ItemCategory::SystemImage),
        None if has_any(&TARBALL_EXTENSIONS) => Ok(ItemCategory::SystemTarball),
        None => Err(Error::file(
            path,
            "its name is not that of a tarball (.tar, .tgz) or an image (.qcow2, .img, .raw); \
             state its kind",
        )),
    }
}

/// Fills in the codename and the architecture, and stops reading once both are known.
fn fill_from_tarball(path: &Path, known: &mut EnvironmentOptions) -> io::Result<()> {
    let tarball = config_input::decompress(File::open(path)?)?;
    let mut is_empty = true;

    config_input::walk_tar(tarball, MAX_TARBALL_SIZE, |member| {
        is_empty = false;
        let name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        match name.trim_start_matches(['.', '/']) {
            // The first is often a link to the second, and then reads as empty.
            "etc/os-release" | "usr/lib/os-release" if known.codename.is_none() => {
                known.codename = codename_in(&member_text(member));
            }
            "var/lib/dpkg/status" if known.arch.is_none() => {
                known.arch = arch_of_dpkg(&member_text(member));
            }
            _ => {}
        }

        if known.codename.is_some() && known.arch.is_some() {
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    })?;

    if is_empty {
        return Err(io::Error::other("it has no files"));
    }
    Ok(())
}

fn member_text(member: impl Read) -> String {
    io::read_to_string(member.take(MAX_MEMBER_SIZE)).unwrap_or_default()
}

fn codename_in(os_release: &str) -> Option<String> {
    let value = os_release
        .lines()
        .find_map(|line| line.strip_prefix("VERSION_CODENAME="))?;
    Some(value.trim_matches(['"', '\'']).to_owned())
}

/// A system may hold packages of several architectures; that of dpkg is the native one.
fn arch_of_dpkg(status: &str) -> Option<String> {
    let dpkg = apt_format::stanzas(status).find(|stanza| stanza.get("Package") == Some("dpkg"))?;
    dpkg.get("Architecture").map(str::to_owned)
}
