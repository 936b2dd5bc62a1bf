//! Sorts the files of a compose into artifacts: one for each image, one for each repository, and
//! one for the other files of each folder.
//!
//! The grouping decides the digests in the published metadata. If it changed, a compose that an
//! earlier release has published could not be published again under its tag.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use artifact_types::RelativePath;
use productmd_model::{ArtifactKind, Compose};

use crate::locate::is_folder;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Image,
    Repository,
    Files,
}

impl Role {
    pub(super) fn artifact_type(self) -> &'static str {
        match self {
            Self::Image => "application/vnd.productmd.image",
            Self::Repository => "application/vnd.productmd.repository",
            Self::Files => "application/vnd.productmd.files",
        }
    }
}

/// The files that make one artifact.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group {
    pub(super) role: Role,
    /// The path of the image, or of the folder.
    pub(super) path: RelativePath,
}

impl Group {
    pub(super) fn new(role: Role, path: RelativePath) -> Self {
        Self { role, path }
    }

    /// Returns the folder that the titles of the layers start from.
    pub(super) fn folder(&self) -> RelativePath {
        match self.role {
            Role::Image => self.path.parent(),
            Role::Repository | Role::Files => self.path.clone(),
        }
    }
}

/// Sorts `paths` into groups. `unlisted` holds those that no metadata lists, sorted.
pub(super) fn group_files<'a>(
    compose: &Compose,
    paths: impl Iterator<Item = &'a RelativePath>,
    unlisted: &[RelativePath],
) -> BTreeMap<Group, Vec<RelativePath>> {
    let listed = ListedPaths::of(compose);

    let mut groups: BTreeMap<Group, Vec<RelativePath>> = BTreeMap::new();
    for path in paths {
        let is_unlisted = unlisted.binary_search(path).is_ok();
        let group = listed.group_of(path, is_unlisted);
        groups.entry(group).or_default().push(path.clone());
    }
    groups
}

/// The paths that the metadata lists, by what they are.
#[derive(Default)]
struct ListedPaths<'a> {
    images: BTreeSet<&'a RelativePath>,
    extra_files: BTreeSet<&'a RelativePath>,
    repositories: BTreeSet<&'a RelativePath>,
    folders: BTreeSet<&'a RelativePath>,
    /// For each file in a bundle, the folder of that bundle.
    bundled: HashMap<RelativePath, &'a RelativePath>,
}

impl<'a> ListedPaths<'a> {
    fn of(compose: &'a Compose) -> Self {
        let mut listed = Self::default();
        for artifact in compose.artifacts() {
            let path = artifact.location.local_path();

            if is_folder(&artifact) {
                listed.folders.insert(path);
                if artifact.is_repository() {
                    listed.repositories.insert(path);
                }
                continue;
            }

            if artifact.kind == ArtifactKind::Image {
                listed.images.insert(path);
            } else if artifact.kind == ArtifactKind::ExtraFile {
                listed.extra_files.insert(path);
            }
            for entry in artifact.location.contents() {
                listed.bundled.insert(path.join(&entry.file), path);
            }
        }
        listed
    }

    fn group_of(&self, path: &RelativePath, is_unlisted: bool) -> Group {
        // The files of a bundle that the metadata has already must stay behind one digest.
        if let Some(&folder) = self.bundled.get(path) {
            return Group::new(Role::Files, folder.clone());
        }
        if self.images.contains(path) {
            return Group::new(Role::Image, path.clone());
        }

        // What is left besides extra and unlisted files is packages, repodata and modules.
        if !is_unlisted
            && !self.extra_files.contains(path)
            && let Some(repository) = nearest_folder(path, &self.repositories)
        {
            return Group::new(Role::Repository, repository);
        }

        let folder = nearest_folder(path, &self.folders).unwrap_or_else(RelativePath::root);
        Group::new(Role::Files, folder)
    }
}

fn nearest_folder(path: &RelativePath, among: &BTreeSet<&RelativePath>) -> Option<RelativePath> {
    path.folders().find(|folder| among.contains(folder))
}
