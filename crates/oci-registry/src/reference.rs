use std::{fmt, str::FromStr};

use artifact_types::{Algorithm, Checksum};

use crate::Error;

/// A manifest in a registry: `oci://host/name:tag`, `oci://host/name@digest`, or both. The scheme is optional.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reference {
    registry: String,
    repository: String,
    tag: Option<String>,
    digest: Option<Checksum>,
}

impl Reference {
    /// The host, with its port if it has one.
    pub fn registry(&self) -> &str {
        &self.registry
    }

    /// The name in the registry.
    pub fn repository(&self) -> &str {
        &self.repository
    }

    /// The tag. A digest overrules it.
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    /// The digest.
    pub fn digest(&self) -> Option<&Checksum> {
        self.digest.as_ref()
    }

    /// This reference, fixed to `digest`.
    #[must_use]
    pub fn pinned(&self, digest: &Checksum) -> Self {
        Self {
            digest: Some(digest.clone()),
            ..self.clone()
        }
    }

    /// Other content in the same repository.
    #[must_use]
    pub fn sibling(&self, digest: &Checksum) -> Self {
        Self {
            tag: None,
            ..self.pinned(digest)
        }
    }

    fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.strip_prefix("oci://").unwrap_or(text);
        if text.contains("://") {
            return Err("it has another scheme");
        }
        let (registry, rest) = text
            .split_once('/')
            .ok_or("it has no name after the host")?;
        let (name, digest) = rest
            .split_once('@')
            .map_or((rest, None), |(name, digest)| (name, Some(digest)));
        let (repository, tag) = name
            .split_once(':')
            .map_or((name, None), |(name, tag)| (name, Some(tag)));
        let digest = digest
            .map(|text| parse_digest(text).ok_or("its digest is not a whole sha256 or sha512"))
            .transpose()?;
        let is_made_of = |text: &str, others: &str| {
            !text.is_empty()
                && text
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || others.contains(c))
        };
        let is_component = |part: &str| {
            is_made_of(part, "._-")
                && part.starts_with(char::is_alphanumeric)
                && !part.contains(char::is_uppercase)
        };
        if !is_made_of(registry, ".-_:[]") {
            Err("its host is not valid")
        } else if !repository.split('/').all(is_component) {
            Err("a name has lower-case letters, digits and . _ - /")
        } else if !tag.is_none_or(|tag| {
            is_made_of(tag, "._-") && tag.len() <= 128 && !tag.starts_with(['.', '-'])
        }) {
            Err("a tag has up to 128 letters, digits and . _ -")
        } else if tag.is_none() && digest.is_none() {
            Err("it has neither a tag nor a digest")
        } else {
            Ok(Self {
                registry: registry.to_owned(),
                repository: repository.to_owned(),
                tag: tag.map(str::to_owned),
                digest,
            })
        }
    }
}

/// The image specification registers only these two algorithms.
pub(crate) fn parse_digest(text: &str) -> Option<Checksum> {
    text.parse().ok().filter(|digest: &Checksum| {
        matches!(digest.algorithm(), Algorithm::Sha256 | Algorithm::Sha512)
    })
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
        self.tag
            .iter()
            .try_for_each(|tag| write!(formatter, ":{tag}"))?;
        self.digest
            .iter()
            .try_for_each(|digest| write!(formatter, "@{digest}"))
    }
}
