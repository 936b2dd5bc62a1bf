//! The files that one repository's folder must hold.

use std::path::PathBuf;

use artifact_transfer::{
    Item, Marker, Measured, Record, Role, Tree, TreePlan, Update, UpdateOptions,
};
use artifact_types::RelativePath;

use super::{lost_record, old_ledger};
use crate::{Client, Error, TransferError};

const SIGNATURE_NAMES: [&str; 3] = ["InRelease", "Release.gpg", "repomd.xml.asc"];

/// Every file of one repository's folder.
pub(crate) struct Layout {
    name: String,
    pub(super) root: PathBuf,
    plan: TreePlan,
    /// The signatures that the commit removes unless they are written anew.
    superseded_signatures: Vec<RelativePath>,
    /// Whether other apt suites in the folder may name the same packages.
    pub(super) may_share_pool: bool,
    /// Whether the files of earlier runs are left to the user, and so are never pruned.
    pub(crate) disowns_earlier_files: bool,
}

/// The owner of the files of the repository `name`, in the folder's records.
fn owner_of(name: &str) -> String {
    // No repository's name starts with a dot, so that marks the indexes which `create` writes.
    match name.strip_prefix('.') {
        Some(created) => created.to_owned(),
        None => format!("mirror-{name}"),
    }
}

/// A record that cannot be used is [`Error::Invalid`], as any other file is.
fn read_record(tree: &Tree, owner: &str) -> Result<Record, Error> {
    tree.record(owner).map_err(|error| match &error {
        TransferError::DamagedRecord { path, .. } | TransferError::NewerRecord { path, .. } => {
            let name = path.display().to_string();
            let message = error.to_string();
            Error::invalid(&name, message.trim_start_matches(&format!("{name}: ")))
        }
        _ => error.into(),
    })
}

impl Layout {
    pub(crate) fn new(name: &str, root: PathBuf) -> Self {
        Self {
            name: name.to_owned(),
            root,
            plan: TreePlan::default(),
            superseded_signatures: Vec::new(),
            may_share_pool: false,
            disowns_earlier_files: false,
        }
    }

    /// Adds a file of a package.
    pub(super) fn add_file(&mut self, item: Item) -> Result<(), Error> {
        self.add(item, Role::Content)
    }

    /// Adds an index that clients find through another one, by its checksum.
    pub(super) fn add_named_index(&mut self, item: Item) -> Result<(), Error> {
        self.add(item, Role::NamedIndex)
    }

    /// Adds an index that clients ask for by a fixed name. They are swapped at the very end, in this
    /// order, and the last one completes the repository.
    pub(super) fn add_root_index(&mut self, item: Item) -> Result<(), Error> {
        self.add(item, Role::RootIndex)
    }

    fn add(&mut self, item: Item, role: Role) -> Result<(), Error> {
        let path = item.path.clone();
        if path.components().next() == Some(old_ledger::FOLDER) {
            return Err(Error::invalid(
                path,
                "the name is kept for the mirror's own records",
            ));
        }

        let has_other_role = self.plan.files().get(&path).is_some()
            && (self.plan.role_of(&path) == Role::RootIndex) != (role == Role::RootIndex);
        if has_other_role {
            return Err(Error::invalid(path, "a package has the path of an index"));
        }
        Ok(self.plan.add(item, role)?)
    }

    /// Records a package that the user has put into the folder.
    pub(crate) fn list(&mut self, path: RelativePath, measured: Measured) {
        self.plan.list(path, measured);
    }

    /// Has the record remember `value` for the next run.
    pub(super) fn set_fact(&mut self, name: &str, value: String) {
        self.plan.set_fact(name, value);
    }

    /// Has those of `names` in `folder` removed that are not written anew.
    pub(super) fn supersede(&mut self, folder: &RelativePath, names: &[&str]) {
        for path in names.iter().filter_map(|name| folder.resolve(name).ok()) {
            if SIGNATURE_NAMES.contains(&path.file_name()) {
                self.superseded_signatures.push(path.clone());
            }
            self.plan.supersede(path);
        }
    }

    /// Reads the repository's record, with what a ledger of an older release knows.
    pub(crate) fn read_record(&self, tree: &Tree) -> Result<Record, Error> {
        let mut record = read_record(tree, &owner_of(&self.name))?;
        old_ledger::adopt(&self.root, &self.name, &mut record)?;
        if self.disowns_earlier_files {
            record.disown_files();
        }
        Ok(record)
    }

    /// Whether an index of this repository stands in the folder, and `record` knows nothing of it.
    pub(super) fn has_lost_record(&self, record: &Record) -> bool {
        record.files().is_empty()
            && self
                .plan
                .root_indexes()
                .iter()
                .any(|path| path.under(&self.root).exists())
    }

    /// Compares the layout with the folder's `record`.
    pub(crate) fn into_update(
        mut self,
        tree: &Tree,
        record: Record,
        options: &UpdateOptions,
    ) -> Result<Update, Error> {
        // Its presence tells whoever reads the folder that the repository is complete.
        if let Some(last) = self.plan.root_indexes().last() {
            self.plan.add_marker(Marker::new(last.clone()));
        }
        self.warn_of_lost_signature(tree.client());

        let has_stale_files = || {
            record
                .files()
                .iter()
                .any(|file| self.plan.files().get(&file.path).is_none())
        };
        if options.prune && has_stale_files() {
            self.protect_neighbours(tree, &record)?;
        }
        Ok(Update::new(tree, record, self.plan, options))
    }

    /// The tree spares what other records list. This covers the suites that have none.
    fn protect_neighbours(&mut self, tree: &Tree, record: &Record) -> Result<(), Error> {
        let unmigrated = old_ledger::paths_of_others(&self.root, &self.name)?;

        if self.may_share_pool {
            let mut records = Vec::new();
            for owner in tree.owners()? {
                if owner != record.owner {
                    records.push(read_record(tree, &owner)?);
                }
            }
            lost_record::check_all_suites_recorded(&self.root, |path| {
                let mut records = records.iter().chain([record]);
                self.plan.files().get(path).is_some()
                    || unmigrated.contains(path)
                    || records.any(|record| record.get(path).is_some())
            })?;
        }

        for path in unmigrated {
            self.plan.protect(path);
        }
        Ok(())
    }

    fn warn_of_lost_signature(&self, client: &Client) {
        let was_signed = self
            .superseded_signatures
            .iter()
            .any(|path| path.under(&self.root).exists());
        let is_signed = self
            .plan
            .root_indexes()
            .iter()
            .any(|path| SIGNATURE_NAMES.contains(&path.file_name()));

        if was_signed && !is_signed {
            let name = &self.name;
            client.warn(format_args!(
                "{name} was signed and without --sign-key is not; clients that check will refuse it"
            ));
        }
    }
}
