//! The `oci://` URL of a location. Unlike a reference that a user types, it must have a digest.

use std::{fmt, str::FromStr};

use artifact_types::{Algorithm, Checksum, redact_url};
use serde_json::Value;

use super::error::LocationError;
use crate::json::{FromJson, Place};

/// Content in a registry, pinned by its digest: `oci://registry/repository[:tag]@sha256:<hex>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct OciReference {
    registry: String,
    repository: String,
    tag: Option<String>,
    digest: Checksum,
}

impl OciReference {
    /// Returns the host, with its port if it has one.
    pub fn registry(&self) -> &str {
        &self.registry
    }

    /// Returns the name in the registry, such as `fedora/rpms`.
    pub fn repository(&self) -> &str {
        &self.repository
    }

    /// Returns the tag. It is a label for people, and the digest decides what is fetched.
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    /// Returns the digest, which is that of a manifest or of a blob.
    pub fn digest(&self) -> &Checksum {
        &self.digest
    }

    fn parse(url: &str) -> Option<Self> {
        let (name, digits) = url.strip_prefix("oci://")?.split_once("@sha256:")?;
        let (registry, name) = name.split_once('/')?;
        let (repository, tag) = match name.split_once(':') {
            Some((repository, tag)) => (repository, Some(tag)),
            None => (name, None),
        };

        let is_valid = is_made_of(registry, b".-_:[]")
            && repository.split('/').all(is_repository_component)
            && tag.is_none_or(is_tag);
        if !is_valid {
            return None;
        }

        Some(Self {
            registry: registry.to_owned(),
            repository: repository.to_owned(),
            tag: tag.map(str::to_owned),
            digest: Checksum::from_hex(Algorithm::Sha256, digits).ok()?,
        })
    }
}

/// Tells whether `text` is not empty, and has only letters, digits and `punctuation`.
fn is_made_of(text: &str, punctuation: &[u8]) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || punctuation.contains(&byte);
    !text.is_empty() && text.bytes().all(is_allowed)
}

/// A component goes into the path of a request, where `..` must not appear.
fn is_repository_component(text: &str) -> bool {
    is_made_of(text, b"._-") && !text.starts_with('.')
}

/// This is lenient, because templates put file names into tags, and a tag is never sent.
fn is_tag(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| c == '@' || c.is_ascii_control())
}

impl FromStr for OciReference {
    type Err = LocationError;

    fn from_str(url: &str) -> Result<Self, Self::Err> {
        Self::parse(url).ok_or_else(|| LocationError::BadOciReference(redact_url(url)))
    }
}

impl FromJson for OciReference {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        place.accept(String::from_json(value, place)?.parse())
    }
}

impl fmt::Display for OciReference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "oci://{}/{}", self.registry, self.repository)?;
        if let Some(tag) = &self.tag {
            write!(formatter, ":{tag}")?;
        }
        write!(formatter, "@{}", self.digest)
    }
}
