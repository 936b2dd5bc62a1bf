//! Reads what a tree says about itself: its `.treeinfo` and its `extra_files.json`.

use artifact_transfer::{Expected, Item};
use artifact_types::{ErrorKind, RelativePath};
use config_input::Input;
use productmd_model::{TreeExtraFiles, TreeInfo, TreeVariant};

use super::{
    context::{Context, Index, Lookup},
    folder::Folder,
    index_record::{IndexKind, IndexRecord, NamedFile},
    inventory::Findings,
    known_names::MEDIA_FILES,
    repository::Repository,
};
use crate::{
    base::Base,
    cause::Cause,
    checksums::{expected_of, expected_of_bytes},
    paths::{TREEINFO, TREEINFO_NAMES},
    report::Failure,
    unavailable::Unavailable,
};

const EXTRA_FILES: &str = "extra_files.json";

pub(super) struct TreeFindings {
    pub(super) findings: Findings,
    /// The repositories that the `.treeinfo` names.
    pub(super) repositories: Vec<Repository>,
}

/// Finds the files and the repositories of one tree.
pub(super) fn read(context: &Context<'_>, tree: &Folder) -> TreeFindings {
    let mut reader = TreeReader::new(context, tree);
    for name in MEDIA_FILES {
        let item = context.optional_item(tree, name);
        reader.findings.files.extend(item);
    }

    for name in treeinfo_names(context, tree) {
        if let Ok(path) = tree.path.resolve(name)
            && let Err(error) = reader.read_treeinfo(&path)
        {
            reader.findings.failures.push(Failure::new(path, error));
        }
    }

    if may_have_extra_files(context, tree)
        && let Ok(path) = tree.path.resolve(EXTRA_FILES)
        && let Err(error) = reader.read_extra_files(&path)
    {
        reader.findings.failures.push(Failure::new(path, error));
    }

    TreeFindings {
        findings: reader.findings,
        repositories: reader.repositories,
    }
}

/// Returns the files that [`read`] will ask for.
pub(super) fn indexes_to_prefetch(context: &Context<'_>, tree: &Folder) -> Vec<Item> {
    let mut indexes = Vec::new();
    for name in treeinfo_names(context, tree) {
        indexes.extend(context.index_to_prefetch(tree, name, Expected::default()));
    }
    if may_have_extra_files(context, tree) {
        indexes.extend(context.index_to_prefetch(tree, EXTRA_FILES, Expected::default()));
    }
    indexes
}

/// The input may have any name.
fn treeinfo_names<'a>(context: &Context<'a>, tree: &Folder) -> Vec<&'a str> {
    match context.lone_treeinfo {
        Some(input)
            if input.parent() == tree.path && !TREEINFO_NAMES.contains(&input.file_name()) =>
        {
            vec![input.file_name()]
        }
        _ => TREEINFO_NAMES.to_vec(),
    }
}

/// At the root of a compose, a file of this name is the compose's own.
fn may_have_extra_files(context: &Context<'_>, tree: &Folder) -> bool {
    !tree.path.is_root() || !context.has_metadata
}

/// Reads a `.treeinfo` that is listed as an extra file, and finds nothing else.
pub(super) fn read_listed_treeinfo(context: &Context<'_>, path: &RelativePath) -> Findings {
    let tree = Folder {
        path: path.parent(),
        base: Base::empty(path.to_string()),
    };
    let mut reader = TreeReader::new(context, &tree);

    // If it cannot be read, that shows when it is fetched like any other file.
    let _ = reader.read_treeinfo(path);

    Findings {
        indexes: reader.findings.indexes,
        records: reader.findings.records,
        ..Findings::default()
    }
}

struct TreeReader<'a> {
    context: &'a Context<'a>,
    tree: &'a Folder,
    findings: Findings,
    repositories: Vec<Repository>,
}

impl<'a> TreeReader<'a> {
    fn new(context: &'a Context<'a>, tree: &'a Folder) -> Self {
        Self {
            context,
            tree,
            findings: Findings::default(),
            repositories: Vec::new(),
        }
    }

    fn read_index(&mut self, path: &RelativePath) -> Result<Option<Index>, Cause> {
        match self
            .context
            .read_index(self.tree, path, Expected::default())?
        {
            Lookup::Found(index) => Ok(Some(index)),
            Lookup::Absent(cause) => {
                // Few trees have the name without the dot, so its absence says nothing.
                if matches!(path.file_name(), TREEINFO | EXTRA_FILES) {
                    let unavailable = Unavailable::from_error(path, &cause);
                    self.findings.unavailable.extend(unavailable);
                }
                Ok(None)
            }
        }
    }

