//! Brings the files of a plan into a tree.
//!
//! Files with equal content form a group, which one worker sees through. The group's content is
//! obtained once, by the cheapest way that can be verified, and its other names are hard links.

use std::{cmp::Reverse, collections::HashMap, sync::Arc};

use super::{
    guidance::Guidance,
    options::FillOptions,
    placement::{Original, Placer, Ready},
    staging::Staging,
};
use crate::{
    Error, ErrorKind, Event, Item, Outcome, Placed, Plan,
    batch::{Step, run_batch},
    job::{Job, disk_work},
    transfer::BatchShare,
};

/// Files of this size start first, so that none of them is left to run alone at the end.
const LARGE_FILE: u64 = 16 << 20;

/// A batch holds about 300 bytes for each group until its end. One of this size takes minutes from
/// any server, so the wait for its last file costs little.
const GROUPS_IN_A_BATCH: usize = 32_768;

/// `None` is an optional file that is absent.
type Placing = Result<Option<Placed>, Error>;

/// Brings in all files of `plan`, for a tree without a record.
pub(super) fn fill_plan(
    job: &Job,
    staging: &Arc<Staging>,
    plan: &Plan,
    options: &FillOptions,
) -> Vec<Placing> {
    let all: Vec<usize> = (0..plan.items().len()).collect();
    let mut outcomes = Vec::with_capacity(all.len());
    fill(
        job,
        staging,
        plan,
        &all,
        options,
        &Arc::default(),
        |position, outcome| outcomes.push((position, outcome)),
    );

    outcomes.sort_unstable_by_key(|(position, _)| *position);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

/// Brings in the files at `positions`, which ascend, and gives `report` the outcome of each.
pub(crate) fn fill(
    job: &Job,
    staging: &Arc<Staging>,
    plan: &Plan,
    positions: &[usize],
    options: &FillOptions,
    guidance: &Arc<Guidance>,
    mut report: impl FnMut(usize, Placing),
) {
    let items = plan.items();
    let groups = group_equal_files(items, positions, options.verify);
    let sizes = groups
        .iter()
        .filter_map(|group| items[group[0]].expected.size);
    job.notify(Event::Started {
        activity: "Fetching",
        files: positions.len() as u64,
        bytes: sizes.fold(0, u64::saturating_add),
    });

    let job = job.for_batch(options.workers);
    let filling = Arc::new(Filling {
        placer: Placer::new(job.clone(), staging.clone(), options, guidance.clone()),
        items: plan.shared_items(),
    });
    for batch in groups.chunks(GROUPS_IN_A_BATCH) {
        let downloading = filling.clone();
        let finished = run_batch(
            &job,
            batch.len(),
            |index| filling.start(&batch[index]),
            move |group| downloading.clone().download_rest(group),
        );

        for member in finished.into_iter().flatten() {
            if let Some(outcome) = member.outcome {
                report(member.index, outcome);
            }
        }
    }
    job.notify(Event::Finished);
}

/// All files, or else the failure that stopped the others.
pub(super) fn first_real_failure(outcomes: Vec<Placing>) -> Result<Vec<Option<Placed>>, Error> {
    let mut all = Vec::with_capacity(outcomes.len());
    let mut was_stopped = false;

    for outcome in outcomes {
        match outcome {
            Ok(placed) => all.push(placed),
            Err(Error::Cancelled) => was_stopped = true,
            Err(error) => return Err(error),
        }
    }
    if was_stopped {
        Err(Error::Cancelled)
    } else {
        Ok(all)
    }
}

/// The positions of the items, grouped by content, with the large files first.
fn group_equal_files(
    items: &[Item],
    positions: &[usize],
    trusts_checksums: bool,
) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut group_by_content = HashMap::new();

    for &index in positions {
        let item = &items[index];
        let mut group = groups.len();
        if trusts_checksums && let Some(content) = item.expected.content_id() {
            group = *group_by_content.entry(content).or_insert(group);
        }
        match groups.get_mut(group) {
            Some(members) => members.push(index),
            None => groups.push(vec![index]),
        }
    }

    // The sort is stable, so the small files keep the order of the plan.
    groups.sort_by_key(|group| {
        let size = items[group[0]].expected.size;
        Reverse(size.filter(|size| *size >= LARGE_FILE))
    });
    groups
}

/// Files with equal content, and how far they have got.
struct Group {
    members: Vec<Member>,
    /// Boxed, since most groups wait for their download without one, and there may be millions.
    original: Option<Box<Original>>,
    /// The content counts once towards the bytes of the batch.
    share: BatchShare,
}

struct Member {
    /// Its position in the plan.
    index: usize,
    outcome: Option<Placing>,
}

impl Group {
    /// The position of the first member that has no outcome yet.
    fn next_open(&self) -> Option<usize> {
        self.members
            .iter()
            .position(|member| member.outcome.is_none())
    }
}

struct Filling {
    placer: Placer,
    items: Arc<Vec<Item>>,
}

impl Filling {
    fn job(&self) -> &Job {
        &self.placer.job
    }

    fn item(&self, group: &Group, position: usize) -> &Item {
        &self.items[group.members[position].index]
    }

