//! A plan, compared with the record of its tree.

use std::{
    collections::HashMap,
    fmt,
    fs::{self, File},
    path::{Path, PathBuf},
    sync::{Arc, atomic::Ordering},
};

use artifact_types::RelativePath;

use super::{
    options::UpdateOptions,
    plan::TreePlan,
    tree::{Purpose, STAT_THREADS, Tree},
};
use crate::{
    Client, Error, Item, Measured, Origin, Placed, Record, Role, Shard, parallel_map,
    tree::{Guidance, StagedFile, Staging},
};

/// The work of making a folder equal to a [`TreePlan`].
///
/// ```
/// use artifact_transfer::{
///     Client, ClientOptions, Item, Marker, Role, Tree, TreePlan, Update, UpdateOptions,
/// };
///
/// let output = std::env::temp_dir().join(format!("nightly-{}", std::process::id()));
/// let client = Client::new(ClientOptions::default())?;
/// let tree = Tree::lock(&output, &client)?;
///
/// let mut plan = TreePlan::default();
/// plan.add(Item::from_bytes("pool/tool".parse()?, *b"bytes"), Role::Content)?;
/// plan.add(Item::from_bytes("index".parse()?, *b"pool/tool\n"), Role::RootIndex)?;
/// plan.add_marker(Marker::new("index".parse()?));
///
/// let options = UpdateOptions::default().with_prune(true);
/// let mut update = Update::new(&tree, tree.record("example")?, plan, &options);
/// update.fetch_all()?;
/// let summary = update.commit()?;
///
/// assert_eq!(summary.fetched, 2);
/// assert!(tree.is_intact(&tree.record("example")?));
/// # std::fs::remove_dir_all(output)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Update {
    pub(super) tree: Tree,
    pub(super) client: Client,
    pub(super) earlier: Record,
    pub(super) plan: TreePlan,
    pub(super) options: UpdateOptions,
    /// The folder that the plan's paths start from.
    pub(super) root: PathBuf,
    /// One for each file of the plan.
    pub(super) states: Vec<State>,
    /// The root indexes that the caller has written, and that have no item in the plan.
    pub(super) generated: HashMap<RelativePath, Placed>,
    /// The files that wait for the commit.
    pub(super) held: Vec<StagedFile>,
    pub(super) guidance: Arc<Guidance>,
    /// Opened for the first file that has to be written.
    pub(super) staging: Option<Arc<Staging>>,
    pub(super) shard_lock: Option<File>,
}

/// How far one file of the plan has got.
pub(super) enum State {
    /// The record vouches for it, with the entry at this position.
    Trusted(usize),
    Pending,
    /// It is in the tree, with the size and the SHA-256 that the plan states. Nearly all files are,
    /// and this takes a fifth of the memory.
    AsStated(Origin),
    Placed(Box<Placed>),
    /// It is optional and its source lacks it, or it belongs to another shard.
    LeftOut,
}

impl State {
    pub(super) fn of_placed(item: &Item, placed: Placed) -> Self {
        let expected = &item.expected;
        if expected.size == Some(placed.measured.size)
            && expected.checksum.as_ref() == Some(&placed.measured.checksum)
        {
            Self::AsStated(placed.origin)
        } else {
            Self::Placed(Box::new(placed))
        }
    }

    /// What this run has brought in or verified for `item`.
    pub(super) fn placed(&self, item: &Item) -> Option<Placed> {
        match self {
            Self::AsStated(origin) => Some(Placed {
                origin: *origin,
                measured: Measured {
                    size: item.expected.size?,
                    checksum: item.expected.checksum.clone()?,
                },
            }),
            Self::Placed(placed) => Some((**placed).clone()),
            Self::Trusted(_) | Self::Pending | Self::LeftOut => None,
        }
    }
}

impl Update {
    /// Compares `plan` with `earlier`, which is the owner's [record](Tree::record). Nothing is read
    /// or written yet.
    pub fn new(tree: &Tree, mut earlier: Record, plan: TreePlan, options: &UpdateOptions) -> Self {
        earlier.folder = plan.folder.clone();
        let root = plan.folder.under(tree.output());
        let states = parallel_map(plan.files.items(), STAT_THREADS, |item| {
            if options.trust_record
                && let Some(position) = trusted_entry(&earlier, item, &root)
            {
                return State::Trusted(position);
            }
            State::Pending
        });

        tree.0.open_updates.fetch_add(1, Ordering::Relaxed);
        let mut update = Self {
            tree: tree.clone(),
            client: tree.client().clone(),
            earlier,
            plan,
            options: options.clone(),
            root,
            states,
            generated: HashMap::new(),
            held: Vec::new(),
            guidance: Arc::default(),
            staging: None,
            shard_lock: None,
        };
        if let Purpose::Shard(shard) = tree.0.purpose {
            update.limit_to_shard(shard);
        }
        update
    }

    /// Fetches with `client` and not with the tree's, for a source that needs its own certificate.
    #[must_use]
    pub fn with_client(mut self, client: &Client) -> Self {
        self.client = client.clone();
        self
    }

