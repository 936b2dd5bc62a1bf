//! Brings the files of a plan into a tree, each by the cheapest way that can be verified.

use std::{
    cmp::Reverse,
    collections::HashMap,
    fs::{self, File, Metadata, OpenOptions},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{
        PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use super::{OutputTree, create_anew, remove_if_there, reuse::EarlierTrees};
use crate::{
    Error, Event, Expected, Item, Measured, Plan, Source, parallel_map,
    progress::Meter,
    transfer::{Sink, Transfer},
};

/// Files of this size start first, so that none of them is left to run alone at the end.
const LARGE: u64 = 16 << 20;

/// How a tree is filled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FillOptions {
    /// How many files are in flight at once. The default is 4.
    pub workers: usize,
    /// Whether checksums are compared. Without it, a stated size is only an upper bound, and nothing is linked.
    pub verify: bool,
    /// Whether a file that is there already and has the right checksum stays.
    pub skip_existing: bool,
    /// Whether the first failure stops the rest. This is the default.
    pub fail_fast: bool,
    /// Earlier trees to take unchanged files from.
    pub reuse: Vec<PathBuf>,
    /// Whether files with new content wait for the commit, so that the old tree stays whole until then.
    pub hold_replacements: bool,
}

impl Default for FillOptions {
    fn default() -> Self {
        Self {
            workers: 4,
            verify: true,
            skip_existing: false,
            fail_fast: true,
            reuse: Vec::new(),
            hold_replacements: false,
        }
    }
}

/// How a file came into the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// It was read from its source.
    Fetched,
    /// It is a hard link to an equal file of the plan.
    Linked,
    /// It was taken from an earlier tree.
    Reused,
    /// It was there already.
    Existing,
}

/// A file that is in the tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placed {
    /// How it got there.
    pub origin: Origin,
    /// What it is.
    pub measured: Measured,
}

type Outcome = Result<Option<Placed>, Error>;

/// A verified file on disk, which equal ones are linked to.
struct Copy {
    path: PathBuf,
    measured: Measured,
}

struct Filling<'a> {
    tree: &'a OutputTree,
    options: &'a FillOptions,
    earlier: EarlierTrees<'a>,
    stop: AtomicBool,
}

impl OutputTree {
    /// Brings in every file of `plan`, and tells for each how that went. `None` is an optional file that is absent.
    pub fn fill(&self, plan: &Plan, options: &FillOptions) -> Vec<Result<Option<Placed>, Error>> {
        let items = plan.items();
        let groups = equal_files(items, options.verify);
        let bytes = groups
            .iter()
            .filter_map(|group| items[group[0]].expected.size)
            .fold(0, u64::saturating_add);
        self.client.notify(Event::Started {
            activity: "Fetching",
            files: items.len() as u64,
            bytes,
        });
        let filling = Filling {
            tree: self,
            options,
            earlier: EarlierTrees::new(&options.reuse),
            stop: false.into(),
        };
        let outcomes = parallel_map(&groups, options.workers, |group| {
            filling.place_equal(group.iter().map(|at| &items[*at]))
        });
        self.client.notify(Event::Finished);
        let mut outcomes: Vec<_> = groups
            .into_iter()
            .flatten()
            .zip(outcomes.into_iter().flatten())
            .collect();
        outcomes.sort_by_key(|(index, _)| *index);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }
    /// Like [`fill`](Self::fill), but any failure fails the whole, with the error that stopped the rest.
    pub fn fill_all(
        &self,
        plan: &Plan,
        options: &FillOptions,
    ) -> Result<Vec<Option<Placed>>, Error> {
        let mut outcomes = self.fill(plan, options);
        if outcomes
            .iter()
            .any(|outcome| !matches!(outcome, Ok(_) | Err(Error::Cancelled)))
        {
            outcomes.retain(|outcome| !matches!(outcome, Err(Error::Cancelled)));
        }
        outcomes.into_iter().collect()
    }
}

/// The indexes of the items, grouped by content.
fn equal_files(items: &[Item], trust_checksums: bool) -> Vec<Vec<usize>> {
    let (mut groups, mut by_content) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (index, Item { expected, .. }) in items.iter().enumerate() {
        let content = expected.content_id().filter(|_| trust_checksums);
        let group = content.map_or(groups.len(), |content| {
            *by_content.entry(content).or_insert(groups.len())
        });
        if group == groups.len() {
            groups.push(vec![index])
        } else {
            groups[group].push(index)
        }
    }
    groups
        .sort_by_key(|group| Reverse(items[group[0]].expected.size.filter(|size| *size >= LARGE)));
    groups
}

