//! The files that one repository's folder must hold, and how the folder is brought to that state.
//!
//! The order keeps a mirror usable at every moment, also after a crash. First come the files that
//! no index names yet. The indexes and the ledger are then staged, and one commit swaps them in and
//! deletes what is obsolete.

use std::{fs, io, path::PathBuf};

use artifact_transfer::{
    Client, Error as TransferError, Expected, FillOptions, Item, Origin, OutputTree, Placed, Plan,
    Shard, ShardTree, Source, parallel_map,
};
use artifact_types::{Algorithm, Checksum, RelativePath};

use super::{
    ledger::{self, Ledger, Record},
    lost_ledger,
    options::CloneOptions,
};
use crate::{CloneReport, Error, error::Within};

/// Each index is an open file from its download until it is staged, and a suite has hundreds.
const MAX_OPEN_INDEXES: usize = 16;

const SIGNATURE_NAMES: [&str; 3] = ["InRelease", "Release.gpg", "repomd.xml.asc"];

/// Every file of one repository's folder.
pub(crate) struct Layout {
    name: String,
    pub(super) root: PathBuf,
    /// Files that no client asks for before an index names them.
    files: Plan,
    /// Files that clients start from. They are swapped at the very end, in this order.
    indexes: Vec<Item>,
    /// Indexes and signatures of an earlier run that would contradict the new ones.
    superseded: Vec<RelativePath>,
    /// Whether other apt suites in the folder may name the same packages.
    pub(super) may_share_pool: bool,
    /// Whether the files of earlier runs are left to the user, and so are never pruned.
    pub(crate) disowns_earlier_files: bool,
}

/// What a run has done so far: the ledger that it will write, and its report.
struct Progress {
    ledger: Ledger,
    report: CloneReport,
}

pub(super) fn in_memory(path: RelativePath, bytes: Vec<u8>) -> Item {
    let expected = Expected::new(
        Some(bytes.len() as u64),
        Some(Checksum::of(Algorithm::Sha256, &bytes)),
    );
    Item::new(path.clone(), Source::bytes(path.as_str(), bytes), expected)
}

fn check_not_reserved(path: &RelativePath) -> Result<(), Error> {
    if path.components().next() == Some(ledger::FOLDER) {
        return Err(Error::invalid(
            path,
            "the name is kept for the mirror's own records",
        ));
    }
    Ok(())
}

impl Layout {
    pub(crate) fn new(name: &str, root: PathBuf) -> Self {
        Self {
            name: name.to_owned(),
            root,
            files: Plan::default(),
            indexes: Vec::new(),
            superseded: Vec::new(),
            may_share_pool: false,
            disowns_earlier_files: false,
        }
    }

    pub(super) fn add_file(&mut self, item: Item) -> Result<(), Error> {
        check_not_reserved(&item.path)?;
        Ok(self.files.add(item)?)
    }

    pub(super) fn add_index(&mut self, item: Item) -> Result<(), Error> {
        check_not_reserved(&item.path)?;
        self.indexes.push(item);
        Ok(())
    }

    /// Has those of `names` in `folder` removed that are not written anew.
    pub(super) fn supersede(&mut self, folder: &RelativePath, names: &[&str]) {
        self.superseded
            .extend(names.iter().filter_map(|name| folder.resolve(name).ok()));
    }

    /// Whether an index of this repository stands in the folder without a ledger.
    pub(super) fn has_lost_its_ledger(&self) -> Result<bool, Error> {
        let has_ledger = Ledger::path(&self.name)?.under(&self.root).exists();
        let mut indexes = self.indexes.iter();
        Ok(!has_ledger && indexes.any(|index| index.path.under(&self.root).exists()))
    }

    /// Fetches a part of the files, and notes them. The indexes and the ledger are the last run's.
    pub(crate) fn apply_shard(
        self,
        shard: Shard,
        options: &CloneOptions,
        client: &Client,
    ) -> Result<CloneReport, Error> {
        let tree = if options.dry_run {
            None
        } else {
            Some(ShardTree::open(
                &self.root,
                &RelativePath::root(),
                shard,
                client,
            )?)
        };
        let note_path = Ledger::path_of_shard(&self.name, shard)?;
        let (old, _) = Ledger::read_with_shards(&self.root, &self.name)?;

        let mut progress = self.start();
        progress.report.shard = Some(shard.to_string());
        let part = self.files.shard(shard);
        let files = self.changed(
            part.items(),
            |item, now| old.vouches_for(item, now),
            &mut progress,
        );

        let Some(tree) = tree else {
            progress.count_planned(&files);
            return Ok(progress.report);
        };
        let placed = tree.fill_all(&plan_of(&files)?, &fill_options(options))?;
        self.record_placed(&files, placed, &mut progress);

        // What this shard fetched for an earlier state of the upstream must still be pruned one
        // day.
        let mut note = Ledger::read(&note_path.under(&self.root))?;
        note.files.append(&mut progress.ledger.files);
        let bytes = serde_json::to_vec(&note).within(&note_path)?;
        tree.fill_all(
            &plan_of(&[&in_memory(note_path, bytes)])?,
            &FillOptions::default(),
        )?;

        tree.finish()?;
        Ok(progress.report)
    }

