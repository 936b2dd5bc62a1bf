//! Gives a compose a further tag, which may move.

use oci_registry::TagKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, PublishedCompose};

/// A tag that has been set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TagReport {
    /// The reference with the new tag, and its digest.
    pub reference: String,
    /// The digest of the core.
    pub digest: String,
    /// The digest that the tag named before, if it was there.
    pub previous: Option<String>,
}

impl PublishedCompose {
    /// Makes the tag `name` in the same repository name this compose, whatever it named before.
    ///
    /// # Errors
    ///
    /// Gives [`Error::ReservedTag`] for a name of the form that content and referrers have, and
    /// [`Error::Registry`] if `name` is no valid tag or the registry fails or refuses.
    pub fn tag(&self, name: &str) -> Result<TagReport, Error> {
        let reference = self.reference.with_tag(name)?;
        if TagKind::of(name) != TagKind::Name {
            return Err(Error::ReservedTag {
                tag: name.to_owned(),
            });
        }

        let repository = self.registries.for_push(&reference);
        let previous = repository
            .tagged(name)?
            .map(|sealed| sealed.digest().clone());
        let digest = self.manifest.digest();
        if previous.as_ref() != Some(digest) {
            repository.push_manifest(&self.manifest, Some(name))?;
        }

        Ok(TagReport {
            reference: reference.pinned(digest).to_string(),
            digest: digest.to_string(),
            previous: previous.map(|digest| digest.to_string()),
        })
    }
}
