//! The files of a compose on disk that neither its JSON metadata nor its repodata lists, such as
//! boot loaders and `CHECKSUM` files: how they are found, and how they become extra files.

use std::{
    collections::{BTreeSet, HashSet},
    error::Error as StdError,
    fs::File,
    path::{Path, PathBuf},
};

use artifact_transfer::Error as TransferError;
use artifact_types::RelativePath;
use productmd_model::{Compose, ComposeInfo, ExtraFile, ExtraFiles, Location, Variant};
use rpm_md::Repomd;
use walkdir::{DirEntry, WalkDir};

use crate::{
    error::Error,
    listing::PRIVATE_FOLDERS,
    loaded::LoadedCompose,
    paths::{METADATA_FOLDER, SIGNED_LIST, metadata_file_names},
};

/// Marks the bundles that publishing has added. Localizing takes their files and drops the entries,
/// so that the metadata comes back as it was.
const MARK_KEY: &str = "x-unlisted";

/// The mark's value if the compose had an `extra_files.json` before.
const ADDED_ENTRY: &str = "entry";

/// The mark's value if that whole file was added.
const ADDED_DOCUMENT: &str = "document";

/// The place in the metadata that an entry is listed under.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct VariantArch<'a> {
    pub(crate) variant: &'a str,
    pub(crate) arch: &'a str,
}

/// Returns the unlisted files, sorted, or `None` if the input is not a whole compose on disk.
///
/// Metadata files in `output` do not count, since that folder may lie inside the compose.
pub(crate) fn find(
    loaded: &LoadedCompose,
    output: Option<&Path>,
) -> Result<Option<Vec<RelativePath>>, Error> {
    if loaded.whole_compose_id.is_none() {
        return Ok(None);
    }
    let Some(root) = loaded.local_tree() else {
        return Ok(None);
    };

    let mut unlisted = files_without_location(loaded, root, output)?;
    for artifact in loaded.compose.artifacts() {
        let folder = artifact.location.local_path();
        for entry in artifact.location.contents() {
            unlisted.remove(&folder.join(&entry.file));
        }
        if artifact.is_repository() {
            // If the chain of indexes is broken, the rest of the repository stays unlisted.
            let _ = remove_repository_files(folder, root, &mut unlisted);
        }
    }
    Ok(Some(unlisted.into_iter().collect()))
}

fn files_without_location(
    loaded: &LoadedCompose,
    root: &Path,
    output: Option<&Path>,
) -> Result<BTreeSet<RelativePath>, TransferError> {
    let artifacts = loaded.compose.artifacts();
    let listed: HashSet<&str> = artifacts
        .map(|artifact| artifact.location.local_path().as_str())
        .collect();
    let output = output.and_then(|output| real_path_below(root, output));

    let mut files = BTreeSet::new();
    let walk = WalkDir::new(root).min_depth(1).into_iter();
    for entry in walk.filter_entry(|entry| !is_private(entry)) {
        let entry = entry.map_err(|error| TransferError::Read {
            name: error.path().unwrap_or(root).display().to_string(),
            cause: error.into(),
        })?;

        let relative = entry.path().strip_prefix(root).unwrap_or(entry.path());
        let is_listed = relative.to_str().is_some_and(|path| listed.contains(path));
        if entry.file_type().is_dir() || is_listed || is_metadata(relative, output.as_deref()) {
            continue;
        }

        match path_in_compose(&entry, relative, root) {
            Ok(path) => {
                files.insert(path);
            }
            Err(cause) => {
                let path = entry.path().display();
                loaded
                    .client
                    .warn(format_args!("{path} is left out: {cause}"));
            }
        }
    }
    Ok(files)
}

fn is_private(entry: &DirEntry) -> bool {
    PRIVATE_FOLDERS
        .iter()
        .any(|name| entry.file_name() == *name)
}

/// Follows all links, and returns the way from `root` to `path` if that lies inside it.
pub(crate) fn real_path_below(root: &Path, path: &Path) -> Option<PathBuf> {
    let root = root.canonicalize().ok()?;
    let path = path.canonicalize().ok()?;
    path.strip_prefix(root).ok().map(Path::to_owned)
}

fn is_metadata(path: &Path, output: Option<&Path>) -> bool {
    let Some(folder) = path.parent() else {
        return false;
    };
    let is_metadata_folder =
        folder == Path::new(METADATA_FOLDER) || folder == Path::new("") || Some(folder) == output;

    // The signed list is of these very files, and would not fit them once they are rewritten.
    path == Path::new(SIGNED_LIST)
        || (is_metadata_folder && metadata_file_names().any(|name| path.ends_with(name)))
}

/// Returns the path of a file that can be part of a compose, or the reason why it cannot.
fn path_in_compose(
    entry: &DirEntry,
    relative: &Path,
    root: &Path,
) -> Result<RelativePath, Box<dyn StdError>> {
    if entry.path().is_dir() {
        return Err("it is a link to a folder".into());
    }
    if !entry.path().is_file() {
        return Err("it is not a file, nor a link to one".into());
    }
    // Publishing would give away whatever such a link points at.
    if entry.path_is_symlink() && real_path_below(root, entry.path()).is_none() {
        return Err("it is a link that leads out of the compose".into());
    }

    let text = relative.to_str().ok_or("its name is not UTF-8")?;
    Ok(text.parse()?)
}