    fn read_treeinfo(&mut self, path: &RelativePath) -> Result<(), Cause> {
        let is_the_input = self.context.lone_treeinfo == Some(path);
        let Some(index) = self.read_index(path)? else {
            if is_the_input {
                return Err(Cause::new(ErrorKind::NotFound, "there is no such file"));
            }
            return Ok(());
        };
        if is_the_input {
            let source = index.item.source.clone();
            let as_read = Item::new(path.clone(), source, expected_of_bytes(&index.bytes));
            self.findings.lone_treeinfo = Some(as_read);
        }

        let treeinfo = match TreeInfo::read(&input_of(&index)) {
            Ok(treeinfo) => treeinfo,
            // With a checksum the copy is right, even if we can make nothing of the file.
            Err(problems) if index.item.expected.checksum.is_some() => {
                self.context.client.warn(problems);
                self.findings.indexes.push(index.into_item());
                return Ok(());
            }
            Err(problems) => return Err(problems.into()),
        };

        let mut record = IndexRecord::new(path, IndexKind::TreeInfo, &index.bytes);
        for reference in treeinfo.files() {
            if let Ok(file) = self.tree.path.resolve(reference) {
                record
                    .files
                    .push(NamedFile::new(&file, treeinfo.checksums.get(reference)));
            }
        }
        self.findings.records.push(record);
        self.findings.indexes.push(index.into_item());
        self.findings.tree_arch = Some((self.tree.path.clone(), treeinfo.arch.clone()));

        self.add_named_files(path, &treeinfo)?;
        for variant in treeinfo.variants.values() {
            self.add_repositories(path, variant, &treeinfo);
        }
        Ok(())
    }

    /// A file with a checksum is required. Real trees lack some of the others that they name.
    fn add_named_files(
        &mut self,
        treeinfo_path: &RelativePath,
        treeinfo: &TreeInfo,
    ) -> Result<(), Cause> {
        for reference in treeinfo.files() {
            let checksum = treeinfo.checksums.get(reference);

            match (self.tree.path.resolve(reference), checksum) {
                (Ok(path), _) if self.context.options.excluded.contains(&path) => {}
                (Ok(path), Some(checksum)) => {
                    let expected = Expected::new(None, Some(checksum.clone()));
                    let item = self.context.item(self.tree, &path, expected)?;
                    self.findings.files.push(item);
                }
                (Ok(_), None) => {
                    let item = self.context.optional_item(self.tree, reference);
                    self.findings.named_by_tree.extend(item);
                }
                (Err(outside), Some(_)) => {
                    let failure = Failure::new(treeinfo_path, outside);
                    self.findings.failures.push(failure);
                }
                (Err(_), None) => self.warn_of_outside(treeinfo_path, reference),
            }
        }
        Ok(())
    }

    fn add_repositories(
        &mut self,
        treeinfo_path: &RelativePath,
        variant: &TreeVariant,
        treeinfo: &TreeInfo,
    ) {
        for (category, reference) in &variant.paths {
            let Some(prefix) = category.strip_suffix("repository") else {
                continue;
            };
            let Ok(path) = self.tree.path.resolve(reference) else {
                self.warn_of_outside(treeinfo_path, reference);
                continue;
            };

            // An artifact in a registry has nothing above its root.
            let base = match self.tree.base.folder(&path.relative_to(&self.tree.path)) {
                Ok(base) => base,
                Err(_) => Base::empty(treeinfo_path.to_string()),
            };
            let mut repository = Repository::new(Folder { path, base });

            // Lorax leaves `packagedir` empty in a tree without packages, which is read as `.`.
            let packages = variant.paths.get(&format!("{prefix}packages"));
            // The add-ons of RHEL 5 are assumed, and a tree need not have them all.
            let is_assumed =
                variant.parent.is_some() && treeinfo.release.version.split('.').next() == Some("5");
            repository.has_packages = !is_assumed && packages.is_some_and(|folder| folder != ".");
            self.repositories.push(repository);
        }
    }

    fn warn_of_outside(&self, treeinfo_path: &RelativePath, reference: &str) {
        self.context.client.warn(format_args!(
            "{treeinfo_path} names {reference}, which is outside the compose; it is left out"
        ));
    }

    fn read_extra_files(&mut self, path: &RelativePath) -> Result<(), Cause> {
        let Some(index) = self.read_index(path)? else {
            return Ok(());
        };
        let parsed = TreeExtraFiles::read(&input_of(&index));
        let mut record = IndexRecord::new(path, IndexKind::ExtraFiles, &index.bytes);
        self.findings.indexes.push(index.into_item());

        // No installer needs this file, so a damaged one is only copied.
        let extra_files = match parsed {
            Ok(extra_files) => extra_files,
            Err(problems) => {
                self.context.client.warn(problems);
                return Ok(());
            }
        };

        for file in extra_files.files {
            let path = self.tree.path.join(file.location.local_path());
            let expected = expected_of(&file.location);
            record
                .files
                .push(NamedFile::new(&path, expected.checksum.as_ref()));
            if let Ok(item) = self.context.item(self.tree, &path, expected) {
                self.findings.named_by_tree.push(item.optional());
            }
        }
        self.findings.records.push(record);
        Ok(())
    }
}

fn input_of(index: &Index) -> Input {
    Input::from_bytes(index.item.source.to_string(), index.bytes.clone())
}
