//! Finds the packages below a folder.

use std::path::Path;

use artifact_transfer::Client;
use artifact_types::RelativePath;
use repo_spec::Kind;
use walkdir::{DirEntry, WalkDir};

use crate::{Error, error::Within};

/// The packages below a folder, sorted by path.
#[derive(Default)]
pub(super) struct Packages {
    pub(super) debs: Vec<RelativePath>,
    pub(super) rpms: Vec<RelativePath>,
}

impl Packages {
    pub(super) fn below(folder: &Path, client: &Client) -> Result<Self, Error> {
        let mut packages = Self::default();
        let real_folder = folder.canonicalize().within(folder.display())?;
        let walk = WalkDir::new(folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(|entry| !is_alias(entry, &real_folder));

        for entry in walk {
            let path = match entry {
                Ok(entry) => entry.into_path(),
                // What a link in a circle leads to is listed already.
                Err(error) if error.loop_ancestor().is_some() => continue,
                Err(error) if is_broken_link(&error) => {
                    client.warn(format_args!("{error}; this link is passed over"));
                    continue;
                }
                Err(error) => return Err(Error::invalid(folder.display(), error)),
            };

            let list = match path.extension().and_then(|extension| extension.to_str()) {
                Some("deb") => &mut packages.debs,
                Some("rpm") => &mut packages.rpms,
                _ => continue,
            };
            if !path.is_file() {
                continue;
            }

            let Some(relative) = path.strip_prefix(folder).ok().and_then(Path::to_str) else {
                return Err(Error::invalid(path.display(), "its name is not UTF-8"));
            };
            list.push(relative.parse().within(path.display())?);
        }
        Ok(packages)
    }

    /// The kind of all packages, if there are some and they are of one kind.
    pub(super) fn only_kind(&self, folder: &Path) -> Result<Kind, Error> {
        let found = match (self.debs.is_empty(), self.rpms.is_empty()) {
            (false, true) => return Ok(Kind::Deb),
            (true, false) => return Ok(Kind::Rpm),
            (true, true) => "no .deb or .rpm file",
            (false, false) => "both .deb and .rpm files",
        };
        Err(Error::Unclear(format!(
            "found {found} in {}; choose the type (-t)",
            folder.display()
        )))
    }
}

/// Whether this is a link such as `latest` to a folder whose packages are listed under its own name,
/// or to one above the repository.
fn is_alias(entry: &DirEntry, real_folder: &Path) -> bool {
    if entry.depth() == 0 || !entry.path_is_symlink() || !entry.file_type().is_dir() {
        return false;
    }
    let target = entry.path().canonicalize();
    target.is_ok_and(|target| target.starts_with(real_folder) || real_folder.starts_with(target))
}

fn is_broken_link(error: &walkdir::Error) -> bool {
    error
        .path()
        .is_some_and(|path| path.is_symlink() && !path.exists())
}
