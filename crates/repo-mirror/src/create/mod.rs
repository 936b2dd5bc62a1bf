//! Indexes a folder of packages.

mod deb;
mod folder_indexes;
mod rpm;
mod rpm_integrity;

use std::path::Path;

use artifact_transfer::{Client, Tree, UpdateOptions};
use artifact_types::{RelativePath, url_scheme};
use repo_spec::Kind;
use walkdir::{DirEntry, WalkDir};

use crate::{
    CreateReport, Error, Stamp,
    error::Within,
    output::{Layout, retire_old_ledger},
};

/// Makes `folder` a repository of the packages below it. For deb, that is a flat repository.
///
/// Links to other folders are followed. For RPM, a `modules.yaml`, `comps.xml` or `updateinfo.xml` in
/// `folder` goes into the repodata.
///
/// Without `kind`, the packages that are there decide. Every package must be whole. If `stamp` has
/// a key, each is also read to its end and compared with the digests that it carries, before
/// anything is signed.
///
/// # Errors
///
/// - [`Error::Unclear`] if `folder` is a URL, or if `kind` is needed and not given.
/// - [`Error::Invalid`] if a package is damaged, or the key cannot sign.
/// - [`Error::Transfer`] if the indexes cannot be written, the folder's record is damaged, or the
///   client is cancelled.
pub fn create(
    folder: &Path,
    kind: Option<Kind>,
    stamp: Stamp,
    client: &Client,
) -> Result<CreateReport, Error> {
    if let Some(scheme) = url_scheme(&folder.to_string_lossy()) {
        return Err(Error::Unclear(format!(
            "found a URL ({scheme}://…), expected a local folder"
        )));
    }

    // The folder is listed under its lock, so the later of two runs sees the packages of both.
    folder.read_dir().within(folder.display())?;
    let tree = Tree::lock(folder, client)?;
    let client = tree.client();

    let found = Packages::below(folder, client)?;
    let kind = match kind {
        Some(kind) => kind,
        None => found.only_kind(folder)?,
    };

    tracing::info!(folder = %folder.display(), %kind, "indexing packages");

    let name = format!(".created-{kind}");
    let mut layout = Layout::new(&name, folder.to_owned());
    let packages = match kind {
        Kind::Deb => &found.debs,
        Kind::Rpm => &found.rpms,
    };
    let indexed = match kind {
        Kind::Deb => deb::index(folder, packages, &stamp, client, &mut layout),
        Kind::Rpm => rpm::index(folder, packages, &stamp, client, &mut layout),
    };

    // A check that was cut short must not be reported as a damaged package.
    client.check_cancelled()?;
    indexed?;

    // The packages are only listed, so pruning deletes the indexes of earlier runs and nothing else.
    let options = UpdateOptions::default().with_prune(true).with_force(true);
    let record = layout.read_record(&tree)?;
    let mut update = layout.into_update(&tree, record, &options)?;
    update.fetch_all()?;
    let _ = update.commit()?;
    retire_old_ledger(&tree, &name)?;

    Ok(CreateReport {
        packages: packages.len() as u64,
    })
}

/// The packages below a folder, sorted by path.
#[derive(Default)]
struct Packages {
    debs: Vec<RelativePath>,
    rpms: Vec<RelativePath>,
}

impl Packages {
    fn below(folder: &Path, client: &Client) -> Result<Self, Error> {
        let mut packages = Self::default();
        let real_folder = folder.canonicalize().within(folder.display())?;
        let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();

        for entry in walk
            .into_iter()
            .filter_entry(|entry| !is_alias(entry, &real_folder))
        {
            let path = match entry {
                Ok(entry) => entry.into_path(),
                // What a link in a circle leads to is listed already.
                Err(error) if error.loop_ancestor().is_some() => continue,
                Err(error)
                    if error
                        .path()
                        .is_some_and(|path| path.is_symlink() && !path.exists()) =>
                {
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

    fn only_kind(&self, folder: &Path) -> Result<Kind, Error> {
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
