//! Image manifests and indexes, as far as artifacts use them.

use std::collections::BTreeMap;

use artifact_transfer::Expected;
use artifact_types::{Algorithm, Checksum};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Blob, Error, reference::parse_digest};

pub(crate) const IMAGE_MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
pub(crate) const IMAGE_INDEX: &str = "application/vnd.oci.image.index.v1+json";
pub(crate) const EMPTY: &str = "application/vnd.oci.empty.v1+json";
const TITLE: &str = "org.opencontainers.image.title";

/// What is known of a blob or a manifest without fetching it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Descriptor {
    /// What kind of bytes it is.
    #[serde(default, deserialize_with = "or_default")]
    pub media_type: String,
    /// Its digest.
    #[serde(serialize_with = "write_digest", deserialize_with = "read_digest")]
    pub digest: Checksum,
    /// Its size in bytes.
    pub size: u64,
    /// What kind of artifact it is, if it is a manifest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub artifact_type: Option<String>,
    /// Its annotations.
    #[serde(
        default,
        skip_serializing_if = "BTreeMap::is_empty",
        deserialize_with = "or_default"
    )]
    pub annotations: BTreeMap<String, String>,
}

impl Descriptor {
    /// A layer that holds one file as it is.
    pub fn file(title: &str, media_type: &str, digest: Checksum, size: u64) -> Self {
        let annotations = [(TITLE.to_owned(), title.to_owned())].into();
        Self {
            media_type: media_type.to_owned(),
            digest,
            size,
            artifact_type: None,
            annotations,
        }
    }

    /// The name of its file.
    pub fn title(&self) -> Option<&str> {
        self.annotations.get(TITLE).map(String::as_str)
    }

    /// What its bytes must be.
    pub fn expected(&self) -> Expected {
        Expected::new(Some(self.size), Some(self.digest.clone()))
    }
}

/// An image manifest, which has layers, or an index, which has manifests.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    #[serde(default)]
    schema_version: u8,
    #[serde(default)]
    media_type: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    artifact_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    config: Option<Descriptor>,
    #[serde(skip_serializing_if = "Option::is_none")]
    layers: Option<Vec<Descriptor>>,
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        deserialize_with = "present"
    )]
    manifests: Option<Vec<Descriptor>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<Descriptor>,
    #[serde(
        default,
        skip_serializing_if = "BTreeMap::is_empty",
        deserialize_with = "or_default"
    )]
    annotations: BTreeMap<String, String>,
}

impl Manifest {
    /// The most bytes that every registry takes for a manifest.
    pub const LARGEST: usize = 4_000_000;

    /// An artifact with the empty config. It has no time in it, so the same files give the same digest.
    pub fn artifact(artifact_type: &str, layers: Vec<Descriptor>) -> Self {
        Self {
            schema_version: 2,
            media_type: IMAGE_MANIFEST.to_owned(),
            artifact_type: Some(artifact_type.to_owned()),
            config: Some(Blob::empty().descriptor),
            layers: Some(layers),
            ..Self::default()
        }
    }

    /// As few artifacts as hold `layers`, in their order, without one that is larger than [`LARGEST`](Self::LARGEST).
    pub fn artifacts(artifact_type: &str, layers: Vec<Descriptor>) -> Vec<Self> {
        split(layers)
            .into_iter()
            .map(|layers| Self::artifact(artifact_type, layers))
            .collect()
    }

    /// An index of other manifests.
    pub fn index(manifests: Vec<Descriptor>) -> Self {
        Self {
            schema_version: 2,
            media_type: IMAGE_INDEX.to_owned(),
            manifests: Some(manifests),
            ..Self::default()
        }
    }

    /// As few indexes as hold `manifests`, without one that is larger than [`LARGEST`](Self::LARGEST).
    pub fn indexes(manifests: Vec<Descriptor>) -> Vec<Self> {
        split(manifests).into_iter().map(Self::index).collect()
    }

    /// Makes it a referrer of `subject`.
    #[must_use]
    pub fn about(self, subject: &Sealed) -> Self {
        Self {
            subject: Some(Descriptor {
                artifact_type: None,
                annotations: BTreeMap::new(),
                ..subject.descriptor()
            }),
            ..self
        }
    }

