use std::{fmt, str::FromStr};

use artifact_types::{Algorithm, Checksum};

use super::LocationError;

/// Content in a registry, pinned by its digest: `oci://registry/repository[:tag]@sha256:<hex>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct OciReference {
    registry: String,
    repository: String,
    tag: Option<String>,
    digest: Checksum,
}

impl OciReference {
    /// The host, with its port if it has one.
    pub fn registry(&self) -> &str {
        &self.registry
    }

    /// The name in the registry, such as `fedora/rpms`.
    pub fn repository(&self) -> &str {
        &self.repository
    }

    /// The tag. It is a label for people: the digest decides what is fetched.
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    /// The digest of a manifest or a blob.
    pub fn digest(&self) -> &Checksum {
        &self.digest
    }

    fn parse(url: &str) -> Option<Self> {
        let (name, digits) = url.strip_prefix("oci://")?.split_once("@sha256:")?;
        let (registry, name) = name.split_once('/')?;
        let (repository, tag) = name
            .split_once(':')
            .map_or((name, None), |(name, tag)| (name, Some(tag)));
        let is_word = |text: &str, others: &[u8]| {
            !text.is_empty()
                && text
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || others.contains(&byte))
        };
        let is_valid = is_word(registry, b".-_:[]")
            && repository.split('/').all(|part| is_word(part, b"._-") && !part.starts_with('.'))
            // Templates put file names into tags, and a tag is never sent.
            && tag.is_none_or(|tag| !tag.is_empty() && !tag.contains(|c: char| c == '@' || c.is_ascii_control()));
        is_valid.then_some(Self {
            registry: registry.to_owned(),
            repository: repository.to_owned(),
            tag: tag.map(str::to_owned),
            digest: Checksum::from_hex(Algorithm::Sha256, digits).ok()?,
        })
    }
}

impl FromStr for OciReference {
    type Err = LocationError;

    fn from_str(url: &str) -> Result<Self, Self::Err> {
        Self::parse(url)
            .ok_or_else(|| LocationError::BadOciReference(artifact_types::redact_url(url)))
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
