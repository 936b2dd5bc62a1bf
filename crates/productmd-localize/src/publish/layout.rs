//! Sorts the files of a compose into artifacts: one for each image, one for each repository, and one for the other
//! files of each folder. Every file is a layer of its own, so that equal files are stored once.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use artifact_transfer::{Measured, Source};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{Blob, Descriptor, Manifest, Pushed, Reference, Repository, Sealed};
use productmd_model::{
    Artifact, ArtifactKind, Compose, ExtraFile, ExtraFiles, FileEntry, Location, LocationError,
};
use rpm_md::Repomd;

use super::UNLISTED_KEY;
use crate::{Error, unlisted::nearest_trees};

const FILE_TYPE: &str = "application/octet-stream";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Image,
    Repository,
    Files,
}

impl Role {
    fn artifact_type(self) -> &'static str {
        match self {
            Self::Image => "application/vnd.productmd.image",
            Self::Repository => "application/vnd.productmd.repository",
            Self::Files => "application/vnd.productmd.files",
        }
    }
}

/// An artifact, by its role and the path of its image or folder.
type Group = (Role, RelativePath);

pub(super) struct Layout {
    files: BTreeMap<RelativePath, Blob>,
    /// For each file, its group and the digest of the manifest that has it.
    homes: HashMap<RelativePath, (Group, Checksum)>,
    /// The digest that stands for a whole group: its manifest, or an index if it needs several.
    tops: BTreeMap<Group, Checksum>,
    manifests: Vec<Sealed>,
    indexes: Vec<Sealed>,
    /// Stands for a folder that has no files of its own.
    nothing: Checksum,
}

pub(super) fn blob(source: Source, measured: Measured) -> Blob {
    Blob::new(
        Descriptor::file("", FILE_TYPE, measured.checksum, measured.size),
        source,
    )
}

impl Layout {
    pub(super) fn new(
        compose: &Compose,
        files: BTreeMap<RelativePath, Blob>,
        unlisted: &[RelativePath],
    ) -> Self {
        let nothing =
            Manifest::artifact(Role::Files.artifact_type(), vec![Blob::empty().descriptor]).seal();
        let groups = group(compose, files.keys(), unlisted);
        let (homes, tops, indexes) = Default::default();
        let mut layout = Self {
            files,
            homes,
            tops,
            indexes,
            nothing: nothing.digest().clone(),
            manifests: vec![nothing],
        };
        groups
            .into_iter()
            .for_each(|(group, paths)| layout.pack(group, paths));
        layout
    }

    fn pack(&mut self, group: Group, paths: Vec<RelativePath>) {
        let folder = if group.0 == Role::Image {
            group.1.parent()
        } else {
            group.1.clone()
        };
        let layer = |path: &RelativePath| {
            let own = &self.files[path].descriptor;
            Descriptor::file(
                &path.relative_to(&folder),
                FILE_TYPE,
                own.digest.clone(),
                own.size,
            )
        };
        let parts = Manifest::artifacts(group.0.artifact_type(), paths.iter().map(layer).collect());
        let parts: Vec<Sealed> = parts.into_iter().map(Manifest::seal).collect();
        let digests = parts
            .iter()
            .flat_map(|part| part.manifest().layers().map(|_| part.digest().clone()));
        self.homes.extend(
            paths
                .into_iter()
                .zip(digests.map(|digest| (group.clone(), digest))),
        );
        if let [only] = &parts[..] {
            self.tops.insert(group, only.digest().clone());
        } else {
            let index = Manifest::index(parts.iter().map(Sealed::descriptor).collect()).seal();
            self.tops.insert(group, index.digest().clone());
            self.indexes.push(index);
        }
        self.manifests.extend(parts);
    }

    /// Points every location into the repository of `to`, and lists the files that had none.
    pub(super) fn relocate(&self, compose: &mut Compose, to: &Reference) -> Result<(), Error> {
        let url = |digest: &Checksum| to.sibling(digest).to_string();
        let mut listed = HashSet::new();
        for artifact in compose.artifacts_mut() {
            let (is_repository, location) = (artifact.is_repository(), artifact.location);
            let path = location.local_path().clone();
            let bundled: Vec<RelativePath> = location
                .contents()
                .iter()
                .map(|entry| path.join(&entry.file))
                .collect();
            if let Some((_, first)) = bundled
                .first()
                .and_then(|first| self.homes.get(first))
                .filter(|_| artifact.category.is_none())
            {
                let top = self
                    .homes
                    .get(&bundled[0])
                    .and_then(|(group, _)| self.tops.get(group))
                    .unwrap_or(first);
                *location = self.bundle(&path, &bundled, &url(top))?;
                listed.extend(bundled);
            } else if artifact.category.is_some() {
                let role = if is_repository {
                    Role::Repository
                } else {
                    Role::Files
                };
                let emptied = location.clone().with_contents(Vec::new())?;
                *location = emptied.with_url(&url(self
                    .tops
                    .get(&(role, path.clone()))
                    .unwrap_or(&self.nothing)))?;
                path.resolve(Repomd::PATH)
                    .iter()
                    .filter(|_| is_repository)
                    .for_each(|repomd| self.state_measures(repomd, location));
            } else if let Some((_, manifest)) = self.homes.get(&path) {
                self.state_measures(&path, location);
                location.set_url(&url(manifest))?;
                listed.insert(path);
            } else {
                *location = Location::new(path);
            }
        }
        self.list_the_rest(compose, &listed, &url)
    }

    fn state_measures(&self, path: &RelativePath, location: &mut Location) {
        if let Some(Blob { descriptor, .. }) = self.files.get(path) {
            location.set_size(descriptor.size);
            location.add_checksum(descriptor.digest.clone());
        }
    }

