//! Everything that one owner wants in a folder.

use std::collections::{BTreeMap, HashMap, HashSet};

use artifact_types::RelativePath;

use crate::{Error, Item, Marker, Measured, Plan, RECORD_FOLDER, RecordedFile, Role};

/// Everything that one owner wants in a folder: files, indexes in their order, and the marker that
/// completes them.
#[derive(Clone, Debug)]
pub struct TreePlan {
    pub(super) folder: RelativePath,
    pub(super) files: Plan,
    /// The role of each file that is no plain content.
    roles: HashMap<RelativePath, Role>,
    pub(super) root_indexes: Vec<RelativePath>,
    pub(super) markers: Vec<Marker>,
    pub(super) listed: Vec<RecordedFile>,
    pub(super) superseded: Vec<RelativePath>,
    pub(super) kept: HashSet<RelativePath>,
    pub(super) protected: HashSet<RelativePath>,
    pub(super) facts: BTreeMap<String, String>,
}

impl Default for TreePlan {
    /// An empty plan for the output folder itself.
    fn default() -> Self {
        Self::in_folder(RelativePath::root())
    }
}

impl TreePlan {
    /// An empty plan whose paths start from `folder`, below the output.
    pub fn in_folder(folder: RelativePath) -> Self {
        Self {
            folder,
            files: Plan::default(),
            roles: HashMap::new(),
            root_indexes: Vec::new(),
            markers: Vec::new(),
            listed: Vec::new(),
            superseded: Vec::new(),
            kept: HashSet::new(),
            protected: HashSet::new(),
            facts: BTreeMap::new(),
        }
    }

    /// A plan that starts with `files`, all of them [content](Role::Content).
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] for a path in the folder of the records.
    pub fn with_files(folder: RelativePath, mut files: Plan) -> Result<Self, Error> {
        for item in files.items_mut() {
            check_not_reserved(&item.path)?;
            item.expected.measures_sha256 = true;
        }
        Ok(Self {
            files,
            ..Self::in_folder(folder)
        })
    }

    /// Adds a file. Root indexes get their names in the order in which they are added.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] for two different files at one path, for a package at the path of a root
    /// index, and for a path in the folder of the records.
    pub fn add(&mut self, item: Item, role: Role) -> Result<(), Error> {
        check_not_reserved(&item.path)?;
        self.add_anywhere(item, role)
    }

    /// Adds the record of another owner as a root index, for a plan that copies that owner's tree.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] for two different files at one path.
    pub fn add_copy_of_record(&mut self, item: Item) -> Result<(), Error> {
        self.add_anywhere(item, Role::RootIndex)
    }

    fn add_anywhere(&mut self, mut item: Item, role: Role) -> Result<(), Error> {
        let path = item.path.clone();
        let was_root_index = self.role_of(&path) == Role::RootIndex;
        if self.files.get(&path).is_some() && was_root_index != (role == Role::RootIndex) {
            let cause = "a package has the path of an index".to_owned();
            return Err(Error::Conflict { path, cause });
        }

        // The record has the SHA-256 of each file, also where an index has only MD5.
        item.expected.measures_sha256 = true;
        self.files.add(item)?;
        self.set_role(&path, role);
        Ok(())
    }

    /// Gives the file at `path` another role.
    pub fn set_role(&mut self, path: &RelativePath, role: Role) {
        if self.role_of(path) == role {
            return;
        }
        self.roles.insert(path.clone(), role);
        if role == Role::RootIndex {
            self.root_indexes.push(path.clone());
        } else {
            self.root_indexes.retain(|index| index != path);
        }
    }

    /// Names the root index that gets its name last. A plan that copies several trees has one for
    /// each.
    pub fn add_marker(&mut self, marker: Marker) {
        self.set_role(&marker.path, Role::RootIndex);
        self.markers.push(marker);
    }

    /// Records a file of the user's that the indexes name. `measured` must have its SHA-256.
    pub fn list(&mut self, path: RelativePath, measured: Measured) {
        let file = RecordedFile::new(path, Role::Listed);
        self.listed
            .push(file.with_content(measured.size, measured.checksum));
    }

    /// Has the commit remove `path` unless the run puts a file there, whoever made the old one. This
    /// is for what would contradict the new indexes, such as the signature of the old ones.
    pub fn supersede(&mut self, path: RelativePath) {
        self.superseded.push(path);
    }

    /// Lets a file of an earlier run stay as it is on record, if this run puts none at `path`.
    pub fn keep(&mut self, path: RelativePath) {
        self.kept.insert(path);
    }

    /// Keeps pruning away from `path`, which somebody without a record needs.
    pub fn protect(&mut self, path: RelativePath) {
        self.protected.insert(path);
    }

    /// Has the record remember `value` for the next run. The facts of earlier runs do not stay.
    pub fn set_fact(&mut self, name: &str, value: impl Into<String>) {
        self.facts.insert(name.to_owned(), value.into());
    }

    /// All files that have a source, the indexes among them.
    pub fn files(&self) -> &Plan {
        &self.files
    }

    /// The indexes that clients start from, in their order.
    pub fn root_indexes(&self) -> &[RelativePath] {
        &self.root_indexes
    }

    /// The role of the file at `path`.
    pub fn role_of(&self, path: &RelativePath) -> Role {
        self.roles.get(path).copied().unwrap_or_default()
    }
}

/// An index could otherwise name a record, and so decide what the next run deletes.
fn check_not_reserved(path: &RelativePath) -> Result<(), Error> {
    if path.components().any(|name| name == RECORD_FOLDER) {
        return Err(Error::Conflict {
            path: path.clone(),
            cause: "the name is kept for the tree's own records".to_owned(),
        });
    }
    Ok(())
}
