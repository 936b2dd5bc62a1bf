//! Opens an input that has no JSON metadata: one OS tree, one repository, or a folder above some.

use artifact_transfer::{STAGING_FOLDER, parallel_map};
use artifact_types::RelativePath;
use config_input::Input;
use productmd_model::{ChecksumList, DocumentKind, LocationError, TreeInfo};
use rpm_md::Repomd;

use super::{options::OpenOptions, read_status, stated_root};
use crate::{
    address::Address,
    error::Error,
    listing::{Crawler, Listing, Place},
    loaded::{Extent, LoadedCompose},
    mirrors::is_same_folder,
    paths::{COMMON_ARCHES, COMPOSE_FOLDER, TREEINFO},
};

/// The number of steps from an OS tree, such as `Server/x86_64/os`, up to the root of its compose.
const TREE_DEPTH: usize = 3;

/// How far below the input trees are looked for, and how far above a tree its root may be.
const MAX_TREE_DEPTH: usize = 6;

const THREADS: usize = 16;

/// The variants that are tried on a server that lists no folder.
const COMMON_VARIANTS: [&str; 6] = [
    "AppStream",
    "BaseOS",
    "CRB",
    "Everything",
    "PowerTools",
    "Server",
];

impl LoadedCompose {
    /// A `.treeinfo` may name files and repositories of other trees, so the root may be above it.
    pub(super) fn open_treeinfo(
        &mut self,
        folder: &Address,
        name: &str,
        options: &OpenOptions,
    ) -> Result<Address, Error> {
        let siblings = self.sibling_repositories(folder, name);
        let compose_root = above(folder, TREE_DEPTH);

        let root = if let Some(root) = stated_root(options)? {
            root
        } else if self.has_file(&compose_root, "metadata/composeinfo.json") {
            self.accept_status(read_status(&compose_root, folder, &self.reader), options)?;
            compose_root
        } else {
            let steps = siblings.iter().map(|reference| steps_up(reference)).max();
            above(folder, steps.unwrap_or(0))
        };

        let tree = path_from(&root, folder)?;
        self.lone_treeinfo = Some(tree.resolve(name).map_err(LocationError::from)?);

        let mut trees = vec![tree.clone()];
        for reference in &siblings {
            trees.extend(tree.resolve(reference).ok());
        }
        self.extent = Extent {
            folders: trees.clone(),
            trees,
            ..Extent::default()
        };
        Ok(root)
    }

    /// Returns the repositories outside `folder` that its `.treeinfo` names and the source has. A
    /// tree that was copied on its own, or is a mounted DVD, lacks them.
    fn sibling_repositories(&self, folder: &Address, name: &str) -> Vec<String> {
        // A file that cannot be read is reported when the tree is planned.
        let bytes = self.read_small_file(folder, name).unwrap_or_default();
        let Ok(treeinfo) = TreeInfo::read(&Input::from_bytes(name, bytes)) else {
            return Vec::new();
        };

        let mut siblings = Vec::new();
        for variant in treeinfo.variants.values() {
            for (category, reference) in &variant.paths {
                if category.ends_with("repository")
                    && (1..=MAX_TREE_DEPTH).contains(&steps_up(reference))
                    && !self.lacks_file(folder, &format!("{reference}/{}", Repomd::PATH))
                {
                    siblings.push(reference.clone());
                }
            }
        }
        siblings
    }

    /// Finds the trees, repositories and folders of images at and below `input`.
    pub(super) fn open_trees(
        &mut self,
        input: &Address,
        options: &OpenOptions,
    ) -> Result<Address, Error> {
        // A copy that localizing has made has its trees one level down.
        let below_compose = input.child(COMPOSE_FOLDER);
        let mut folder = input;
        let mut listing = self.list_down_to_trees(&below_compose);
        if listing.folders.is_empty() {
            listing = self.list_down_to_trees(input);
        } else {
            folder = &below_compose;
        }
        self.client.check_cancelled()?;

        let mut extent = extent_of(&listing).map_err(|hint| no_metadata(input, &hint))?;
        if listing.folders.is_empty() {
            extent.trees = self.guess_trees(folder);
        }
        if extent.trees.is_empty() && extent.image_folders.is_empty() {
            let refusal = self
                .unavailable
                .first()
                .map(|refusal| refusal.cause.as_str());
            return Err(no_metadata(input, refusal.unwrap_or_default()));
        }
        // A server that answers 403 for what it lacks has done so for each place that was tried.
        self.unavailable.clear();

        self.settle_root(folder, extent, options)
    }

