//! The files of a compose on disk that neither its JSON metadata nor its repodata lists.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashSet},
    fs::File,
    path::Path,
};

use artifact_types::RelativePath;
use productmd_model::{Compose, ComposeInfo, DocumentKind, ExtraFile, ExtraFiles, Location};
use rpm_md::Repomd;
use walkdir::{DirEntry, WalkDir};

use crate::{Error, LoadedCompose, open::METADATA_FOLDER};

/// Unfinished downloads, and what `repo-spec` notes for itself in a repository that it has indexed.
const PRIVATE_FOLDERS: [&str; 2] = [artifact_transfer::STAGING_FOLDER, ".repo-spec"];

/// Returns them sorted, or `None` if the input is not a whole compose on disk. `output` is not part of the compose.
pub(crate) fn find(
    loaded: &LoadedCompose,
    output: Option<&Path>,
) -> Result<Option<Vec<RelativePath>>, Error> {
    let Some(root) = loaded.local_tree().filter(|_| loaded.is_whole) else {
        return Ok(None);
    };
    let listed: HashSet<&str> = loaded
        .compose
        .artifacts()
        .map(|found| found.location.local_path().as_str())
        .collect();
    let output = output.and_then(|output| {
        Some(
            output
                .canonicalize()
                .ok()?
                .strip_prefix(root.canonicalize().ok()?)
                .ok()?
                .to_owned(),
        )
    });
    let mut unlisted = BTreeSet::new();
    for entry in WalkDir::new(root)
        .min_depth(1)
        .into_iter()
        .filter_entry(|entry| PRIVATE_FOLDERS.iter().all(|own| entry.file_name() != *own))
    {
        let entry = entry.map_err(|error| artifact_transfer::Error::Read {
            name: error.path().unwrap_or(root).display().to_string(),
            cause: error.into(),
        })?;
        let relative = entry.path().strip_prefix(root).unwrap_or(entry.path());
        if entry.file_type().is_dir()
            || relative.to_str().is_some_and(|path| listed.contains(path))
            || is_metadata(relative, output.as_deref())
        {
            continue;
        }
        match usable_path(&entry, relative, root) {
            Ok(path) => drop(unlisted.insert(path)),
            Err(cause) => loaded.client.warn(format_args!(
                "{} is left out: {cause}",
                entry.path().display()
            )),
        }
    }
    for artifact in loaded.compose.artifacts() {
        let folder = artifact.location.local_path();
        for file in artifact.location.contents() {
            unlisted.remove(&folder.join(&file.file));
        }
        if artifact.is_repository() {
            drop_repository(folder, root, &mut unlisted);
        }
    }
    Ok(Some(unlisted.into_iter().collect()))
}

fn is_metadata(path: &Path, output: Option<&Path>) -> bool {
    let is_its_folder = |folder: &Path| {
        folder == Path::new(METADATA_FOLDER) || folder == Path::new("") || Some(folder) == output
    };
    let mut names = DocumentKind::ALL.iter().flat_map(|kind| kind.file_names());
    path.parent().is_some_and(is_its_folder) && names.any(|name| path.ends_with(name))
}

fn usable_path(entry: &DirEntry, relative: &Path, root: &Path) -> Result<RelativePath, String> {
    let stays_inside = || {
        Some(
            entry
                .path()
                .canonicalize()
                .ok()?
                .starts_with(root.canonicalize().ok()?),
        )
    };
    if entry.path().is_dir() {
        Err("it is a link to a folder".to_owned())
    } else if !entry.path().is_file() {
        Err("it is not a file, nor a link to one".to_owned())
    } else if entry.path_is_symlink() && stays_inside() != Some(true) {
        Err("it is a link that leads out of the compose".to_owned())
    } else {
        relative
            .to_str()
            .ok_or("its name is not UTF-8")?
            .parse()
            .map_err(|error: artifact_types::PathError| error.to_string())
    }
}

/// Takes out what the chain from `repomd.xml` reaches. If the chain is broken, the rest stays unlisted.
fn drop_repository(
    folder: &RelativePath,
    root: &Path,
    unlisted: &mut BTreeSet<RelativePath>,
) -> Option<()> {
    let path = folder
        .resolve(Repomd::PATH)
        .ok()
        .filter(|path| unlisted.contains(path))?;
    let repomd = Repomd::read(File::open(path.under(root)).ok()?).ok()?;
    unlisted.remove(&path);
    for index in &repomd.files {
        unlisted.remove(&folder.resolve(&index.href).ok()?);
    }
    // rpms.json nearly always lists every package, and then the primary index need not be read.
    unlisted
        .iter()
        .find(|path| path.as_str().ends_with(".rpm"))?;
    let primary = File::open(
        folder
            .resolve(&repomd.find("primary")?.href)
            .ok()?
            .under(root),
    )
    .ok()?;
    for package in rpm_md::package_files(primary)
        .ok()?
        .map_while(Result::ok)
        .filter(|package| package.base.is_none())
    {
        unlisted.remove(&folder.resolve(&package.href).ok()?);
    }
    Some(())
}

/// Lists each file under the variant and arch whose folders are nearest to it, so that filters treat it with them.
pub(crate) fn add_as_extra_files(compose: &mut Compose, paths: &[RelativePath]) {
    let Some(info) = compose.info.as_ref().filter(|_| !paths.is_empty()) else {
        return;
    };
    let files = compose
        .extra_files
        .get_or_insert_with(|| ExtraFiles::new(info.compose.clone()));
    for path in paths {
        for (variant, arch) in nearest_trees(info, path) {
            files.add(variant, arch, ExtraFile::new(Location::new(path.clone())));
        }
    }
}

/// A variant's UID with each of its arches that is as near to `path` as any. Arches share some folders, as that of
/// the sources. An add-on shares its parent's, and then the parent has the file.
pub(crate) fn nearest_trees<'a>(
    info: &'a ComposeInfo,
    path: &RelativePath,
) -> Vec<(&'a str, &'a str)> {
    let nearness = |folder: &Location| {
        let folder = folder.local_path();
        let shared = folder
            .components()
            .zip(path.components())
            .take_while(|(ours, theirs)| ours == theirs)
            .count();
        (shared, path.strip_prefix(folder).is_some())
    };
    let mut trees = Vec::new();
    for (uid, variant) in &info.variants {
        for arch in &variant.arches {
            let score = variant
                .paths
                .values()
                .filter_map(|by_arch| by_arch.get(arch))
                .map(nearness)
                .max();
            trees.push((Reverse(score), uid.as_str(), arch.as_str()));
        }
    }
    let best = trees.iter().map(|(score, uid, _)| (*score, *uid)).min();
    trees
        .into_iter()
        .filter(|(score, uid, _)| Some((*score, *uid)) == best)
        .map(|(_, uid, arch)| (uid, arch))
        .collect()
}