    /// Leaves out all that is not in `shard`. Only the dry run of a shard needs to call this.
    pub fn limit_to_shard(&mut self, shard: Shard) {
        for (item, state) in self.plan.files.items().iter().zip(&mut self.states) {
            let is_root_index = self.plan.role_of(&item.path) == Role::RootIndex;
            if is_root_index || !shard.contains(item) {
                *state = State::LeftOut;
            }
        }
    }

    /// The folder that the plan's paths start from.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The plan.
    pub fn plan(&self) -> &TreePlan {
        &self.plan
    }

    /// The record of the earlier runs.
    pub fn earlier(&self) -> &Record {
        &self.earlier
    }

    /// The files that are not known to be right yet. After a fetch, these are the ones that failed.
    pub fn pending(&self) -> impl Iterator<Item = &Item> {
        let positions = self.pending_positions().into_iter();
        positions.map(|position| &self.plan.files.items()[position])
    }

    pub(super) fn pending_positions(&self) -> Vec<usize> {
        let mut positions = Vec::new();
        for (position, state) in self.states.iter().enumerate() {
            if matches!(state, State::Pending) {
                positions.push(position);
            }
        }
        positions
    }

    /// How the file at `path` came into the tree, and its SHA-256. It is `None` for a file that is
    /// pending or was left out.
    pub fn placed(&self, path: &RelativePath) -> Option<Placed> {
        if let Some(placed) = self.generated.get(path) {
            return Some(placed.clone());
        }

        let in_plan = self.plan.files.position(path)?;
        match &self.states[in_plan] {
            State::Trusted(position) => {
                let measured = self.earlier.files()[*position].measured()?;
                Some(existing(measured))
            }
            state => state.placed(&self.plan.files.items()[in_plan]),
        }
    }

    /// Whether the tree has a file at `path` once the run has succeeded.
    pub(super) fn will_have(&self, path: &RelativePath) -> bool {
        if self.generated.contains_key(path) {
            return true;
        }
        match self.plan.files.position(path) {
            Some(position) => !matches!(self.states[position], State::LeftOut),
            None => false,
        }
    }

    /// Where the new bytes of the file at `path` can be read before the commit.
    pub fn place_of(&self, path: &RelativePath) -> PathBuf {
        match self.held.iter().find(|file| file.path == *path) {
            Some(held) => held.staged.clone(),
            None => path.under(&self.root),
        }
    }

    /// Commits without a file of the plan, such as one that has failed. What this run has brought in
    /// for it is deleted.
    pub fn leave_out(&mut self, path: &RelativePath) {
        let Some(position) = self.plan.files.position(path) else {
            return;
        };

        if let Some(placed) = self.states[position].placed(&self.plan.files.items()[position])
            && placed.origin != Origin::Existing
        {
            let is_held = self.held.iter().any(|file| file.path == *path);
            // A good old file may have been found equal to the download, and was there before.
            if is_held || self.earlier.get(path).is_none() {
                let _ = fs::remove_file(self.place_of(path));
            }
            self.held.retain(|file| file.path != *path);
        }
        self.states[position] = State::LeftOut;
    }

    /// Lets the next fetch judge the file at `path` by its checksum alone, and take up to
    /// `max_excess` bytes more than its stated size. Returns whether it had a checksum and a size.
    pub fn waive_size(&mut self, path: &RelativePath, max_excess: u64) -> bool {
        let Some(position) = self.plan.files.position(path) else {
            return false;
        };

        let expected = &mut self.plan.files.items_mut()[position].expected;
        if expected.checksum.is_some()
            && let Some(size) = expected.size.take()
        {
            expected.limit = Some(size.saturating_add(max_excess));
            return true;
        }
        false
    }

    /// Does [`TreePlan::keep`] for a file that has turned out to be absent.
    pub fn keep(&mut self, path: RelativePath) {
        self.plan.keep(path);
    }

    /// Does [`TreePlan::supersede`].
    pub fn supersede(&mut self, path: RelativePath) {
        self.plan.supersede(path);
    }

    /// Does [`TreePlan::set_fact`].
    pub fn set_fact(&mut self, name: &str, value: impl Into<String>) {
        self.plan.set_fact(name, value);
    }
}

pub(super) fn existing(measured: Measured) -> Placed {
    Placed {
        origin: Origin::Existing,
        measured,
    }
}

/// The position of the entry that vouches for `item`, if one does.
fn trusted_entry(record: &Record, item: &Item, root: &Path) -> Option<usize> {
    let position = record.position(&item.path)?;
    let entry = &record.files()[position];

    if entry.has_content(&item.expected) && entry.is_untouched(root) {
        return Some(position);
    }
    None
}

impl Drop for Update {
    fn drop(&mut self) {
        let Some(staging) = &self.staging else {
            return;
        };

        // Held downloads stay for the next run to find. It makes generated files anew.
        for file in &self.held {
            if self.options.all_or_nothing || self.generated.contains_key(&file.path) {
                let _ = fs::remove_file(&file.staged);
            }
        }
        staging.remove_if_empty();
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Update")
            .field("owner", &self.earlier.owner)
            .field("root", &self.root)
            .finish_non_exhaustive()
    }
}

/// An error for a call that the tree's lock does not allow.
pub(super) fn not_locked_for_writing(tree: &Tree) -> Error {
    Error::Write {
        path: tree.output().to_owned(),
        cause: std::io::Error::other("it is not locked for writing"),
    }
}
