//! Writes the JSON files of a compose.

use std::path::Path;

use artifact_transfer::OutputTree;
use artifact_types::RelativePath;
use productmd_model::{Compose, DocumentKind, OutputVersion, url_has_login};

use crate::{error::Error, loaded::LoadedCompose, paths::path_in};

/// Stages every file of `compose` in `folder`. `composeinfo.json` is last, since it marks a compose
/// as complete.
pub(crate) fn stage(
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
