//! Settles paths that an index lists with two checksums.
//!
//! That happens when a package is uploaded twice and the index is only added to. The server has one
//! of the two files, and clients that pick the other entry fail upstream as well.

use std::collections::{HashMap, HashSet};

use artifact_transfer::{Client, Expected, Item, Source};
use artifact_types::Checksum;

use crate::{
    Error,
    catalog::{Catalog, Detail, Id},
    output::files_of,
    upstream::Upstream,
};

/// The file that one entry of an index describes.
struct Listing {
    id: Id,
    file: Item,
}

/// Takes the entries out of the catalog that do not describe the file which is served.
pub(crate) fn drop_stale_duplicates(catalog: &mut Catalog<'_>) -> Result<(), Error> {
    let mut stale = HashSet::new();
    for ids in sharing_a_path(catalog) {
        let upstream = catalog.upstream_of(ids[0]);

        let mut listings = Vec::new();
        for id in ids {
            for file in files_of(upstream, &catalog.entries[id])? {
                listings.push(Listing { id, file });
            }
        }
        stale.extend(stale_among(&listings, upstream)?);
    }

    catalog.remove_stale(&stale);
    Ok(())
}

/// The groups of two or more entries that one repository lists under the same path.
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

/// The entries among `listings` of one path whose checksum is not that of the served file.
fn stale_among(listings: &[Listing], upstream: &Upstream) -> Result<Vec<Id>, Error> {
    // A package for all arches is in the index of each, with one checksum.
    let first = &listings[0];
    if listings
        .iter()
        .all(|other| other.checksum() == first.checksum())
    {
        return Ok(Vec::new());
    }

    let client = &upstream.origin.client;
    let kept = match find_served(listings, client)? {
        Some(served) => {
            client.warn(format_args!(
                "{} lists {} with several checksums; the file that it serves is mirrored",
                upstream.repository.name, first.file.path
            ));
            served
        }
        // One entry stays, and fetching its file reports what is wrong.
        None => first,
    };

    Ok(listings
        .iter()
        .filter(|other| other.checksum() != kept.checksum())
        .map(|other| other.id)
        .collect())
}

/// Downloads the file once, and finds the listing whose checksum it has.
fn find_served<'a>(listings: &'a [Listing], client: &Client) -> Result<Option<&'a Listing>, Error> {
    let item = &listings[0].file;
    let content = match client.open(&item.source, &Expected::default()) {
        Ok(file) => Source::file(item.path.as_str(), file),
        Err(error) if error.means_absent() => return Ok(None),
        Err(error) => return Err(error.into()),
    };

    for listing in listings {
        let expected = Expected::new(None, listing.checksum().cloned());
        if client.measure(&content, &expected).is_ok() {
            return Ok(Some(listing));
        }
    }
    Ok(None)
}

impl Listing {
    fn checksum(&self) -> Option<&Checksum> {
        self.file.expected.checksum.as_ref()
    }
}
