//! Plans the mirrors of all repositories, and then writes them one by one.

use super::{deb, layout::Layout, options::CloneOptions, rpm};
use crate::{
    CloneReport, Error,
    catalog::{Catalog, Entry},
    closure::Selection,
    mirror::Mirror,
    upstream::{Indexes, Upstream},
};

pub(crate) fn clone_all(
    mirror: &Mirror,
    catalog: &Catalog<'_>,
    selection: &Selection,
    options: &CloneOptions,
) -> Result<Vec<CloneReport>, Error> {
    // Everything is planned first, so that a fault in one index stops the run before anything is
    // written.
    let mut layouts = Vec::new();
    for (position, upstream) in catalog.upstreams.iter().enumerate() {
        mirror.client.check_cancelled()?;

        let is_from_upstream = |entry: &&Entry<'_>| entry.upstream == position;
        let entries: Vec<&Entry<'_>> = if mirror.requirements.is_some() {
            let selected = selection.ids().map(|id| &catalog.entries[id]);
            selected.filter(is_from_upstream).collect()
        } else {
            // Upstream's indexes are kept, so all that they name must be there, whatever its arch.
            catalog.entries.iter().filter(is_from_upstream).collect()
        };
        layouts.push(plan(mirror, upstream, &entries, options)?);
    }

    let mut reports = Vec::new();
    for layout in layouts {
        mirror.client.check_cancelled()?;
        tracing::info!(folder = %layout.root.display(), "writing a mirror");
        reports.push(match options.shard {
            Some(shard) => layout.apply_shard(shard, options, &mirror.client)?,
            None => layout.apply(options, &mirror.client)?,
        });
    }
    Ok(reports)
}

fn plan(
    mirror: &Mirror,
    upstream: &Upstream,
    entries: &[&Entry<'_>],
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
            };
            plan.fill(entries, stamp, &mut layout)?;
            plan.keeps_indexes()
        }
        Indexes::Rpm(repodata) => {
            let plan = rpm::RepodataPlan {
                mirror,
                upstream,
                repodata,
            };
            plan.fill(entries, stamp, &mut layout)?;
            plan.keeps_indexes()
        }
    };

    if keeps_indexes && stamp.key.is_some() {
        mirror.client.warn(format_args!(
            "{name} is not signed with the given key: a whole mirror keeps upstream's indexes and \
             signatures; to get new, signed ones, name it under `repositories` in the requirements"
        ));
    }
    if layout.has_lost_its_ledger()? {
        mirror.client.warn(format_args!(
            "{} has indexes of {name} and no record of its files in .repo-spec; every file is \
             checked, and those that only earlier runs needed are never pruned",
            layout.root.display()
        ));
    }
    Ok(layout)
}
