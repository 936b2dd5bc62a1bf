use std::{io, path::PathBuf};

use artifact_transfer::{
    Client, Error as TransferError, Expected, FillOptions, Item, Origin, OutputTree, Placed, Plan,
    Shard, ShardTree, Source, parallel_map,
};
use artifact_types::{Algorithm, Checksum, RelativePath};

use super::{
    ledger::{self, Ledger, Record},
    lost_ledger,
};
use crate::{CloneOptions, CloneReport, Error};

/// Each index is an open file from its download until it is staged, and a suite has hundreds.
const MAX_OPEN_INDEXES: usize = 16;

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

pub(super) fn in_memory(path: RelativePath, bytes: Vec<u8>) -> Item {
    let expected = Expected::new(
        Some(bytes.len() as u64),
        Some(Checksum::of(Algorithm::Sha256, &bytes)),
    );
    Item::new(path.clone(), Source::bytes(path.as_str(), bytes), expected)
}

fn check_free(path: &RelativePath) -> Result<(), Error> {
    if path.components().next() == Some(ledger::FOLDER) {
        Err(Error::invalid(
            path,
            "the name is kept for the mirror's own records",
        ))
    } else {
        Ok(())
    }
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
        check_free(&item.path)?;
        Ok(self.files.add(item)?)
    }

    pub(super) fn add_index(&mut self, item: Item) -> Result<(), Error> {
        check_free(&item.path)?;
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

    fn report(&self) -> CloneReport {
        CloneReport {
            repository: self.name.clone(),
            path: self.root.display().to_string(),
            ..CloneReport::default()
        }
    }

    /// Fetches a part of the files, and notes them. The indexes and the ledger are the last run's.
    pub(crate) fn apply_shard(
        self,
        shard: Shard,
        options: &CloneOptions,
        client: &Client,
    ) -> Result<CloneReport, Error> {
        let open = || ShardTree::open(&self.root, &RelativePath::root(), shard, client);
        let (tree, part) = (
            (!options.dry_run).then(open).transpose()?,
            self.files.shard(shard),
        );
        let note = Ledger::path_of_shard(&self.name, shard)?;
        let (old, mut new) = (
            Ledger::read_with_shards(&self.root, &self.name)?.0,
            Ledger::new(),
        );
        let files = self.changed(
            part.items(),
            |item, now| old.vouches_for(item, now),
            &mut new,
        );
        let mut report = CloneReport {
            unchanged: new.files.len() as u64,
            shard: Some(shard.to_string()),
            ..self.report()
        };
        match tree {
            Some(tree) => {
                self.fetch(
                    |plan, options| tree.fill_all(plan, options),
                    &files,
                    options.workers,
                    &mut new,
                    &mut report,
                )?;
                // What this shard fetched for an earlier state of the upstream must still be pruned one day.
                let (mut noted, mut plan) =
                    (Ledger::read(&note.under(&self.root))?, Plan::default());
                noted.files.append(&mut new.files);
                let bytes =
                    serde_json::to_vec(&noted).map_err(|error| Error::invalid(&note, error))?;
                plan.add(in_memory(note, bytes))?;
                tree.fill_all(&plan, &FillOptions::default())?;
                tree.finish()?;
            }
            None => report.foresee(&files, &mut new),
        }
        Ok(report)
    }

    pub(crate) fn apply(
        self,
        options: &CloneOptions,
        client: &Client,
    ) -> Result<CloneReport, Error> {
        let mut report = self.report();
        let mut tree = (!options.dry_run)
            .then(|| OutputTree::open(&self.root, &RelativePath::root(), client))
            .transpose()?;
        if let Some(path) = self
            .indexes
            .iter()
            .map(|index| &index.path)
            .find(|path| self.files.get(path).is_some())
        {
            return Err(Error::invalid(path, "a package has the path of an index"));
        }
        let ledger_path = Ledger::path(&self.name)?;
        let (mut old, notes) = Ledger::read_with_shards(&self.root, &self.name)?;
        if self.disowns_earlier_files {
            old.files.clear();
        }
        let mut new = Ledger::new();
        let files = self.changed(
            self.files.items(),
            |item, now| old.vouches_for(item, now),
            &mut new,
        );
        let is_right = |item: &Item| {
            item.expected.checksum.is_some()
                && client
                    .measure(&Source::path(item.path.under(&self.root)), &item.expected)
                    .is_ok()
        };
        let indexes = self.changed(
            &self.indexes,
            |item, now| old.vouches_for(item, now) || is_right(item),
            &mut new,
        );
        report.unchanged = new.files.len() as u64;
        if let Some(tree) = &mut tree {
            self.fetch(
                |plan, options| tree.fill_all(plan, options),
                &files,
                options.workers,
                &mut new,
                &mut report,
            )?;
            stage(
                tree,
                &indexes,
                options.workers,
                client,
                &mut new,
                &mut report,
            )?;
        } else {
            report.foresee(&[files, indexes].concat(), &mut new);
        }
        let doomed = self.retire(&old, &mut new, options.prune, &mut report)?;
        let is_signature = |path: &RelativePath| {
            ["InRelease", "Release.gpg", "repomd.xml.asc"].contains(&path.file_name())
        };
        if doomed
            .iter()
            .any(|path| is_signature(path) && path.under(&self.root).exists())
            && !self.indexes.iter().any(|index| is_signature(&index.path))
        {
            let name = &self.name;
            client.warn(format_args!(
                "{name} was signed and without --sign-key is not; clients that check will refuse it"
            ));
        }
        let Some(mut tree) = tree else {
            return Ok(report);
        };
        doomed
            .iter()
            .for_each(|path| tree.remove_at_commit(path.clone()));
        if new.files != old.files || !notes.is_empty() {
            tree.stage(&ledger_path, |writer| {
                serde_json::to_writer(writer, &new)
                    .map_err(|error| Error::invalid(&ledger_path, error))
            })?;
        }
        tree.commit()?;
        notes
            .iter()
            .for_each(|note| drop(std::fs::remove_file(note.under(&self.root))));
        for folder in doomed
            .iter()
            .flat_map(RelativePath::folders)
            .filter(|folder| !folder.is_root())
        {
            // This fails for a folder that still holds anything.
            let _ = std::fs::remove_dir(folder.under(&self.root));
        }
        Ok(report)
    }

    /// Enters the items that are right already, and returns the others.
    fn changed<'a>(
        &self,
        items: &'a [Item],
        is_right: impl Fn(&Item, &Record) -> bool + Sync,
        ledger: &mut Ledger,
    ) -> Vec<&'a Item> {
        let look = |item: &Item| {
            Some(Record::as_it_is(item, &self.root)).filter(|now| is_right(item, now))
        };
        let (mut changed, mut right) = (Vec::new(), Vec::new());
        for (item, record) in items.iter().zip(parallel_map(items, crate::cores(), look)) {
            match record {
                Some(record) => right.push((item.path.as_str().to_owned(), record)),
                None => changed.push(item),
            }
        }
        ledger.files.append(&mut right.into_iter().collect());
        changed
    }

    fn fetch(
        &self,
        fill: impl FnOnce(&Plan, &FillOptions) -> Result<Vec<Option<Placed>>, TransferError>,
        items: &[&Item],
        workers: usize,
        ledger: &mut Ledger,
        report: &mut CloneReport,
    ) -> Result<(), Error> {
        let (mut plan, mut options) = (Plan::default(), FillOptions::default());
        items
            .iter()
            .try_for_each(|item| plan.add((*item).clone()))?;
        (options.workers, options.skip_existing) = (workers, true);
        for (item, placed) in items.iter().zip(fill(&plan, &options)?) {
            match placed {
                Some(placed) if placed.origin == Origin::Existing => {
                    ledger
                        .files
                        .insert(item.path.to_string(), Record::as_it_is(item, &self.root));
                    report.unchanged += 1;
                }
                Some(placed) => report.count(
                    item,
                    placed.measured.size,
                    Record::as_it_is(item, &self.root),
                    ledger,
                ),
                None => {}
            }
        }
        Ok(())
    }

    /// Decides on the files of earlier runs that are no longer needed, and returns those to delete.
    fn retire(
        &self,
        old: &Ledger,
        new: &mut Ledger,
        prune: bool,
        report: &mut CloneReport,
    ) -> Result<Vec<RelativePath>, Error> {
        let is_settled = old.files.keys().eq(new.files.keys());
        let mut stale: Vec<_> = old
            .files
            .iter()
            .filter(|(path, _)| !is_settled && !new.files.contains_key(*path))
            .collect();
        let neighbours = if prune && !stale.is_empty() {
            Ledger::neighbours(&Ledger::path(&self.name)?.under(&self.root))?
        } else {
            Vec::new()
        };
        if prune && self.may_share_pool && !stale.is_empty() {
            let mut ledgers = vec![old, &*new];
            ledgers.extend(&neighbours);
            lost_ledger::check_all_suites_recorded(&self.root, &ledgers)?;
        }
        let mut doomed: Vec<RelativePath> = self
            .superseded
            .iter()
            .filter(|path| !new.files.contains_key(path.as_str()))
            .cloned()
            .collect();
        stale.retain(|(path, _)| doomed.iter().all(|gone| gone.as_str() != *path));
        for (path, record) in stale {
            if !prune {
                new.files.insert(path.clone(), record.clone());
                report.stale += 1;
            } else if neighbours
                .iter()
                .all(|other| !other.files.contains_key(path))
            {
                doomed.extend(path.parse::<RelativePath>());
                report.pruned += 1;
            }
        }
        Ok(doomed)
    }
}

