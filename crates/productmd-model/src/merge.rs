//! Adds what a supplementary pipeline made to the metadata of the core compose.

use std::{
    borrow::Cow,
    collections::{BTreeSet, HashMap, HashSet},
};

use artifact_types::RelativePath;
use config_input::{FieldPath, Problem};

use crate::{
    ArtifactKind, Compose, ComposeInfo, DocumentKind, FormatVersion, Image, Location, Manifest,
    Severity,
};

/// What readers look for in a tree. Composes do list these as extra files.
const TREE_INDEXES: [&str; 5] = [
    ".treeinfo",
    "treeinfo",
    ".discinfo",
    "extra_files.json",
    "media.repo",
];

impl Compose {
    /// Adds the images, packages, extra files and modules of `attachment`, or else nothing at all.
    ///
    /// The attachment must have this compose's id and major format version, and name only its variants and their
    /// arches. An entry that is here already counts once; another one with its identity or its path is refused.
    pub fn merge(&mut self, attachment: Self) -> Result<(), Vec<Problem>> {
        let Some(info) = &self.info else {
            return Err(vec![Problem::new(
                "the core compose has no composeinfo.json",
            )]);
        };
        let mut problems = Vec::new();
        for kind in attachment.kinds() {
            problems.extend(header_problems(&attachment, kind, info));
        }
        problems.extend(tree_problems(&attachment, info));
        let findings = attachment
            .validate()
            .into_iter()
            .filter(|finding| finding.severity == Severity::Error);
        problems.extend(findings.map(|finding| finding.problem));
        let clashes = self
            .path_clashes(&attachment)
            .into_iter()
            .chain(self.identity_clashes(&attachment));
        problems.extend(clashes.chain(self.dead_urls(&attachment)).map(Problem::new));
        if !problems.is_empty() {
            return Err(problems);
        }
        let path_of = |location: &Location| location.local_path().to_string();
        extend(&mut self.images, attachment.images, |image| {
            path_of(&image.location)
        });
        extend(&mut self.rpms, attachment.rpms, |rpm| {
            format!("{} {}", rpm.source_nevra, rpm.nevra)
        });
        extend(&mut self.modules, attachment.modules, |module| {
            module.uid.clone()
        });
        extend(&mut self.extra_files, attachment.extra_files, |file| {
            if file.location.contents().is_empty() {
                path_of(&file.location)
            } else {
                format!("{} {}", path_of(&file.location), file.location.url())
            }
        });
        Ok(())
    }

    fn path_clashes(&self, attachment: &Self) -> Vec<String> {
        let new: HashMap<RelativePath, Cow<'_, Location>> = attachment
            .files()
            .map(|file| (file.local_path().clone(), file))
            .collect();
        let mut clashes = BTreeSet::new();
        let above_new: HashSet<RelativePath> = new.keys().flat_map(RelativePath::folders).collect();
        for old in self.files().chain(attachment.files()) {
            let path = old.local_path();
            if new.get(path).is_some_and(|new| !is_same_file(&old, new)) {
                clashes.insert(format!(
                    "found another file for {path}, which the compose has already"
                ));
            }
            let text = path.as_str();
            let new_above = text
                .match_indices('/')
                .map(|(end, _)| &text[..end])
                .find(|folder| new.contains_key(*folder));
            let both = new_above.or(above_new.contains(path).then_some(text));
            clashes.extend(both.map(|path| format!("{path} would be both a file and a folder")));
        }
        let folders = self
            .artifacts()
            .take_while(|artifact| artifact.category.is_some());
        let folders: HashSet<&str> = folders
            .map(|folder| folder.location.local_path().as_str())
            .collect();
        // A modulemd file does lie among the repodata, and a module may name its folder.
        for artifact in attachment.artifacts().filter(|found| {
            found.kind != ArtifactKind::Module && found.location.contents().is_empty()
        }) {
            let path = artifact.location.local_path();
            let describes_tree = artifact.kind != ArtifactKind::ExtraFile
                && TREE_INDEXES.contains(&path.file_name());
            if folders.contains(path.as_str()) || is_index(path) || describes_tree {
                clashes.insert(format!(
                    "found the path {path}, which is that of a folder or an index of the compose"
                ));
            }
        }
        clashes.into_iter().collect()
    }

    fn identity_clashes(&self, attachment: &Self) -> Vec<String> {
        let mut clashes = BTreeSet::new();
        let known: HashMap<_, _> = self
            .all_images()
            .map(|image| (image.identity(), &image.location))
            .collect();
        for image in attachment.all_images() {
            if let Some(old) = known
                .get(&image.identity())
                .filter(|old| !is_same_file(old, &image.location))
            {
                let Image {
                    subvariant,
                    image_type,
                    format,
                    arch,
                    ..
                } = image;
                let old = old.local_path();
                clashes.insert(format!("an image has the identity of {old} ({subvariant}, {image_type}, {format}, {arch}), and other content; a further one needs another subvariant"));
            }
        }
        let packages = attachment.rpms.iter().flat_map(Manifest::iter);
        let packages: HashMap<_, _> = packages
            .map(|(variant, arch, rpm)| ((variant, arch, &rpm.nevra), &rpm.location))
            .collect();
        for (variant, arch, old) in self
            .rpms
            .iter()
            .filter(|_| !packages.is_empty())
            .flat_map(Manifest::iter)
        {
            if packages
                .get(&(variant, arch, &old.nevra))
                .is_some_and(|new| !is_same_file(&old.location, new))
            {
                clashes.insert(format!(
                    "found another file for the package {} in {variant}",
                    old.nevra
                ));
            }
        }
        clashes.into_iter().collect()
    }