    fn bundle(
        &self,
        folder: &RelativePath,
        paths: &[RelativePath],
        url: &str,
    ) -> Result<Location, LocationError> {
        let entry = |path: &RelativePath| {
            let own = &self.files.get(path)?.descriptor;
            Some(FileEntry::new(
                path.strip_prefix(folder)?,
                own.size,
                own.digest.clone(),
                own.digest.clone(),
            ))
        };
        let contents: Vec<FileEntry> = paths.iter().filter_map(entry).collect();
        let location = Location::new(folder.clone())
            .with_url(url)?
            .with_size(contents.iter().map(|entry| entry.size).sum());
        let digest = if let productmd_model::Target::Oci(reference) = location.target() {
            Some(reference.digest().clone())
        } else {
            None
        };
        digest
            .into_iter()
            .fold(location, Location::with_checksum)
            .with_contents(contents)
    }

    fn list_the_rest(
        &self,
        compose: &mut Compose,
        listed: &HashSet<RelativePath>,
        url: &dyn Fn(&Checksum) -> String,
    ) -> Result<(), Error> {
        let Some(info) = &compose.info else {
            return Ok(());
        };
        let mut bundles: BTreeMap<_, Vec<RelativePath>> = BTreeMap::new();
        for path in self.files.keys().filter(|path| !listed.contains(*path)) {
            if let ((Role::Files, folder), manifest) = &self.homes[path] {
                nearest_trees(info, path).into_iter().for_each(|tree| {
                    bundles
                        .entry((tree, folder, manifest))
                        .or_default()
                        .push(path.clone())
                });
            }
        }
        let mark = if compose.extra_files.is_some() {
            "entry"
        } else {
            "document"
        };
        for (((variant, arch), folder, manifest), paths) in bundles {
            let is_os_tree = variant_has_os_tree(&info.variants[variant], arch, folder);
            let mut file = ExtraFile::new(self.bundle(folder, &paths, &url(manifest))?);
            file.name = if is_os_tree {
                "boot-files"
            } else {
                "other-files"
            }
            .to_owned();
            file.unknown.insert(UNLISTED_KEY, mark.into());
            compose
                .extra_files
                .get_or_insert_with(|| ExtraFiles::new(info.compose.clone()))
                .add(variant, arch, file);
        }
        Ok(())
    }

    pub(super) fn push(
        self,
        repository: &Repository,
        workers: usize,
    ) -> Result<Pushed, oci_registry::Error> {
        let blobs: Vec<Blob> = self.files.into_values().chain([Blob::empty()]).collect();
        let pushed = repository.push_blobs(&blobs, workers)?;
        let manifests: Vec<&Sealed> = self
            .manifests
            .iter()
            .map(|own| (own.digest(), own))
            .collect::<BTreeMap<_, _>>()
            .into_values()
            .collect();
        artifact_transfer::parallel_map(&manifests, workers, |manifest| {
            repository.push_manifest(manifest, None)
        })
        .into_iter()
        .collect::<Result<(), _>>()?;
        // Registries sweep away what no tag leads to, and they do not read our metadata.
        let keepers = Manifest::indexes(
            manifests
                .iter()
                .map(|manifest| manifest.descriptor())
                .collect(),
        );
        for index in self
            .indexes
            .into_iter()
            .chain(keepers.into_iter().map(Manifest::seal))
        {
            repository.push_manifest(
                &index,
                Some(&format!("content-{}", &index.digest().hex()[..32])),
            )?;
        }
        Ok(pushed)
    }
}

fn variant_has_os_tree(
    variant: &productmd_model::Variant,
    arch: &str,
    folder: &RelativePath,
) -> bool {
    variant
        .path("os_tree", arch)
        .is_some_and(|tree| tree.local_path() == folder)
}

fn group<'a>(
    compose: &Compose,
    paths: impl Iterator<Item = &'a RelativePath>,
    unlisted: &[RelativePath],
) -> BTreeMap<Group, Vec<RelativePath>> {
    let paths_of = |wanted: fn(&Artifact<'_>) -> bool| -> BTreeSet<&RelativePath> {
        compose
            .artifacts()
            .filter(wanted)
            .map(|artifact| artifact.location.local_path())
            .collect()
    };
    let (images, extras) = (
        paths_of(|found| found.kind == ArtifactKind::Image),
        paths_of(|found| found.kind == ArtifactKind::ExtraFile),
    );
    let (repositories, folders) = (
        paths_of(|found| found.is_repository()),
        paths_of(|found| found.category.is_some()),
    );
    // The files of a bundle that the metadata has already must stay behind one digest.
    let bundles = compose
        .artifacts()
        .filter(|found| found.category.is_none())
        .map(|found| found.location);
    let bundled: HashMap<RelativePath, &RelativePath> = bundles
        .flat_map(|bundle| {
            bundle
                .contents()
                .iter()
                .map(|entry| (bundle.local_path().join(&entry.file), bundle.local_path()))
        })
        .collect();
    let mut groups: BTreeMap<Group, Vec<RelativePath>> = BTreeMap::new();
    for path in paths {
        let nearest =
            |among: &BTreeSet<&RelativePath>| path.folders().find(|folder| among.contains(folder));
        let is_repository_file = !extras.contains(path) && unlisted.binary_search(path).is_err();
        let group = match (bundled.get(path), nearest(&repositories)) {
            (Some(folder), _) => (Role::Files, (*folder).clone()),
            _ if images.contains(path) => (Role::Image, path.clone()),
            (_, Some(repository)) if is_repository_file => (Role::Repository, repository),
            _ => (
                Role::Files,
                nearest(&folders).unwrap_or_else(RelativePath::root),
            ),
        };
        groups.entry(group).or_default().push(path.clone());
    }
    groups
}