fn stage(
    tree: &mut OutputTree,
    indexes: &[&Item],
    workers: usize,
    client: &Client,
    ledger: &mut Ledger,
    report: &mut CloneReport,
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
            let (path, mut size) = (item.path.under(tree.root()), 0);
            tree.stage(&item.path, |writer| {
                io::copy(&mut file, writer)
                    .map(|copied| size = copied)
                    .map_err(|cause| TransferError::Write { path, cause })
            })?;
            report.count(item, size, Record::staged(item), ledger);
        }
    }
    Ok(())
}

impl CloneReport {
    /// One line for people. `size` writes a number of bytes.
    pub fn describe(&self, is_dry_run: bool, size: impl Fn(u64) -> String) -> String {
        let Self {
            repository,
            path,
            fetched,
            unchanged,
            pruned,
            stale,
            ..
        } = self;
        let (bytes, lead) = (
            size(self.fetched_bytes),
            if is_dry_run { "would be " } else { "" },
        );
        let rest = match &self.shard {
            Some(shard) => {
                format!("in shard {shard}; a last run without --shard writes the indexes")
            }
            None => format!("{pruned} {lead}pruned, {stale} stale"),
        };
        format!(
            "{repository} in {path}: {fetched} {lead}fetched ({bytes}), {unchanged} unchanged, {rest}"
        )
    }
    fn foresee(&mut self, items: &[&Item], ledger: &mut Ledger) {
        items.iter().for_each(|item| {
            self.count(
                item,
                item.expected.size.unwrap_or(0),
                Record::staged(item),
                ledger,
            )
        });
    }

    fn count(&mut self, item: &Item, size: u64, record: Record, ledger: &mut Ledger) {
        self.fetched += 1;
        self.fetched_bytes = self.fetched_bytes.saturating_add(size);
        ledger.files.insert(item.path.to_string(), record);
    }
}
