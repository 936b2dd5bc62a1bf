//! Writes the JSON files of a compose.

use std::{
    fs,
    path::{Path, PathBuf},
};

use artifact_transfer::{Error as TransferError, OutputTree};
use artifact_types::RelativePath;
use productmd_model::{Compose, DocumentKind, OutputVersion, url_has_login};

use crate::{
    error::Error,
    loaded::LoadedCompose,
    paths::{METADATA_FOLDER, SIGNATURE_SUFFIXES, SIGNED_LIST, path_in},
};

/// Stages every file of `compose` in `folder`. `composeinfo.json` is last, since it marks a compose
/// as complete.
fn stage(
    tree: &mut OutputTree,
    folder: &RelativePath,
    compose: &Compose,
    version: OutputVersion,
) -> Result<(), Error> {
    for kind in compose.kinds() {
        let path = path_in(folder, kind.file_name())?;
        let full_path = path.under(tree.root()).display().to_string();

        tree.stage(&path, |writer| {
            let outcome = compose.write(kind, version, writer);
            outcome.map_err(|cause| Error::Metadata {
                path: full_path,
                cause,
            })
        })?;
    }
    Ok(())
}

/// Writes the files straight into `output`, all or none, and returns their names.
pub(crate) fn write(
    loaded: &LoadedCompose,
    output: &Path,
    version: OutputVersion,
) -> Result<Vec<String>, Error> {
    let compose = &loaded.compose;
    if compose.identity().is_none() {
        return Err(Error::Incomplete(
            "found a .treeinfo, which has one format only; expected the JSON metadata",
        ));
    }
    loaded.check_source_unchanged()?;

    let root = RelativePath::root();
    let mut tree = OutputTree::open(output, &root, &loaded.client)?;
    stage(&mut tree, &root, compose, version)?;
    remove_stale_signatures(loaded, output, version)?;
    tree.commit()?;

    warn_of_leftovers(loaded, output);
    let names = compose.kinds().map(|kind| kind.file_name().to_owned());
    Ok(names.collect())
}

/// Fails if publishing the URLs of `compose` would give away a login.
pub(crate) fn check_no_logins(compose: &Compose) -> Result<(), Error> {
    for artifact in compose.artifacts() {
        let location = artifact.location;
        if location.is_remote() && url_has_login(&location.url()) {
            let path = location.local_path().clone();
            return Err(Error::LoginInUrl { path });
        }
    }
    Ok(())
}

/// Removes what vouches for a file in `output` that is about to be replaced by another. This comes
/// before the commit, so that no crash leaves a stale signature.
fn remove_stale_signatures(
    loaded: &LoadedCompose,
    output: &Path,
    version: OutputVersion,
) -> Result<(), Error> {
    let mut stale = Vec::new();
    for kind in loaded.compose.kinds() {
        let mut vouching = possible_signatures(output, kind);
        vouching.retain(|path| path.is_file() && !stale.contains(path));

        let target = output.join(kind.file_name());
        if !vouching.is_empty() && !has_content(&target, &loaded.compose, kind, version) {
            stale.extend(vouching);
        }
    }

    for path in stale {
        loaded.client.warn(format_args!(
            "{} is removed, since it is of the earlier metadata",
            path.display()
        ));
        fs::remove_file(&path).map_err(|cause| TransferError::Write { path, cause })?;
    }
    Ok(())
}

/// Returns where a signature or a signed list of the file `kind` in `output` would be.
fn possible_signatures(output: &Path, kind: DocumentKind) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for suffix in SIGNATURE_SUFFIXES {
        paths.push(output.join(format!("{kind}{suffix}")));
    }

    // The signed list is in the root of a compose, which holds the file or its folder `metadata`.
    if output.join(kind.file_name()).exists() {
        paths.push(output.join(SIGNED_LIST));
    }
    if let Ok(folder) = output.canonicalize()
        && folder.ends_with(METADATA_FOLDER)
    {
        paths.push(output.join("..").join(SIGNED_LIST));
    }
    paths
}

fn has_content(file: &Path, compose: &Compose, kind: DocumentKind, version: OutputVersion) -> bool {
    let mut new_bytes = Vec::new();
    compose.write(kind, version, &mut new_bytes).is_ok()
        && fs::read(file).is_ok_and(|old_bytes| old_bytes == new_bytes)
}

fn warn_of_leftovers(loaded: &LoadedCompose, output: &Path) {
    // Whoever converts one file at a time expects the others to stay.
    if loaded.compose.kinds().count() == 1 {
        return;
    }

    for &kind in DocumentKind::ALL {
        let path = output.join(kind.file_name());
        if loaded.compose.format(kind).is_none() && path.exists() {
            loaded.client.warn(format_args!(
                "{} is not of this compose, and will be read with it; remove it",
                path.display()
            ));
        }
    }
}
