//! Lists the tags of a repository.

use std::collections::BTreeSet;

use artifact_types::Checksum;
use serde::Deserialize;

use crate::{Error, Repository, TagKind, tag_names};

#[derive(Deserialize)]
struct TagPage {
    /// The key may be null, but must be there: any other JSON must not pass for an empty list.
    #[serde(deserialize_with = "Option::deserialize")]
    tags: Option<Vec<String>>,
}

/// The tags that a repository had when it was asked.
#[derive(Clone, Debug, Default)]
pub struct Tags(BTreeSet<String>);

impl Tags {
    /// Returns the tags of one kind, sorted.
    pub fn of_kind(&self, kind: TagKind) -> impl Iterator<Item = &str> {
        let tags = self.0.iter().map(String::as_str);
        tags.filter(move |tag| TagKind::of(tag) == kind)
    }

    /// Returns the tags that are made from the digest of `subject` to say something about it.
    pub fn about(&self, subject: &Checksum) -> impl Iterator<Item = &str> {
        let prefix = tag_names::referrers_index(subject);
        let tags = self.0.range(prefix.clone()..).map(String::as_str);
        tags.take_while(move |tag| tag.starts_with(&prefix))
    }

    /// Returns the tag that keeps `manifest` from garbage collection, if it has one.
    pub fn protecting(&self, manifest: &Checksum) -> Option<&str> {
        self.0
            .get(&tag_names::content(manifest))
            .map(String::as_str)
    }

    /// Returns the tag that lists `referrer` under `subject`, if it has one.
    pub fn listing(&self, subject: &Checksum, referrer: &Checksum) -> Option<&str> {
        self.0
            .get(&tag_names::referrer(subject, referrer))
            .map(String::as_str)
    }

    pub(crate) fn contains(&self, tag: &str) -> bool {
        self.0.contains(tag)
    }
}

impl Repository {
    /// Lists all tags. Returns `None` if the registry has no such listing, or no such repository.
    ///
    /// # Errors
    ///
    /// Fails if any part of the listing cannot be read.
    pub fn tags(&self) -> Result<Option<Tags>, Error> {
        let mut tags = BTreeSet::new();
        let has_listing = self.each_page("tags/list", &[404, 405], |reply| {
            let page: TagPage = serde_json::from_slice(&reply.body).map_err(|error| {
                Error::malformed(self.name(""), format!("not a list of tags: {error}"))
            })?;

            tags.extend(page.tags.unwrap_or_default());
            Ok(())
        })?;

        Ok(has_listing.then_some(Tags(tags)))
    }
}