    pub(crate) fn apply(
        self,
        options: &CloneOptions,
        client: &Client,
    ) -> Result<CloneReport, Error> {
        // Opening the tree takes its lock, so it comes before the ledger is read.
        let mut tree = if options.dry_run {
            None
        } else {
            Some(OutputTree::open(&self.root, &RelativePath::root(), client)?)
        };
        self.check_paths_are_distinct()?;

        let ledger_path = Ledger::path(&self.name)?;
        let (mut old, shard_notes) = Ledger::read_with_shards(&self.root, &self.name)?;
        if self.disowns_earlier_files {
            old.files.clear();
        }

        let mut progress = self.start();
        let files = self.changed(
            self.files.items(),
            |item, now| old.vouches_for(item, now),
            &mut progress,
        );
        let indexes = self.changed(
            &self.indexes,
            |item, now| old.vouches_for(item, now) || self.has_checksum(item, client),
            &mut progress,
        );

        if let Some(tree) = &mut tree {
            let placed = tree.fill_all(&plan_of(&files)?, &fill_options(options))?;
            self.record_placed(&files, placed, &mut progress);
            stage(tree, &indexes, options.workers, client, &mut progress)?;
        } else {
            progress.count_planned(&files);
            progress.count_planned(&indexes);
        }

        let obsolete = self.settle_stale_files(&old, options.prune, &mut progress)?;
        self.warn_of_lost_signature(&obsolete, client);

        let Some(mut tree) = tree else {
            return Ok(progress.report);
        };
        for path in &obsolete {
            tree.remove_at_commit(path.clone());
        }
        if progress.ledger.files != old.files || !shard_notes.is_empty() {
            tree.stage(&ledger_path, |writer| {
                serde_json::to_writer(writer, &progress.ledger).within(&ledger_path)
            })?;
        }
        tree.commit()?;

        self.tidy_up(&shard_notes, &obsolete);
        Ok(progress.report)
    }

    fn start(&self) -> Progress {
        Progress {
            ledger: Ledger::new(),
            report: CloneReport {
                repository: self.name.clone(),
                path: self.root.display().to_string(),
                ..CloneReport::default()
            },
        }
    }

    fn check_paths_are_distinct(&self) -> Result<(), Error> {
        for index in &self.indexes {
            if self.files.get(&index.path).is_some() {
                return Err(Error::invalid(
                    &index.path,
                    "a package has the path of an index",
                ));
            }
        }
        Ok(())
    }

    /// Whether the folder has the file of `item` with the right checksum.
    fn has_checksum(&self, item: &Item, client: &Client) -> bool {
        let source = Source::path(item.path.under(&self.root));
        item.expected.checksum.is_some() && client.measure(&source, &item.expected).is_ok()
    }