/// Takes out of `unlisted` what the chain from `repomd.xml` reaches.
fn remove_repository_files(
    folder: &RelativePath,
    root: &Path,
    unlisted: &mut BTreeSet<RelativePath>,
) -> Result<(), Box<dyn StdError>> {
    // Arches share the source repository, so it may have been done already.
    let repomd_path = folder.resolve(Repomd::PATH)?;
    if !unlisted.contains(&repomd_path) {
        return Ok(());
    }

    let repomd = Repomd::read(File::open(repomd_path.under(root))?)?;
    unlisted.remove(&repomd_path);
    for index in &repomd.files {
        unlisted.remove(&folder.resolve(&index.href)?);
    }

    // `rpms.json` nearly always lists every package, and then the primary index need not be read.
    if !unlisted.iter().any(|path| path.as_str().ends_with(".rpm")) {
        return Ok(());
    }
    let Some(primary) = repomd.find("primary") else {
        return Ok(());
    };

    let primary = File::open(folder.resolve(&primary.href)?.under(root))?;
    for package in rpm_md::package_files(primary)? {
        let package = package?;
        if package.base.is_none() {
            unlisted.remove(&folder.resolve(&package.href)?);
        }
    }
    Ok(())
}

/// Lists each file under the variant and arch whose folders are nearest to it, so that a filter
/// keeps or drops it with them.
pub(crate) fn add_as_extra_files(compose: &mut Compose, paths: &[RelativePath]) {
    let Some(info) = &compose.info else {
        return;
    };

    for path in paths {
        let files = compose
            .extra_files
            .get_or_insert_with(|| ExtraFiles::new(info.compose.clone()));
        for tree in nearest_trees(info, path) {
            let file = ExtraFile::new(Location::new(path.clone()));
            files.add(tree.variant, tree.arch, file);
        }
    }
}

/// Lists bundles of unlisted files, marked so that [`drop_added_bundles`] finds them.
pub(crate) fn add_bundles(
    compose: &mut Compose,
    info: &ComposeInfo,
    bundles: Vec<(VariantArch<'_>, ExtraFile)>,
) {
    let mark = match compose.extra_files {
        Some(_) => ADDED_ENTRY,
        None => ADDED_DOCUMENT,
    };

    for (tree, mut bundle) in bundles {
        bundle.unknown.insert(MARK_KEY, mark.into());
        compose
            .extra_files
            .get_or_insert_with(|| ExtraFiles::new(info.compose.clone()))
            .add(tree.variant, tree.arch, bundle);
    }
}

/// Takes out the entries that publishing has added.
pub(crate) fn drop_added_bundles(compose: &mut Compose) {
    let Some(files) = &mut compose.extra_files else {
        return;
    };
    // `retain` also drops empty lists, which a compose that was never published must keep.
    if files.iter().all(|(_, _, file)| mark_of(file).is_none()) {
        return;
    }

    // An attachment may have added entries of its own, and then the file stays.
    let was_added_whole = files
        .iter()
        .all(|(_, _, file)| mark_of(file) == Some(ADDED_DOCUMENT));
    if was_added_whole {
        compose.extra_files = None;
    } else {
        files.retain(|_, _, file| mark_of(file).is_none());
    }
}

fn mark_of(file: &ExtraFile) -> Option<&str> {
    file.unknown.get(MARK_KEY)?.as_str()
}

/// How near a variant's folder is to a file. Greater is nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Nearness {
    shared_components: usize,
    contains_file: bool,
}

/// Returns the variant whose folders are nearest to `path`, with each of its arches that is as near
/// as any. Arches share some folders, such as that of the sources.
pub(crate) fn nearest_trees<'a>(
    info: &'a ComposeInfo,
    path: &RelativePath,
) -> Vec<VariantArch<'a>> {
    let mut nearest: Vec<VariantArch<'a>> = Vec::new();
    let mut best = None;

    for (uid, variant) in &info.variants {
        for arch in &variant.arches {
            let tree = VariantArch { variant: uid, arch };
            let nearness = nearness_of_tree(variant, arch, path);

            // An add-on shares its parent's folder. In a tie the parent, which sorts first, wins.
            if nearest.is_empty() || nearness > best {
                best = nearness;
                nearest = vec![tree];
            } else if nearness == best && nearest[0].variant == uid {
                nearest.push(tree);
            }
        }
    }
    nearest
}

fn nearness_of_tree(variant: &Variant, arch: &str, path: &RelativePath) -> Option<Nearness> {
    variant
        .paths
        .values()
        .filter_map(|by_arch| by_arch.get(arch))
        .map(|folder| nearness_of_folder(folder.local_path(), path))
        .max()
}

fn nearness_of_folder(folder: &RelativePath, path: &RelativePath) -> Nearness {
    let pairs = folder.components().zip(path.components());
    Nearness {
        shared_components: pairs.take_while(|(left, right)| left == right).count(),
        contains_file: path.strip_prefix(folder).is_some(),
    }
}
