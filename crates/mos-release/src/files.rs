//! Reads small files within a limit, and writes files whole or not at all.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use artifact_transfer::{
    Client, Error as TransferError, Item, OutputTree, Role, Tree, TreePlan, Update, UpdateOptions,
};
use artifact_types::{RelativePath, redact_url, url_scheme};

use crate::{Error, error::About};

/// The contents of files, by their paths below some folder.
pub(crate) type FileSet = BTreeMap<String, Vec<u8>>;

/// Refuses a URL such as `s3://bucket`, which would otherwise become a local folder `s3:`.
pub(crate) fn check_local(folder: &Path) -> Result<(), Error> {
    let text = folder.to_string_lossy();
    if url_scheme(&text).is_some() {
        return Err(Error::file(
            redact_url(&text),
            "found a URL, expected a local folder",
        ));
    }
    Ok(())
}

/// Reads a file of at most `limit` bytes.
pub(crate) fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    let too_large = || Error::file(path, format!("it is over the limit of {} MiB", limit >> 20));
    let file = File::open(path).about(path)?;
    if file.metadata().about(path)?.len() > limit {
        return Err(too_large());
    }

    // A pipe or a device states no size.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).about(path)?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Replaces one file by a rename. The umask applies to `mode`.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;

    let mut file = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(mode))
        .tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.persist(&path)?;
    Ok(())
}

/// Puts `files` into a served folder as those of `owner`, so that checks and copies of the tree have
/// them. Files that the owner had earlier stay.
pub(crate) fn publish_files(
    folder: &Path,
    owner: &str,
    files: FileSet,
    client: &Client,
) -> Result<(), Error> {
    let mut plan = TreePlan::default();
    for (path, bytes) in files {
        plan.add(
            Item::from_bytes(path.parse().about(&path)?, bytes),
            Role::RootIndex,
        )?;
    }

    let tree = Tree::lock(folder, client)?;
    let record = match tree.record(owner) {
        // Nothing is ever pruned by this record, so a damaged one costs nothing.
        Err(TransferError::DamagedRecord { .. }) => tree.start_over(owner)?,
        record => record?,
    };
    let mut update = Update::new(&tree, record, plan, &UpdateOptions::default());
    update.fetch_all()?;
    let _ = update.commit()?;
    Ok(())
}

/// Writes those of `files` that differ from what is below `folder`, and flushes them to disk. It is
/// for the state beside the mirror, which is in no tree's record.
pub(crate) fn write_changed(
    folder: &Path,
    mut files: FileSet,
    client: &Client,
) -> Result<(), Error> {
    files.retain(|path, bytes| !has_content(&folder.join(path), bytes));
    if files.is_empty() {
        return Ok(());
    }

    let mut tree = OutputTree::open(folder, &RelativePath::root(), client)?;
    for (path, bytes) in files {
        let relative = path.parse().about(&path)?;
        tree.stage(&relative, |writer| {
            writer.write_all(&bytes).about(folder.join(&path))
        })?;
    }
    Ok(tree.commit()?)
}

fn has_content(path: &Path, bytes: &[u8]) -> bool {
    read_limited(path, bytes.len() as u64).is_ok_and(|found| found == bytes)
}

pub(crate) fn remove_if_present(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result.about(path),
    }
}