impl Filling<'_> {
    fn place_equal<'i>(&self, items: impl Iterator<Item = &'i Item>) -> Vec<Outcome> {
        let items: Vec<&Item> = items.collect();
        let mut meter = Meter::new(&self.tree.client, items[0].expected.size);
        let mut copy = None;
        // Any name that is there already spares the download for all of them.
        let kept: Vec<_> = items
            .iter()
            .map(|item| self.keep_existing(item, &mut copy, &mut meter))
            .collect();
        let outcomes = items
            .iter()
            .zip(kept)
            .enumerate()
            .map(|(index, (item, kept))| {
                let outcome = match kept
                    .transpose()
                    .unwrap_or_else(|| self.place(item, &mut copy, &mut meter))
                {
                    Err(error) if item.is_optional && error.means_absent() => Ok(None),
                    outcome => outcome.map(Some),
                };
                let is_disk_full = |cause: &io::Error| {
                    matches!(
                        cause.kind(),
                        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded
                    )
                };
                if outcome.as_ref().is_err_and(|error| {
                    self.options.fail_fast
                        || matches!(error, Error::Write { cause, .. } if is_disk_full(cause))
                }) {
                    self.stop.store(true, Ordering::Relaxed);
                }
                if index > 0 {
                    self.tree.client.notify(Event::FileDone);
                }
                outcome
            });
        let outcomes = outcomes.collect();
        meter.finish();
        outcomes
    }

    /// The regular file that is at the item's place now.
    fn existing(&self, item: &Item) -> Result<Option<(PathBuf, Metadata)>, Error> {
        if !self.tree.folders.exists(&item.path.parent())? {
            return Ok(None);
        }
        let path = item.path.under(&self.tree.root);
        Ok(path
            .symlink_metadata()
            .ok()
            .filter(Metadata::is_file)
            .map(|found| (path, found)))
    }

    fn check(
        &self,
        path: &Path,
        expected: &Expected,
        meter: &mut Meter<'_>,
    ) -> Result<Measured, Error> {
        let source = Source::path(path);
        Transfer::new(&self.tree.client, &source, expected)
            .metered(meter)
            .stopped_by(&self.stop)
            .run(Sink::Nowhere)
    }

    fn keep_existing(
        &self,
        item: &Item,
        copy: &mut Option<Copy>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Placed>, Error> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::Cancelled);
        }
        let may_skip = match item.expected.checksum {
            Some(_) => self.options.skip_existing || self.tree.has_shards,
            None => self.options.skip_existing && !self.options.verify,
        };
        // A compose that is localized in place is its own source.
        if !may_skip && item.source.as_path().is_none() {
            return self.tree.folders.exists(&item.path.parent()).map(|_| None);
        }
        let Some((path, found)) = self.existing(item)? else {
            return Ok(None);
        };
        let is_it = |other: &Path| {
            other
                .metadata()
                .is_ok_and(|other| (other.dev(), other.ino()) == (found.dev(), found.ino()))
        };
        if !(may_skip || item.source.as_path().is_some_and(is_it))
            || item.expected.size.is_some_and(|size| size != found.len())
        {
            return Ok(None);
        }
        let known = copy
            .as_ref()
            .filter(|copy| is_it(&copy.path))
            .map(|copy| copy.measured.clone());
        let Some(measured) = known.or_else(|| self.check(&path, &item.expected, meter).ok()) else {
            return Ok(None);
        };
        copy.get_or_insert_with(|| Copy {
            path,
            measured: measured.clone(),
        });
        Ok(Some(Placed {
            origin: Origin::Existing,
            measured,
        }))
    }

    fn place(
        &self,
        item: &Item,
        copy: &mut Option<Copy>,
        meter: &mut Meter<'_>,
    ) -> Result<Placed, Error> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::Cancelled);
        }
        let (staged, placed) = match copy.as_ref().filter(|copy| {
            item.expected
                .size
                .is_none_or(|size| size == copy.measured.size)
        }) {
            Some(copy) => {
                let staged = self
                    .link(&copy.path, item)
                    .map_err(Error::writing(item.path.under(&self.tree.root)))?;
                (
                    staged,
                    Placed {
                        origin: Origin::Linked,
                        measured: copy.measured.clone(),
                    },
                )
            }
            None => self
                .reuse(item, meter)
                .map_or_else(|| self.fetch(item, meter), Ok)?,
        };
        let path =
            if self.options.hold_replacements && self.changes_content(item, &placed.measured)? {
                self.tree
                    .held
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .push((staged.clone(), item.path.clone()));
                staged
            } else {
                self.tree
                    .name(&staged, &item.path)
                    .inspect_err(|_| drop(fs::remove_file(&staged)))?;
                item.path.under(&self.tree.root)
            };
        *copy = Some(Copy {
            path,
            measured: placed.measured.clone(),
        });
        Ok(placed)
    }

    fn changes_content(&self, item: &Item, new: &Measured) -> Result<bool, Error> {
        let same = Expected::new(Some(new.size), Some(new.checksum.clone()));
        let differs = |(path, found): (PathBuf, Metadata)| {
            found.len() != new.size
                || self
                    .tree
                    .client
                    .measure(&Source::path(path), &same)
                    .is_err()
        };
        Ok(self.existing(item)?.is_some_and(differs))
    }

    /// Stages a hard link to `original`, or a copy where the file system has no link to give.
    fn link(&self, original: &Path, item: &Item) -> io::Result<PathBuf> {
        let staged = self.tree.staging_path(&format!("link {}", item.path));
        remove_if_there(&staged)?;
        if fs::hard_link(original, &staged).is_err() {
            io::copy(&mut File::open(original)?, &mut File::create_new(&staged)?)
                .inspect_err(|_| drop(fs::remove_file(&staged)))?;
        }
        Ok(staged)
    }

    fn reuse(&self, item: &Item, meter: &mut Meter<'_>) -> Option<(PathBuf, Placed)> {
        item.expected.checksum.as_ref()?;
        self.earlier
            .candidates(item, &self.tree.client)
            .find_map(|earlier| {
                // The link is what gets checked, so the earlier tree may change meanwhile.
                let staged = self.link(&earlier.canonicalize().ok()?, item).ok()?;
                let checked = self
                    .check(&staged, &item.expected, meter)
                    .inspect_err(|_| drop(fs::remove_file(&staged)));
                Some((
                    staged,
                    Placed {
                        origin: Origin::Reused,
                        measured: checked.ok()?,
                    },
                ))
            })
    }

    fn fetch(&self, item: &Item, meter: &mut Meter<'_>) -> Result<(PathBuf, Placed), Error> {
        let unverified = Expected {
            size: None,
            checksum: None,
            limit: item.expected.size,
            ..item.expected.clone()
        };
        let expected = if self.options.verify {
            &item.expected
        } else {
            &unverified
        };
        let staged = self
            .tree
            .staging_path(&format!("file {:?} {}", expected.checksum, item.path));
        let target = item.path.under(&self.tree.root);
        if let Some(folder) = self
            .tree
            .handed_over
            .as_ref()
            .filter(|_| self.options.hold_replacements)
        {
            let _ = fs::rename(folder.join(staged.file_name().unwrap_or_default()), &staged);
        }
        let (file, is_new) = open_partial(&staged).map_err(Error::writing(&target))?;
        let transfer = Transfer::new(&self.tree.client, &item.source, expected)
            .metered(meter)
            .stopped_by(&self.stop);
        match if is_new {
            transfer.run(Sink::File(&file, &target))
        } else {
            transfer.resume(&file, &target)
        } {
            Ok(measured) => Ok((
                staged,
                Placed {
                    origin: Origin::Fetched,
                    measured,
                },
            )),
            Err(error) => {
                let is_sound = matches!(
                    error,
                    Error::Connection { .. } | Error::Status { .. } | Error::Cancelled
                );
                if !(is_sound
                    && expected.checksum.is_some()
                    && file.metadata().is_ok_and(|found| found.len() > 0))
                {
                    let _ = fs::remove_file(&staged);
                }
                Err(error)
            }
        }
    }
}

/// Opens what an earlier run left at `path`, or else a new file, and tells whether it is new.
fn open_partial(path: &Path) -> io::Result<(File, bool)> {
    match File::create_new(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
        created => return Ok((created?, true)),
    }
    if path
        .symlink_metadata()
        .is_ok_and(|found| found.is_file() && found.nlink() == 1)
    {
        Ok((OpenOptions::new().read(true).write(true).open(path)?, false))
    } else {
        Ok((create_anew(path)?, true))
    }
}
