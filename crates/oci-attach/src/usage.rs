//! Finds out which manifests of a repository are in use, and by what.
//!
//! Composes share content. Anything that cannot be read is an error here, since a guess could cost
//! another compose its packages.

use std::collections::{BTreeMap, HashSet};

use artifact_types::Checksum;
use oci_registry::{Sealed, TagKind, Tags};
use productmd_model::DocumentKind;

use crate::{
    Error, PublishedCompose, artifact_type,
    graph::{self, NamedDigests},
};

/// The manifests that something uses, each with the manifests that it names.
pub(crate) type Manifests = BTreeMap<Checksum, Vec<Checksum>>;

/// What else is in the repository of a compose.
#[derive(Default)]
pub(crate) struct Neighbours {
    /// The tags that people gave the compose itself.
    pub(crate) own_tags: Vec<String>,
    /// All that other composes and artifacts use.
    pub(crate) used: Manifests,
    /// Indexes that only keep the compose's content from garbage collection, as release 0.1.0 made.
    pub(crate) own_indexes: Vec<Sealed>,
    /// The artifacts whose usage has been added. One may have several tags.
    visited: HashSet<Checksum>,
}

impl PublishedCompose {
    /// Lists the core, its referrers, and the content of both that is in this repository.
    pub(crate) fn manifests(&self, tags: &Tags) -> Result<Manifests, Error> {
        let mut manifests = Manifests::new();
        self.add_with_referrers(&mut manifests, &self.manifest, tags)?;

        // A published core links all its content. One that was only pushed names it in URLs.
        let mut named = NamedDigests::new();
        if graph::content_links(self.manifest.manifest()).is_empty() {
            graph::add_named(&mut named, &self.read_core(|_| true)?.compose)?;
        }
        for attached in self.list(artifact_type::is_metadata)? {
            graph::add_named_by(&mut named, &attached)?;
        }

        let mut digests: Vec<Checksum> = named.into_keys().collect();
        digests.retain(|digest| !manifests.contains_key(digest));
        for manifest in self.fetch_existing(&digests)? {
            self.add_with_content(&mut manifests, manifest)?;
        }
        Ok(manifests)
    }

    /// Reads every other tag of the repository. `of_compose` holds the manifests of this compose.
    pub(crate) fn neighbours(
        &self,
        of_compose: &Manifests,
        tags: &Tags,
    ) -> Result<Neighbours, Error> {
        let mut neighbours = Neighbours::default();

        let names: Vec<&str> = tags.of_kind(TagKind::Name).collect();
        let roots = graph::each(&names, |name| self.repository.tagged(name))?;
        for (name, root) in names.into_iter().zip(roots) {
            match root {
                Some(root) if root.digest() == self.manifest.digest() => {
                    neighbours.own_tags.push(name.to_owned());
                }
                Some(root) => self.add_usage(&mut neighbours, &root, tags)?,
                None => {}
            }
        }

        // A content tag that nothing above explains may be a compose that was pushed by its digest.
        let known = of_compose.keys().chain(neighbours.used.keys());
        let explained: HashSet<&str> = known.filter_map(|digest| tags.protecting(digest)).collect();
        let mut unexplained: Vec<&str> = tags.of_kind(TagKind::Content).collect();
        unexplained.retain(|tag| !explained.contains(tag));

        let roots = graph::each(&unexplained, |tag| self.repository.tagged(tag))?;
        for root in roots.into_iter().flatten() {
            if self.lists_only(&root, of_compose)? {
                neighbours.own_indexes.push(root);
            } else if is_compose(&root) || root.manifest().manifests().is_some() {
                self.add_usage(&mut neighbours, &root, tags)?;
            }
        }
        Ok(neighbours)
    }

    /// Whether `index` lists nothing but manifests of `of_compose`, and perhaps the one without files.
    fn lists_only(&self, index: &Sealed, of_compose: &Manifests) -> Result<bool, Error> {
        let Some(entries) = index.manifest().manifests() else {
            return Ok(false);
        };

        let mut others = entries
            .iter()
            .filter(|entry| !of_compose.contains_key(&entry.digest));
        match (others.next(), others.next()) {
            (None, _) => Ok(true),
            (Some(other), None) if !other.is_index() => {
                let fetched = self.fetch_existing(std::slice::from_ref(&other.digest))?;
                Ok(fetched
                    .iter()
                    .all(|sealed| sealed.manifest().layers().count() == 0))
            }
            _ => Ok(false),
        }
    }

    fn add_usage(
        &self,
        neighbours: &mut Neighbours,
        root: &Sealed,
        tags: &Tags,
    ) -> Result<(), Error> {
        if !neighbours.visited.insert(root.digest().clone()) {
            return Ok(());
        }
        if !is_compose(root) {
            return self.add_with_referrers(&mut neighbours.used, root, tags);
        }

        let reference = self.reference.sibling(root.digest());
        let other = Self::open(&self.registries, &reference)?;
        neighbours.used.extend(other.manifests(tags)?);
        Ok(())
    }

    fn add_with_referrers(
        &self,
        manifests: &mut Manifests,
        root: &Sealed,
        tags: &Tags,
    ) -> Result<(), Error> {
        self.add_with_content(manifests, root.clone())?;

        let mut indexes = Vec::new();
        for referrer in graph::referrers_below(&self.repository, root.digest(), tags)? {
            if referrer.descriptor.is_index() {
                indexes.push(referrer.descriptor.digest);
            } else {
                manifests.insert(referrer.descriptor.digest, vec![referrer.subject]);
            }
        }
        for index in self.fetch_existing(&indexes)? {
            self.add_with_content(manifests, index)?;
        }
        Ok(())
    }

    /// Only indexes are fetched, since the other manifests of the content name nothing.
    fn add_with_content(&self, manifests: &mut Manifests, root: Sealed) -> Result<(), Error> {
        let mut pending = vec![root];

        while let Some(sealed) = pending.pop() {
            let links = graph::content_links(sealed.manifest());
            let mut indexes = Vec::new();
            for link in &links {
                if manifests.contains_key(&link.digest) {
                    continue;
                }
                manifests.insert(link.digest.clone(), Vec::new());
                if link.is_index() {
                    indexes.push(link.digest.clone());
                }
            }

            let digests = links.iter().map(|link| link.digest.clone()).collect();
            manifests.insert(sealed.digest().clone(), digests);
            graph::check_count(manifests.len(), sealed.digest())?;
            pending.extend(self.fetch_existing(&indexes)?);
        }
        Ok(())
    }

    /// Fetches those of `digests` that are manifests in this repository.
    fn fetch_existing(&self, digests: &[Checksum]) -> Result<Vec<Sealed>, Error> {
        let fetched = graph::each(digests, |digest| match self.repository.manifest(digest) {
            Ok(manifest) => Ok(Some(manifest)),
            Err(error) if error.means_no_manifest() => Ok(None),
            Err(error) => Err(error),
        })?;
        Ok(fetched.into_iter().flatten().collect())
    }
}

/// Judges by the manifest alone, since opening a container image would unpack its layers.
fn is_compose(root: &Sealed) -> bool {
    let manifest = root.manifest();
    let mut titles = manifest.layers().filter_map(|layer| layer.title());

    manifest.artifact_type() == Some(artifact_type::COMPOSE)
        || titles.any(|title| title.ends_with(DocumentKind::ComposeInfo.file_name()))
}
