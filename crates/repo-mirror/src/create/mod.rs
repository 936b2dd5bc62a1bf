//! Indexes a folder of packages.

mod deb;
mod folder_indexes;
mod packages;
mod rpm;
mod rpm_integrity;

use std::path::Path;

use artifact_transfer::{Client, Tree, UpdateOptions};
use artifact_types::url_scheme;
use repo_spec::Kind;

use self::packages::Packages;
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

    // Locking would create a folder whose name is mistyped.
    folder.read_dir().within(folder.display())?;

    // The folder is listed under its lock, so the later of two runs sees the packages of both.
    let tree = Tree::lock(folder, client)?;
    let client = tree.client();

    let found = Packages::below(folder, client)?;
    let kind = match kind {
        Some(kind) => kind,
        None => found.only_kind(folder)?,
    };

    tracing::info!(folder = %folder.display(), %kind, "indexing packages");

    // The dot keeps this apart from the record of any mirror in the folder.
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
