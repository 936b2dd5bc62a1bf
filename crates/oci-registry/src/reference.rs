//! Parses and prints the names of manifests.

use std::{borrow::Cow, fmt, str::FromStr};

use artifact_types::{Algorithm, Checksum};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Error;

const MAX_TAG_LENGTH: usize = 128;
const TAG_RULE: &str = "a tag has up to 128 letters, digits and . _ -";

/// The name of a manifest in a registry: `oci://host/name:tag`, `oci://host/name@digest`, or both
/// together. The scheme is optional.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reference {
    registry: String,
    repository: String,
    tag: Option<String>,
    digest: Option<Checksum>,
}

impl Reference {
    /// Returns the host, with its port if it has one.
    pub fn registry(&self) -> &str {
        &self.registry
    }

    /// Returns the repository's name in the registry, such as `team/compose`.
    pub fn repository(&self) -> &str {
        &self.repository
    }

    /// Returns the tag. If there is a digest too, the digest decides which manifest is meant.
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    /// Returns the digest, if the reference is pinned to one.
    pub fn digest(&self) -> Option<&Checksum> {
        self.digest.as_ref()
    }

    /// Returns this reference pinned to `digest`. The tag is kept.
    #[must_use]
    pub fn pinned(&self, digest: &Checksum) -> Self {
        Self {
            digest: Some(digest.clone()),
            ..self.clone()
        }
    }

    /// Returns a reference to other content in the same repository, without a tag.
    #[must_use]
    pub fn sibling(&self, digest: &Checksum) -> Self {
        Self {
            tag: None,
            ..self.pinned(digest)
        }
    }

    /// Returns a reference to `tag` in the same repository, without a digest.
    ///
    /// # Errors
    ///
    /// Gives [`Error::BadReference`] if `tag` is no valid tag.
    pub fn with_tag(&self, tag: &str) -> Result<Self, Error> {
        if !is_tag(tag) {
            return Err(Error::BadReference {
                found: format!("{}/{}:{tag}", self.registry, self.repository),
                cause: TAG_RULE,
            });
        }
        Ok(Self {
            tag: Some(tag.to_owned()),
            digest: None,
            ..self.clone()
        })
    }

    /// Tells whether `other` names the same repository of the same registry.
    pub(crate) fn has_repository_of(&self, other: &Self) -> bool {
        self.registry == other.registry && self.repository == other.repository
    }

    fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.strip_prefix("oci://").unwrap_or(text);
        if text.contains("://") {
            return Err("it has another scheme");
        }

        // The host and the digest have colons too, so both come off before the tag is looked for.
        let (registry, rest) = text
            .split_once('/')
            .ok_or("it has no name after the host")?;
        let (name, digest) = split_suffix(rest, '@');
        let (repository, tag) = split_suffix(name, ':');

        let digest = match digest {
            Some(text) => {
                Some(parse_digest(text).ok_or("its digest is not a whole sha256 or sha512")?)
            }
            None => None,
        };
        if !is_alphanumeric_or(registry, ".-_:[]") {
            return Err("its host is not valid");
        }
        if !repository.split('/').all(is_name_component) {
            return Err("a name has lower-case letters, digits and . _ - /");
        }
        if tag.is_some_and(|tag| !is_tag(tag)) {
            return Err(TAG_RULE);
        }
        if tag.is_none() && digest.is_none() {
            return Err("it has neither a tag nor a digest");
        }

        Ok(Self {
            registry: registry.to_owned(),
            repository: repository.to_owned(),
            tag: tag.map(str::to_owned),
            digest,
        })
    }
}

/// Splits off what follows `separator`, if that occurs.
fn split_suffix(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.split_once(separator) {
        Some((start, suffix)) => (start, Some(suffix)),
        None => (text, None),
    }
}

fn is_alphanumeric_or(text: &str, punctuation: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || punctuation.contains(c);
    !text.is_empty() && text.chars().all(is_allowed)
}

fn is_name_component(component: &str) -> bool {
    // The rule for the first character also keeps `..` out of the URL.
    is_alphanumeric_or(component, "._-")
        && component.starts_with(char::is_alphanumeric)
        && !component.contains(char::is_uppercase)
}

fn is_tag(tag: &str) -> bool {
    is_alphanumeric_or(tag, "._-") && tag.len() <= MAX_TAG_LENGTH && !tag.starts_with(['.', '-'])
}

/// Parses a digest in one of the two algorithms that the image specification registers.
pub(crate) fn parse_digest(text: &str) -> Option<Checksum> {
    let digest: Checksum = text.parse().ok()?;
    match digest.algorithm() {
        Algorithm::Sha256 | Algorithm::Sha512 => Some(digest),
        _ => None,
    }
}

impl FromStr for Reference {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::parse(text).map_err(|cause| Error::BadReference {
            // A login before the host is not valid, and must not be shown either.
            found: artifact_types::redact_url(text),
            cause,
        })
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "oci://{}/{}", self.registry, self.repository)?;
        if let Some(tag) = &self.tag {
            write!(formatter, ":{tag}")?;
        }
        if let Some(digest) = &self.digest {
            write!(formatter, "@{digest}")?;
        }
        Ok(())
    }
}

impl Serialize for Reference {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Reference {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(de::Error::custom)
    }
}

impl JsonSchema for Reference {
    fn schema_name() -> Cow<'static, str> {
        "Reference".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let description =
            "A manifest in a registry: oci://host/name:tag or oci://host/name@digest.";

        let mut schema = String::json_schema(generator);
        schema.insert("description".to_owned(), description.into());
        schema
    }
}