    /// Does all for a group that needs no server.
    fn start(&self, indexes: &[usize]) -> Step<Group, Vec<Member>> {
        let mut group = Group {
            members: indexes
                .iter()
                .map(|&index| Member {
                    index,
                    outcome: None,
                })
                .collect(),
            original: None,
            share: BatchShare::new(self.items[indexes[0]].expected.size),
        };

        // Any name that is there already spares the download for all of them.
        for position in 0..group.members.len() {
            self.keep_if_right(&mut group, position);
        }
        self.place_locally(&mut group);

        if group.next_open().is_some() {
            return Step::Download(group);
        }
        Step::Done(self.finish(group))
    }

    fn keep_if_right(&self, group: &mut Group, position: usize) {
        let item = self.item(group, position);
        match self
            .placer
            .keep_existing(item, group.original.as_deref(), &mut group.share)
        {
            Ok(None) => {}
            Ok(Some((placed, original))) => {
                group.original.get_or_insert_with(|| Box::new(original));
                self.record(group, position, Ok(placed));
            }
            Err(error) => self.record(group, position, Err(error)),
        }
    }

    /// Places the open members in their order, up to the first that needs a server.
    fn place_locally(&self, group: &mut Group) {
        for position in 0..group.members.len() {
            if group.members[position].outcome.is_some() {
                continue;
            }

            let item = self.item(group, position);
            match self
                .placer
                .stage_locally(item, group.original.as_deref(), &mut group.share)
            {
                Ok(Some(ready)) => self.publish(group, position, ready),
                Ok(None) => match self.job().network.runtime() {
                    Ok(_) => return,
                    Err(error) => self.record(group, position, Err(error)),
                },
                Err(error) => self.record(group, position, Err(error)),
            }
        }
        self.link_missed_members(group);
    }

    /// Downloads the group's content. If one name fails, the next one's source is tried.
    async fn download_rest(self: Arc<Self>, mut group: Group) -> Vec<Member> {
        while let Some(position) = group.next_open() {
            let item = self.item(&group, position);
            let downloaded = self.placer.download(item, &mut group.share).await;

            // Publishing may hash the file that is being replaced, and a link may need a copy.
            let size = downloaded
                .as_ref()
                .map_or(0, |ready| ready.placed.measured.size);
            disk_work(Some(size), || {
                match downloaded {
                    Ok(ready) => self.publish(&mut group, position, ready),
                    Err(error) => self.record(&mut group, position, Err(error)),
                }
                self.place_locally(&mut group);
            });
        }
        self.finish(group)
    }

    fn publish(&self, group: &mut Group, position: usize, ready: Ready) {
        match self.placer.publish(self.item(group, position), &ready) {
            Ok(original) => {
                group.original = Some(Box::new(original));
                self.record(group, position, Ok(ready.placed));
            }
            Err(error) => self.record(group, position, Err(error)),
        }
    }

    /// Notes a member's outcome, reports it, and stops the fill if it must.
    fn record(&self, group: &mut Group, position: usize, result: Result<Placed, Error>) {
        let item = self.item(group, position);
        let outcome = match result {
            Ok(placed) => Ok(Some(placed)),
            Err(error) if item.is_optional && error.means_absent() => Ok(None),
            Err(error) => Err(error),
        };

        if let Err(error) = &outcome
            && self.stops_the_rest(error)
        {
            self.job().stop.cancel();
        }

        match &outcome {
            Ok(Some(placed)) => {
                tracing::debug!(path = %item.path, origin = ?placed.origin, "placed")
            }
            Ok(None) => tracing::debug!(path = %item.path, "absent"),
            Err(Error::Cancelled | Error::Interrupted) => {}
            Err(error) => tracing::info!(path = %item.path, %error, "failed"),
        }
        self.job().notify(Event::FileFinished {
            name: item.path.as_str(),
            outcome: Outcome::of_placing(&outcome),
        });
        self.job().notify(Event::FileDone);
        group.members[position].outcome = Some(outcome);
    }

    fn stops_the_rest(&self, error: &Error) -> bool {
        // On a full disk every other file would fail too, each after its download.
        if error.kind() == ErrorKind::DiskFull {
            return true;
        }

        let options = &self.placer.options;
        let is_bad_file = error.means_absent() || error.is_mismatch();
        options.fail_fast && !(is_bad_file && options.past_bad_files)
    }

    /// Gives the group's content to the optional names whose own sources lacked it, or sent other
    /// bytes. A later run would find it in the tree and do so, and both must leave the same files.
    fn link_missed_members(&self, group: &mut Group) {
        let Some(original) = group.original.as_deref() else {
            return;
        };

        for member in &mut group.members {
            let item = &self.items[member.index];
            let is_missed = match &member.outcome {
                Some(Ok(placed)) => placed.is_none(),
                // The failure that has stopped the other files must still be reported.
                Some(Err(error)) => error.is_mismatch() && !self.stops_the_rest(error),
                None => false,
            };
            if !item.is_optional || !is_missed {
                continue;
            }

            match self.place_link(item, original) {
                Ok(None) => {}
                outcome => member.outcome = Some(outcome),
            }
        }
    }

    fn place_link(&self, item: &Item, original: &Original) -> Placing {
        let Some(ready) = self.placer.link(item, original)? else {
            return Ok(None);
        };
        self.placer.publish(item, &ready)?;
        Ok(Some(ready.placed))
    }

    fn finish(&self, mut group: Group) -> Vec<Member> {
        group.share.complete(self.job());
        group.members
    }
}