    /// Returns the root for `extent`, whose paths start at `folder` and are made to start there.
    fn settle_root(
        &mut self,
        folder: &Address,
        mut extent: Extent,
        options: &OpenOptions,
    ) -> Result<Address, Error> {
        // From `BaseOS/`, the `.treeinfo` in `x86_64/os` leads one level above the input.
        let mut siblings = Vec::new();
        let mut steps = 0;
        for tree in &extent.trees {
            let depth = tree.components().count();
            if depth >= TREE_DEPTH {
                continue;
            }
            let mut address = folder.clone();
            for name in tree.components() {
                address = address.child(name);
            }
            for reference in self.sibling_repositories(&address, TREEINFO) {
                steps = steps.max(steps_up(&reference).saturating_sub(depth));
                siblings.push(format!("{tree}/{reference}"));
            }
        }

        let root = stated_root(options)?.unwrap_or_else(|| above(folder, steps));
        let start = path_from(&root, folder)?;
        for path in extent.trees.iter_mut().chain(&mut extent.image_folders) {
            *path = start.join(path);
        }

        extent.folders = vec![start.clone()];
        for reference in &siblings {
            if let Ok(sibling) = start.resolve(reference)
                && !extent.trees.contains(&sibling)
            {
                extent.folders.push(sibling.clone());
                extent.trees.push(sibling);
            }
        }
        self.extent = extent;
        Ok(root)
    }

    fn list_down_to_trees(&self, folder: &Address) -> Listing {
        let source = folder.source();
        let crawler = Crawler {
            reader: &self.reader,
            threads: THREADS,
            boundary: &source,
            enters: &|path, beside| {
                !beside.is_tree() && path.components().count() <= MAX_TREE_DEPTH
            },
        };
        crawler.crawl(&[Place::root(source.clone())], &[])
    }

    /// Tries the places where Pungi puts repositories, as seen from each level above them.
    fn guess_trees(&self, folder: &Address) -> Vec<RelativePath> {
        if self.has_file(folder, Repomd::PATH) {
            return vec![RelativePath::root()];
        }

        let mut in_variant = vec!["source/tree".to_owned()];
        in_variant.extend(COMMON_ARCHES.map(|arch| format!("{arch}/os")));
        let mut guesses = vec!["os".to_owned()];
        for variant in COMMON_VARIANTS {
            guesses.extend(in_variant.iter().map(|tree| format!("{variant}/{tree}")));
        }
        guesses.extend(in_variant);

        let found = parallel_map(&guesses, THREADS, |guess| {
            if !self.has_file(folder, &format!("{guess}/{}", Repomd::PATH)) {
                return None;
            }
            guess.parse().ok()
        });
        found.into_iter().flatten().collect()
    }
}

/// Returns what `listing` has, or why it must not be taken for a mirror without metadata.
fn extent_of(listing: &Listing) -> Result<Extent, String> {
    if let Some(failure) = listing.failures.first() {
        return Err(failure.to_string());
    }

    let mut extent = Extent::default();
    for (path, folder) in &listing.folders {
        let entries = &folder.entries;
        if entries.has_file(DocumentKind::ComposeInfo.file_name()) {
            return Err(format!(
                "there is a compose's metadata in {path}; name one compose"
            ));
        }
        if entries.has_folder(STAGING_FOLDER) {
            return Err("it is a copy that was not completed".to_owned());
        }

        if entries.is_tree() {
            extent.trees.push(path.clone());
        } else if entries.files().any(ChecksumList::is_list_name) {
            extent.image_folders.push(path.clone());
        }
    }
    Ok(extent)
}

fn no_metadata(input: &Address, hint: &str) -> Error {
    let hint = match hint {
        "" => String::new(),
        _ => format!(" ({hint})"),
    };
    Error::NoMetadata {
        input: input.source().to_string(),
        hint,
    }
}

fn steps_up(reference: &str) -> usize {
    reference
        .split('/')
        .take_while(|name| *name == "..")
        .count()
}

fn above(folder: &Address, steps: usize) -> Address {
    let mut folder = folder.clone();
    for _ in 0..steps {
        folder = folder.parent();
    }
    folder
}

/// Returns the way from `root` down to `folder`.
fn path_from(root: &Address, folder: &Address) -> Result<RelativePath, Error> {
    let mut path = String::new();
    let mut current = folder.clone();

    for _ in 0..=MAX_TREE_DEPTH {
        if is_same_folder(&current, root) || is_same_on_disk(&current, root) {
            let path = RelativePath::root().resolve(path.trim_start_matches('/'));
            return Ok(path.map_err(LocationError::from)?);
        }
        path = format!("{}/{path}", current.name());
        current = current.parent();
    }
    Err(Error::Incomplete(
        "the input has no metadata, so the root must be a folder above it",
    ))
}

fn is_same_on_disk(left: &Address, right: &Address) -> bool {
    let real_path = |address: &Address| match address {
        Address::Path(path) => path.canonicalize().ok(),
        Address::Url(_) => None,
    };
    real_path(left).is_some_and(|path| Some(path) == real_path(right))
}
