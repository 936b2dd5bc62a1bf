//! Settles paths that an index lists with two checksums.
//!
//! That happens when a package is uploaded twice and the index is only added to. The server has one
//! of the two files, and clients that pick the other entry fail upstream as well.

use std::collections::{HashMap, HashSet};

use artifact_transfer::{Expected, Item, Source};

use crate::{
    Error,
    catalog::{Catalog, Detail, Id},
    output::files_of,
};

/// Takes the entries out of the catalog that do not describe the file which is served.
pub(crate) fn drop_stale_twins(catalog: &mut Catalog<'_>) -> Result<(), Error> {
    let mut stale = HashSet::new();
    for ids in sharing_a_path(catalog) {
        let upstream = &catalog.upstreams[catalog.entries[ids[0]].upstream];
        let mut twins = Vec::new();
        for id in ids {
            let files = files_of(upstream, &catalog.entries[id])?;
            twins.extend(files.into_iter().map(|item| (id, item)));
        }

        // A package for all arches is in the index of each, with one checksum.
        let checksum = &twins[0].1.expected.checksum;
        if twins
            .iter()
            .any(|(_, item)| item.expected.checksum != *checksum)
        {
            stale.extend(not_served(&twins, catalog)?);
        }
    }

    if !stale.is_empty() {
        // Upstream's indexes are as good for the mirror as they are for upstream.
        let is_filtered = catalog.is_filtered.clone();
        catalog.filter(|id, _| !stale.contains(&id));
        catalog.is_filtered = is_filtered;
    }
    Ok(())
}

fn sharing_a_path(catalog: &Catalog<'_>) -> Vec<Vec<Id>> {
    let mut first_with_path = HashMap::with_capacity(catalog.entries.len());
    let mut groups: HashMap<Id, Vec<Id>> = HashMap::new();

    for (id, entry) in catalog.entries.iter().enumerate() {
        let path = match entry.detail {
            Detail::Deb { stanza, .. } => stanza.get("Filename"),
            Detail::Rpm(package) => Some(package.file.href.as_str()),
        };
        if path.is_none() || !catalog.repository_of(id).copy {
            continue;
        }

        let first = *first_with_path.entry((entry.upstream, path)).or_insert(id);
        if first != id {
            groups.entry(first).or_insert_with(|| vec![first]).push(id);
        }
    }
    groups.into_values().collect()
}

fn not_served(twins: &[(Id, Item)], catalog: &Catalog<'_>) -> Result<Vec<Id>, Error> {
    let (first_id, first) = &twins[0];
    let upstream = &catalog.upstreams[catalog.entries[*first_id].upstream];
    let client = &upstream.origin.client;

    let mut served = None;
    match client.open(&first.source, &Expected::default()) {
        Ok(file) => {
            let content = Source::file(first.path.as_str(), file);
            let mut checksums = twins.iter().map(|(_, item)| &item.expected.checksum);
            served = checksums.find(|&checksum| {
                let expected = Expected::new(None, checksum.clone());
                client.measure(&content, &expected).is_ok()
            });
        }
        Err(error) if error.means_absent() => {}
        Err(error) => return Err(error.into()),
    }

    if served.is_some() {
        client.warn(format_args!(
            "{} lists {} with several checksums; the file that it serves is mirrored",
            upstream.repository.name, first.path
        ));
    }
    // If none fits, one entry stays, and fetching its file reports what is wrong.
    let kept = served.unwrap_or(&first.expected.checksum);
    let others = twins
        .iter()
        .filter(|(_, item)| item.expected.checksum != *kept);
    Ok(others.map(|(id, _)| *id).collect())
}