    /// Records the items that are up to date, and returns the others.
    fn changed<'a>(
        &self,
        items: &'a [Item],
        is_up_to_date: impl Fn(&Item, &Record) -> bool + Sync,
        progress: &mut Progress,
    ) -> Vec<&'a Item> {
        let records = parallel_map(items, crate::cores(), |item| {
            let now = Record::as_it_is(item, &self.root);
            is_up_to_date(item, &now).then_some(now)
        });

        let mut changed = Vec::new();
        let mut unchanged = Vec::new();
        for (item, record) in items.iter().zip(records) {
            match record {
                Some(record) => unchanged.push((item.path.as_str().to_owned(), record)),
                None => changed.push(item),
            }
        }

        // Building a map at once is much faster than inserting each of many thousand paths.
        progress
            .ledger
            .files
            .append(&mut unchanged.into_iter().collect());
        progress.report.unchanged = progress.ledger.files.len() as u64;
        changed
    }

    fn record_placed(&self, items: &[&Item], placed: Vec<Option<Placed>>, progress: &mut Progress) {
        for (item, placed) in items.iter().zip(placed) {
            // An optional file may be absent upstream.
            let Some(placed) = placed else {
                continue;
            };

            let record = Record::as_it_is(item, &self.root);
            if placed.origin == Origin::Existing {
                progress.ledger.files.insert(item.path.to_string(), record);
                progress.report.unchanged += 1;
            } else {
                progress.count_fetched(item, placed.measured.size, record);
            }
        }
    }

    /// Keeps or prunes the files that only earlier runs needed, and returns all that is to be
    /// deleted.
    fn settle_stale_files(
        &self,
        old: &Ledger,
        prune: bool,
        progress: &mut Progress,
    ) -> Result<Vec<RelativePath>, Error> {
        let Progress {
            ledger: new,
            report,
        } = progress;

        let mut obsolete = self.superseded.clone();
        obsolete.retain(|path| !new.files.contains_key(path.as_str()));

        // Most runs change no path, and one pass over both ledgers shows that.
        if old.files.keys().eq(new.files.keys()) {
            return Ok(obsolete);
        }
        let mut stale: Vec<_> = old
            .files
            .iter()
            .filter(|(path, _)| !new.files.contains_key(*path))
            .collect();

        let mut neighbours = Vec::new();
        if prune && !stale.is_empty() {
            neighbours = Ledger::neighbours(&Ledger::path(&self.name)?.under(&self.root))?;
            if self.may_share_pool {
                let mut ledgers = vec![old, &*new];
                ledgers.extend(&neighbours);
                lost_ledger::check_all_suites_recorded(&self.root, &ledgers)?;
            }
        }

        stale.retain(|(path, _)| obsolete.iter().all(|gone| gone.as_str() != *path));
        for (path, record) in stale {
            if !prune {
                new.files.insert(path.clone(), record.clone());
                report.stale += 1;
                continue;
            }

            let is_shared = neighbours
                .iter()
                .any(|other| other.files.contains_key(path));
            if !is_shared {
                // A ledger may have been edited, and a path that leaves the folder is never
                // deleted.
                obsolete.extend(path.parse::<RelativePath>());
                report.pruned += 1;
            }
        }
        Ok(obsolete)
    }

    fn warn_of_lost_signature(&self, obsolete: &[RelativePath], client: &Client) {
        let is_signature = |path: &RelativePath| SIGNATURE_NAMES.contains(&path.file_name());
        let was_signed = obsolete
            .iter()
            .any(|path| is_signature(path) && path.under(&self.root).exists());
        let is_signed = self.indexes.iter().any(|index| is_signature(&index.path));

        if was_signed && !is_signed {
            let name = &self.name;
            client.warn(format_args!(
                "{name} was signed and without --sign-key is not; clients that check will refuse it"
            ));
        }
    }

    /// The mirror is complete by now, so a failure here is no error.
    fn tidy_up(&self, shard_notes: &[RelativePath], deleted: &[RelativePath]) {
        for note in shard_notes {
            let _ = fs::remove_file(note.under(&self.root));
        }

        for folder in deleted.iter().flat_map(RelativePath::folders) {
            if !folder.is_root() {
                // This fails for a folder that still holds anything.
                let _ = fs::remove_dir(folder.under(&self.root));
            }
        }
    }
}

impl Progress {
    /// Counts what a dry run would fetch.
    fn count_planned(&mut self, items: &[&Item]) {
        for item in items {
            self.count_fetched(item, item.expected.size.unwrap_or(0), Record::staged(item));
        }
    }

    fn count_fetched(&mut self, item: &Item, size: u64, record: Record) {
        self.report.fetched += 1;
        self.report.fetched_bytes = self.report.fetched_bytes.saturating_add(size);
        self.ledger.files.insert(item.path.to_string(), record);
    }
}

fn plan_of(items: &[&Item]) -> Result<Plan, Error> {
    let mut plan = Plan::default();
    for &item in items {
        plan.add(item.clone())?;
    }
    Ok(plan)
}

fn fill_options(options: &CloneOptions) -> FillOptions {
    FillOptions::default()
        .with_workers(options.workers)
        .with_skip_existing(true)
}

/// Fetches the indexes, and stages them in their order.
fn stage(
    tree: &mut OutputTree,
    indexes: &[&Item],
    workers: usize,
    client: &Client,
    progress: &mut Progress,
) -> Result<(), Error> {
    let batch_size = workers.clamp(1, MAX_OPEN_INDEXES);
    for batch in indexes.chunks(batch_size) {
        let files = parallel_map(batch, batch_size, |item| {
            client.open(&item.source, &item.expected)
        });

        for (item, file) in batch.iter().zip(files) {
            let mut file = match file {
                Err(error) if item.is_optional && error.means_absent() => continue,
                file => file?,
            };

            let path = item.path.under(tree.root());
            let mut size = 0;
            tree.stage(&item.path, |writer| {
                size = io::copy(&mut file, writer)
                    .map_err(|cause| TransferError::Write { path, cause })?;
                Ok::<_, TransferError>(())
            })?;
            progress.count_fetched(item, size, Record::staged(item));
        }
    }
    Ok(())
}