    /// A relative URL starts at the core, which has nothing there if all its own folders are elsewhere.
    fn dead_urls(&self, attachment: &Self) -> Option<String> {
        let mut folders = self
            .artifacts()
            .take_while(|artifact| artifact.category.is_some())
            .peekable();
        let is_elsewhere =
            folders.peek().is_some() && folders.all(|folder| folder.location.is_remote());
        let relative = attachment
            .artifacts()
            .find(|artifact| is_elsewhere && !artifact.location.is_remote())?;
        Some(format!(
            "found the relative URL {:?}, expected an https or oci one as in the core compose",
            relative.location.url()
        ))
    }

    /// Every file, also those in bundles. Modules are left out, since one may name a folder.
    fn files(&self) -> impl Iterator<Item = Cow<'_, Location>> {
        let listed = self
            .artifacts()
            .filter(|found| found.category.is_none() && found.kind != ArtifactKind::Module);
        listed.map(|found| found.location).flat_map(|location| {
            let bundled = location
                .contents()
                .iter()
                .map(|entry| Cow::Owned(location.unbundled(entry)));
            bundled.chain(
                location
                    .contents()
                    .is_empty()
                    .then_some(Cow::Borrowed(location)),
            )
        })
    }

    fn all_images(&self) -> impl Iterator<Item = &Image> {
        self.images
            .iter()
            .flat_map(Manifest::iter)
            .map(|(_, _, image)| image)
    }
}

fn is_index(path: &RelativePath) -> bool {
    let is_document = |name: &str| {
        DocumentKind::ALL
            .iter()
            .any(|kind| kind.file_names().contains(&name))
    };
    path.parent().file_name() == "repodata"
        || path.components().next() == Some(".distrokit-partial")
        || path.as_str() == "metadata"
        || path
            .as_str()
            .strip_prefix("metadata/")
            .is_some_and(is_document)
}

fn is_same_file(old: &Location, new: &Location) -> bool {
    old.has_same_content(new)
        .unwrap_or_else(|| old.url() == new.url())
}

fn header_problems(attachment: &Compose, kind: DocumentKind, info: &ComposeInfo) -> Vec<Problem> {
    let (mut problems, at) = (Vec::new(), |keys: &[&str]| {
        keys.iter()
            .fold(FieldPath::root(), |path, key| path.key(*key))
    });
    if kind == DocumentKind::ComposeInfo {
        problems.push(Problem::new(
            "found a composeinfo.json, which only the core compose can have",
        ));
    }
    if let Some(own) = attachment
        .identity_in(kind)
        .filter(|own| own.id != info.compose.id)
    {
        let message = format!(
            "found the compose ID {:?}, expected {:?} as in the core compose",
            own.id, info.compose.id
        );
        problems.push(Problem::at(at(&["payload", "compose", "id"]), message));
    }
    let (core, has_locations) = (info.envelope.format, |format| format >= FormatVersion::V2_0);
    if let Some(own) = attachment
        .format(kind)
        .filter(|own| has_locations(*own) != has_locations(core))
    {
        problems.push(Problem::at(
            at(&["header", "version"]),
            format!("found version {own}, expected {core} as in the core compose"),
        ));
    }
    problems
}

fn tree_problems(attachment: &Compose, info: &ComposeInfo) -> Vec<Problem> {
    let trees = attachment
        .artifacts()
        .map(|artifact| (artifact.variant, artifact.arch));
    let images = attachment
        .images
        .iter()
        .flat_map(Manifest::iter)
        .map(|(variant, _, image)| (variant, &*image.arch));
    let trees: BTreeSet<(&str, &str)> = trees
        .chain(images.filter(|(_, arch)| *arch != "noarch"))
        .collect();
    let mut problems: Vec<Problem> = trees
        .into_iter()
        .filter_map(|(uid, arch)| match info.variants.get(uid) {
            Some(variant) if arch == "src" || variant.arches.iter().any(|own| own == arch) => None,
            Some(variant) => Some(format!(
                "found the arch {arch:?}, expected an architecture of {uid}: {}",
                variant.arches.join(", ")
            )),
            None => {
                let known: Vec<&str> = info.variants.keys().map(String::as_str).collect();
                Some(format!(
                    "found the variant {uid:?}, expected one of the core compose: {}",
                    known.join(", ")
                ))
            }
        })
        .map(Problem::new)
        .collect();
    problems.dedup();
    problems
}

/// Lists stay in the order of `key`, whatever order they were merged in.
fn extend<T>(
    ours: &mut Option<Manifest<T>>,
    theirs: Option<Manifest<T>>,
    key: impl Fn(&T) -> String,
) {
    let Some(mut theirs) = theirs else { return };
    let new = std::mem::take(&mut theirs.entries);
    let ours = ours.get_or_insert(theirs);
    for (variant, arches) in new {
        for (arch, entries) in arches {
            let list = ours
                .entries
                .entry(variant.clone())
                .or_default()
                .entry(arch)
                .or_default();
            let mut known: HashSet<String> = list.iter().map(&key).collect();
            list.extend(entries.into_iter().filter(|entry| known.insert(key(entry))));
            list.sort_by_cached_key(&key);
        }
    }
}