    /// What kind of artifact it is: its own word, or else the media type of its config.
    pub fn artifact_type(&self) -> Option<&str> {
        self.artifact_type
            .as_deref()
            .filter(|own| !own.is_empty())
            .or(self.config.as_ref().map(|config| &*config.media_type))
    }

    /// Its layers, without the placeholder of an artifact that has no file.
    pub fn layers(&self) -> impl Iterator<Item = &Descriptor> {
        self.layers
            .iter()
            .flatten()
            .filter(|layer| layer.media_type != EMPTY)
    }

    /// The manifests that it lists, if it is an index.
    pub fn manifests(&self) -> Option<&[Descriptor]> {
        self.manifests.as_deref()
    }

    /// The manifest that it refers to.
    pub fn subject(&self) -> Option<&Descriptor> {
        self.subject.as_ref()
    }

    /// Fixes its bytes, and with them its digest.
    pub fn seal(self) -> Sealed {
        let bytes = to_json(&self);
        Sealed {
            digest: Checksum::of(Algorithm::Sha256, &bytes),
            bytes,
            manifest: self,
        }
    }
}

fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("these types have only text as keys")
}

fn split(descriptors: Vec<Descriptor>) -> Vec<Vec<Descriptor>> {
    const ROOM: usize = Manifest::LARGEST - 4096;
    let (mut parts, mut used) = (Vec::<Vec<Descriptor>>::new(), 0);
    for descriptor in descriptors {
        let length = to_json(&descriptor).len() + 1;
        match parts.last_mut().filter(|_| used + length <= ROOM) {
            Some(part) => part.push(descriptor),
            None => {
                parts.push(vec![descriptor]);
                used = 0;
            }
        }
        used += length;
    }
    parts
}

/// A manifest with the exact bytes that its digest is of.
#[derive(Clone, Debug)]
pub struct Sealed {
    manifest: Manifest,
    pub(crate) bytes: Vec<u8>,
    digest: Checksum,
}

impl Sealed {
    pub(crate) fn parse(name: &str, bytes: Vec<u8>, algorithm: Algorithm) -> Result<Self, Error> {
        let not_one = |cause: &dyn std::fmt::Display| {
            Error::malformed(name, format!("not an OCI manifest or index: {cause}"))
        };
        let mut manifest: Manifest =
            serde_json::from_slice(&bytes).map_err(|error| not_one(&error))?;
        if manifest.media_type == IMAGE_INDEX {
            manifest.manifests.get_or_insert_default();
        }
        if manifest.config.is_none() && manifest.layers.is_none() && manifest.manifests.is_none() {
            return Err(not_one(&"it has neither layers nor manifests"));
        }
        if manifest.media_type.is_empty() {
            manifest.media_type = if manifest.manifests.is_some() {
                IMAGE_INDEX
            } else {
                IMAGE_MANIFEST
            }
            .to_owned();
        }
        Ok(Self {
            manifest,
            digest: Checksum::of(algorithm, &bytes),
            bytes,
        })
    }

    /// What it says.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Its digest.
    pub fn digest(&self) -> &Checksum {
        &self.digest
    }

    /// Its entry in an index or a list of referrers.
    pub fn descriptor(&self) -> Descriptor {
        Descriptor {
            media_type: self.manifest.media_type.clone(),
            digest: self.digest.clone(),
            size: self.bytes.len() as u64,
            artifact_type: self.manifest.artifact_type().map(str::to_owned),
            annotations: self.manifest.annotations.clone(),
        }
    }
}

fn write_digest<S: Serializer>(digest: &Checksum, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(digest)
}

fn read_digest<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Checksum, D::Error> {
    let text = String::deserialize(deserializer)?;
    parse_digest(&text).ok_or_else(|| {
        de::Error::custom(format!(
            "found {text:?}, expected a sha256 or sha512 digest"
        ))
    })
}

/// Go writes an empty list or map as null.
fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

fn present<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<Descriptor>>, D::Error> {
    or_default(deserializer).map(Some)
}
