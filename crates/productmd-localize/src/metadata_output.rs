use std::path::Path;

use artifact_transfer::{Client, OutputTree};
use artifact_types::RelativePath;
use productmd_model::{Compose, DocumentKind, LocationError, OutputVersion};

use crate::Error;

pub(crate) fn path_in(folder: &RelativePath, name: &str) -> Result<RelativePath, Error> {
    Ok(folder.resolve(name).map_err(LocationError::from)?)
}

/// Stages every file of `compose` in `folder`, `composeinfo.json` last.
pub(crate) fn stage(
    tree: &mut OutputTree,
    folder: &RelativePath,
    compose: &Compose,
    version: OutputVersion,
) -> Result<(), Error> {
    for kind in compose.kinds() {
        let path = path_in(folder, kind.file_name())?;
        let shown = path.under(tree.root()).display().to_string();
        tree.stage(&path, |writer| {
            compose
                .write(kind, version, writer)
                .map_err(|cause| Error::Metadata { path: shown, cause })
        })?;
    }
    Ok(())
}

/// Writes the files straight into `output`, all or none, and returns their names.
pub(crate) fn write(
    output: &Path,
    compose: &Compose,
    version: OutputVersion,
    client: &Client,
) -> Result<Vec<String>, Error> {
    if compose.identity().is_none() {
        return Err(Error::Incomplete(
            "found a .treeinfo, which has one format only; expected the JSON metadata",
        ));
    }
    let mut tree = OutputTree::open(output, &RelativePath::root(), client)?;
    stage(&mut tree, &RelativePath::root(), compose, version)?;
    tree.commit()?;
    let unwritten = DocumentKind::ALL
        .iter()
        .filter(|kind| compose.kinds().count() > 1 && compose.format(**kind).is_none());
    for leftover in unwritten
        .map(|kind| output.join(kind.file_name()))
        .filter(|path| path.exists())
    {
        client.warn(format_args!(
            "{} is not of this compose, and will be read with it; remove it",
            leftover.display()
        ));
    }
    Ok(compose
        .kinds()
        .map(|kind: DocumentKind| kind.file_name().to_owned())
        .collect())
}
