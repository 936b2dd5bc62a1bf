//! Plans the mirror of one repository, and compares it with what its folder holds.

use artifact_transfer::{FillOptions, Record, Role, Tree, Update, UpdateOptions};
use repo_spec::{Kind, Repository};

use super::{
    deb,
    layout::Layout,
    options::{CloneOptions, Stamp},
    rollback, rpm,
};
use crate::{
    Error,
    catalog::{Catalog, Entry},
    closure::Selection,
    mirror::Mirror,
    upstream::{Indexes, Upstream},
};

/// Prepares the update of the mirror of the catalog's upstream at `position`.
pub(crate) fn prepare_update(
    mirror: &Mirror,
    catalog: &Catalog<'_>,
    selection: &Selection,
    position: usize,
    tree: &Tree,
    options: &CloneOptions,
) -> Result<Update, Error> {
    mirror.client.check_cancelled()?;
    let upstream = &catalog.upstreams[position];

    let entries = selection.entries_to_mirror(mirror, catalog, position);
    let is_whole = !mirror.is_subset() && !catalog.is_filtered[position];
    let mut layout = plan(mirror, upstream, &entries, is_whole, options)?;

    let record = layout.read_record(tree)?;
    if !options.allow_rollback {
        rollback::check_not_older(upstream, &record, &layout.root, &mirror.client)?;
    }
    rollback::remember_time(upstream, &mut layout);

    if layout.has_lost_record(&record) {
        mirror.client.warn(format_args!(
            "{} has indexes of {} and no record of its files in .distrokit; every file is checked, \
             and those that only earlier runs needed are never pruned",
            layout.root.display(),
            upstream.repository.name
        ));
    }

    // Pruning most of a mirror is refused, in case upstream is broken. But a lock means every
    // package that it leaves out, and so does a selection while upstream still offers at least half
    // of what the mirror has.
    let offered = catalog.offered[position];
    let is_cut_down_on_purpose =
        mirror.lock.is_some() || (entries.len() < offered && 2 * offered >= packages_in(&record));

    let fill = FillOptions::default()
        .with_workers(options.workers)
        .with_past_bad_files(true);
    let update_options = UpdateOptions::default()
        .with_fill(fill)
        .with_prune(options.prune)
        .with_force(options.force || is_cut_down_on_purpose)
        .with_index_grace(options.grace);

    let mut update = layout.into_update(tree, record, &update_options)?;
    if let Some(shard) = options.shard {
        update.limit_to_shard(shard);
    }
    Ok(update.with_client(&upstream.origin.client))
}

/// The number of package files that the mirror's indexes name.
fn packages_in(record: &Record) -> usize {
    let in_use = record
        .files()
        .iter()
        .filter(|file| file.role == Role::Content && file.retired.is_none());
    in_use.count()
}

fn plan(
    mirror: &Mirror,
    upstream: &Upstream,
    entries: &[&Entry<'_>],
    is_whole: bool,
    options: &CloneOptions,
) -> Result<Layout, Error> {
    let name = &upstream.repository.name;
    let stamp = &options.stamp;
    let mut layout = Layout::new(name, mirror.folder_of(&upstream.repository)?);

    let keeps_indexes = match &upstream.indexes {
        Indexes::Deb(suite) => {
            let plan = deb::SuitePlan {
                mirror,
                upstream,
                suite,
                is_whole,
            };
            plan.fill(entries, stamp, &mut layout)?;
            plan.keeps_indexes()
        }
        Indexes::Rpm(repodata) => {
            let plan = rpm::RepodataPlan {
                mirror,
                upstream,
                repodata,
                is_whole,
            };
            plan.fill(entries, stamp, &mut layout)?;
            plan.keeps_indexes()
        }
    };

    warn_of_signing(mirror, &upstream.repository, stamp, is_whole, keeps_indexes);
    Ok(layout)
}

/// Warns where the mirror is not signed or dated as the user may expect.
fn warn_of_signing(
    mirror: &Mirror,
    repository: &Repository,
    stamp: &Stamp,
    is_whole: bool,
    keeps_indexes: bool,
) {
    let name = &repository.name;

    if keeps_indexes && stamp.key.is_some() {
        mirror.client.warn(format_args!(
            "{name} is not signed with the given key: a whole mirror keeps upstream's indexes and \
             signatures; to get new, signed ones, name it under `repositories` in the requirements"
        ));
    }
    if stamp.valid_for.is_some() && (keeps_indexes || repository.kind == Kind::Rpm) {
        mirror.client.warn(format_args!(
            "{name} gets no end of validity, which only a new Release can have"
        ));
    }

    let is_filtered = !is_whole && !mirror.is_subset();
    if is_filtered && stamp.key.is_none() && repository.must_be_signed() {
        mirror.client.warn(format_args!(
            "{name} is filtered, so its mirror gets new indexes, without upstream's signature"
        ));
    }
}
