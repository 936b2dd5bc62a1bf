//! Finds what belongs to a compose in a registry, for copying or deleting it.

use std::collections::{BTreeMap, HashSet};

use artifact_transfer::parallel_map;
use artifact_types::Checksum;
use oci_registry::{Descriptor, Manifest, Reference, Repository, Tags};
use productmd_model::{Attachment, Compose, Target};

use crate::{Error, attached::Attached};

/// The client decides how many of these requests a registry gets at once.
const WORKERS: usize = 64;

/// A compose of 200,000 packages has about 1,500 manifests.
const MAX_MANIFESTS: usize = 100_000;

/// One entry of a subject's list of referrers.
pub(crate) struct Referrer {
    pub(crate) subject: Checksum,
    pub(crate) descriptor: Descriptor,
}

/// A digest that the metadata names.
pub(crate) struct Named {
    /// Where the metadata says that it is.
    pub(crate) origin: Reference,
    /// Whether the location is a repository, whose files another file lists.
    pub(crate) is_repository: bool,
}

pub(crate) type NamedDigests = BTreeMap<Checksum, Named>;

/// Applies `work` to all items side by side, and fails with the first error.
pub(crate) fn each<T: Sync, R: Send, E: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    parallel_map(items, WORKERS, work).into_iter().collect()
}

/// Keeps a registry that makes up manifests from keeping a walk busy for ever.
pub(crate) fn check_count(count: usize, root: &Checksum) -> Result<(), Error> {
    if count <= MAX_MANIFESTS {
        return Ok(());
    }
    Err(Error::Registry(oci_registry::Error::Malformed {
        name: root.to_string(),
        cause: format!("it leads to more than the limit of {MAX_MANIFESTS} manifests"),
    }))
}

/// Lists the referrers of `root`, and theirs, each after its subject.
pub(crate) fn referrers_below(
    repository: &Repository,
    root: &Checksum,
    tags: &Tags,
) -> Result<Vec<Referrer>, Error> {
    let mut found = Vec::new();
    let mut seen = HashSet::from([root.clone()]);

    // The first listing is the one that readers make, and must miss nothing that they see.
    let mut subjects = vec![root.clone()];
    let mut listings = vec![repository.referrers(root, None)?];

    while !subjects.is_empty() {
        let mut next_subjects = Vec::new();
        for (subject, listing) in subjects.iter().zip(listings) {
            for descriptor in listing {
                if seen.insert(descriptor.digest.clone()) {
                    next_subjects.push(descriptor.digest.clone());
                    let subject = subject.clone();
                    found.push(Referrer {
                        subject,
                        descriptor,
                    });
                }
            }
        }

        check_count(found.len(), root)?;
        listings = repository.referrers_of_each(&next_subjects, tags)?;
        subjects = next_subjects;
    }
    Ok(found)
}

/// Returns the manifests that are content of `manifest`: the entries of an index, and the chain of
/// indexes that starts at its subject. Any other subject is a compose, and no content.
pub(crate) fn content_links(manifest: &Manifest) -> Vec<&Descriptor> {
    let mut links = Vec::new();
    if let Some(subject) = manifest.subject()
        && subject.is_index()
    {
        links.push(subject);
    }
    links.extend(manifest.manifests().unwrap_or_default());
    links
}

/// Adds the digests of the `oci://` locations in `compose`.
pub(crate) fn add_named(named: &mut NamedDigests, compose: &Compose) -> Result<(), Error> {
    for artifact in compose.artifacts() {
        let Target::Oci(reference) = artifact.location.target() else {
            continue;
        };
        let digest = reference.digest();

        if let Some(known) = named.get_mut(digest) {
            known.is_repository |= artifact.is_repository();
            continue;
        }
        let origin = format!(
            "{}/{}@{digest}",
            reference.registry(),
            reference.repository()
        );
        let entry = Named {
            origin: origin.parse()?,
            is_repository: artifact.is_repository(),
        };
        named.insert(digest.clone(), entry);
    }
    Ok(())
}

/// Does [`add_named`] for the metadata in an attachment.
pub(crate) fn add_named_by(named: &mut NamedDigests, attached: &Attached) -> Result<(), Error> {
    for file in attached.valid_files() {
        if let Attachment::Metadata(compose) = &file.content {
            add_named(named, compose)?;
        }
    }
    Ok(())
}

/// Orders the keys of `links` so that each comes after those that it links to.
pub(crate) fn linked_first(links: &BTreeMap<Checksum, Vec<Checksum>>) -> Vec<Checksum> {
    let mut order = Vec::new();
    let mut entered = HashSet::new();

    for root in links.keys() {
        if !entered.insert(root) {
            continue;
        }

        // A chain of indexes may be too long for recursion.
        let mut path = vec![(root, links[root].iter())];
        while let Some((digest, remaining)) = path.last_mut() {
            match remaining.find(|link| links.contains_key(link) && entered.insert(link)) {
                Some(link) => path.push((link, links[link].iter())),
                None => {
                    order.push(digest.clone());
                    path.pop();
                }
            }
        }
    }
    order
}
