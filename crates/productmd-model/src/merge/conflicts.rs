//! Finds the entries of an attachment that would displace something in the core.
//!
//! The attachment is small and the core may be huge, so the attachment is indexed where that
//! matters, and the core is walked once. The messages are kept in a set, because one file may be
//! listed under several arches.

use std::{
    borrow::Cow,
    collections::{BTreeSet, HashMap, HashSet},
};

use artifact_types::RelativePath;

use crate::{
    artifact::ArtifactKind, compose::Compose, document_kind::DocumentKind, image::Image,
    location::Location, manifest::Manifest,
};

/// The files that readers look for in a tree. Composes do list them, but only as extra files.
const TREE_INDEXES: [&str; 5] = [
    ".treeinfo",
    "treeinfo",
    ".discinfo",
    "extra_files.json",
    "media.repo",
];

/// Where a local copy keeps its unfinished downloads.
const STAGING_FOLDER: &str = ".distrokit-partial";

/// Finds the paths that would have to hold two things in a local copy.
pub(super) fn by_path(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let mut conflicts = with_other_files(core, attachment);
    conflicts.extend(with_reserved_paths(core, attachment));
    conflicts
}

/// Finds the images and packages that the core has with other content.
pub(super) fn by_identity(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let mut conflicts = between_images(core, attachment);
    conflicts.extend(between_packages(core, attachment));
    conflicts
}

fn with_other_files(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let new_files: HashMap<RelativePath, Cow<'_, Location>> = files(attachment)
        .map(|file| (file.local_path().clone(), file))
        .collect();
    let new_folders: HashSet<RelativePath> =
        new_files.keys().flat_map(RelativePath::folders).collect();

    // The attachment may also conflict with itself.
    let mut conflicts = BTreeSet::new();
    for file in files(core).chain(files(attachment)) {
        let path = file.local_path();
        if let Some(new_file) = new_files.get(path)
            && !is_same_file(&file, new_file)
        {
            conflicts.insert(format!(
                "found another file for {path}, which the compose has already"
            ));
        }

        if let Some(folder) = folders_of(path).find(|folder| new_files.contains_key(*folder)) {
            conflicts.insert(format!("{folder} would be both a file and a folder"));
        } else if new_folders.contains(path) {
            conflicts.insert(format!("{path} would be both a file and a folder"));
        }
    }
    conflicts
}

/// Returns the folders above `path`, from the top. Unlike `RelativePath::folders` it allocates
/// nothing, which counts for every package of the core.
fn folders_of(path: &RelativePath) -> impl Iterator<Item = &str> {
    let text = path.as_str();
    text.match_indices('/').map(|(end, _)| &text[..end])
}

fn with_reserved_paths(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let variant_folders: HashSet<&RelativePath> = core
        .folders()
        .map(|folder| folder.location.local_path())
        .collect();

    let mut conflicts = BTreeSet::new();
    for artifact in attachment.artifacts() {
        // A modulemd file does lie among the repodata, and a module or a bundle may name a folder.
        if artifact.kind == ArtifactKind::Module || !artifact.location.contents().is_empty() {
            continue;
        }

        let path = artifact.location.local_path();
        let poses_as_tree_index =
            artifact.kind != ArtifactKind::ExtraFile && TREE_INDEXES.contains(&path.file_name());
        if variant_folders.contains(path) || is_reserved(path) || poses_as_tree_index {
            conflicts.insert(format!(
                "found the path {path}, which is that of a folder or an index of the compose"
            ));
        }
    }
    conflicts
}

fn is_reserved(path: &RelativePath) -> bool {
    if let Some(name) = path.as_str().strip_prefix("metadata/")
        && DocumentKind::ALL
            .iter()
            .any(|kind| kind.file_names().contains(&name))
    {
        return true;
    }

    path.as_str() == "metadata"
        || path.parent().file_name() == "repodata"
        || path.components().next() == Some(STAGING_FOLDER)
}

fn between_images(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let core_images: HashMap<_, &Location> = images(core)
        .map(|image| (image.identity(), &image.location))
        .collect();

    let mut conflicts = BTreeSet::new();
    for image in images(attachment) {
        if let Some(existing) = core_images.get(&image.identity())
            && !is_same_file(existing, &image.location)
        {
            conflicts.insert(format!(
                "an image has the identity of {} ({}, {}, {}, {}), and other content; a further \
                 one needs another subvariant",
                existing.local_path(),
                image.subvariant,
                image.image_type,
                image.format,
                image.arch
            ));
        }
    }
    conflicts
}

fn between_packages(core: &Compose, attachment: &Compose) -> BTreeSet<String> {
    let mut conflicts = BTreeSet::new();
    let Some(new_rpms) = &attachment.rpms else {
        return conflicts;
    };

    let new_locations: HashMap<_, &Location> = new_rpms
        .iter()
        .map(|(variant, arch, rpm)| ((variant, arch, &rpm.nevra), &rpm.location))
        .collect();

    for (variant, arch, rpm) in core.rpms.iter().flat_map(Manifest::iter) {
        if let Some(new_location) = new_locations.get(&(variant, arch, &rpm.nevra))
            && !is_same_file(&rpm.location, new_location)
        {
            conflicts.insert(format!(
                "found another file for the package {} in {variant}",
                rpm.nevra
            ));
        }
    }
    conflicts
}

/// Without checksums to compare, only an equal URL shows that two files are the same.
fn is_same_file(left: &Location, right: &Location) -> bool {
    match left.has_same_content(right) {
        Some(is_same) => is_same,
        None => left.url() == right.url(),
    }
}

/// Returns every file, also those in bundles. Modules are left out, since one may name a folder.
fn files(compose: &Compose) -> impl Iterator<Item = Cow<'_, Location>> {
    compose
        .artifacts()
        .filter(|artifact| !artifact.is_folder() && artifact.kind != ArtifactKind::Module)
        .flat_map(|artifact| files_at(artifact.location))
}

fn files_at(location: &Location) -> impl Iterator<Item = Cow<'_, Location>> {
    let entries = location.contents();
    let itself = match entries {
        [] => Some(Cow::Borrowed(location)),
        _ => None,
    };

    let bundled = entries
        .iter()
        .map(|entry| Cow::Owned(location.unbundled(entry)));
    bundled.chain(itself)
}

fn images(compose: &Compose) -> impl Iterator<Item = &Image> {
    let entries = compose.images.iter().flat_map(Manifest::iter);
    entries.map(|(_, _, image)| image)
}
