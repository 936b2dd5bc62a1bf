//! Image manifests and indexes, as far as artifacts use them.

use std::collections::BTreeMap;

use artifact_types::{Algorithm, Checksum};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    Descriptor, Error,
    descriptor::{EMPTY, null_as_default},
};

pub(crate) const IMAGE_MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
pub(crate) const IMAGE_INDEX: &str = "application/vnd.oci.image.index.v1+json";
pub(crate) const DOCKER_MANIFEST: &str = "application/vnd.docker.distribution.manifest.v2+json";
pub(crate) const DOCKER_MANIFEST_LIST: &str =
    "application/vnd.docker.distribution.manifest.list.v2+json";

/// Marks an index whose list of manifests starts in its subject.
const CONTINUES_SUBJECT: &str = "org.productmd.continues-subject";

/// An image manifest, which has layers, or an index, which has manifests.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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
        deserialize_with = "null_as_empty_list"
    )]
    manifests: Option<Vec<Descriptor>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<Descriptor>,
    #[serde(
        default,
        skip_serializing_if = "BTreeMap::is_empty",
        deserialize_with = "null_as_default"
    )]
    annotations: BTreeMap<String, String>,
}

impl Manifest {
    /// The largest size of a manifest, in bytes, that every registry accepts.
    pub const LARGEST: usize = 4_000_000;

    /// Creates an artifact with the empty config. It holds no time, so the same files always give
    /// the same digest.
    pub fn artifact(artifact_type: &str, layers: Vec<Descriptor>) -> Self {
        Self {
            schema_version: 2,
            media_type: IMAGE_MANIFEST.to_owned(),
            artifact_type: Some(artifact_type.to_owned()),
            config: Some(Descriptor::empty_config()),
            layers: Some(layers),
            ..Self::default()
        }
    }

    /// Spreads `layers`, in their order, over as few artifacts as stay within
    /// [`LARGEST`](Self::LARGEST).
    pub fn artifacts(artifact_type: &str, layers: Vec<Descriptor>) -> Vec<Self> {
        split_to_fit(layers)
            .into_iter()
            .map(|layers| Self::artifact(artifact_type, layers))
            .collect()
    }

    /// Creates an index of other manifests.
    pub fn index(manifests: Vec<Descriptor>) -> Self {
        Self {
            schema_version: 2,
            media_type: IMAGE_INDEX.to_owned(),
            manifests: Some(manifests),
            ..Self::default()
        }
    }

    /// Spreads `manifests` over as few indexes as stay within [`LARGEST`](Self::LARGEST).
    pub fn indexes(manifests: Vec<Descriptor>) -> Vec<Self> {
        split_to_fit(manifests)
            .into_iter()
            .map(Self::index)
            .collect()
    }

    /// Makes this manifest a referrer of `subject`.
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

    /// Makes this index go on from `earlier`, so that the two list one artifact.
    ///
    /// An index of indexes would do the same, and skopeo and some registries refuse that.
    #[must_use]
    pub fn continuing(self, earlier: &Sealed) -> Self {
        self.about(earlier)
            .with_annotation(CONTINUES_SUBJECT, "true")
    }

    /// Sets an annotation.
    #[must_use]
    pub fn with_annotation(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.annotations.insert(key.into(), value.into());
        self
    }

    /// Removes an annotation.
    #[must_use]
    pub fn without_annotation(mut self, key: &str) -> Self {
        self.annotations.remove(key);
        self
    }

    /// Returns the annotations.
    pub fn annotations(&self) -> &BTreeMap<String, String> {
        &self.annotations
    }

    /// Returns every blob that the manifest names: its config and all its layers.
    pub fn blobs(&self) -> impl Iterator<Item = &Descriptor> {
        self.config.iter().chain(self.layers.iter().flatten())
    }

    /// Returns every manifest that this one names: its subject, and the entries of an index.
    pub fn links(&self) -> impl Iterator<Item = &Descriptor> {
        self.subject.iter().chain(self.manifests.iter().flatten())
    }

    /// Returns the manifests whose layers belong to this artifact too, in their order.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Descriptor> {
        let continues = self.annotations.contains_key(CONTINUES_SUBJECT);
        let earlier = if continues { self.subject() } else { None };
        earlier.into_iter().chain(self.manifests.iter().flatten())
    }

    /// Returns the stated artifact type, or else the media type of the config, as the image
    /// specification rules.
    pub fn artifact_type(&self) -> Option<&str> {
        match self.artifact_type.as_deref() {
            None | Some("") => Some(&self.config.as_ref()?.media_type),
            stated => stated,
        }
    }

    /// Returns the layers, without the placeholder of an artifact that has no file.
    pub fn layers(&self) -> impl Iterator<Item = &Descriptor> {
        self.layers
            .iter()
            .flatten()
            .filter(|layer| layer.media_type != EMPTY)
    }

    /// Returns the manifests of an index, or `None` if this is no index.
    pub fn manifests(&self) -> Option<&[Descriptor]> {
        self.manifests.as_deref()
    }

    /// Returns the manifest that this one refers to, if it is a referrer.
    pub fn subject(&self) -> Option<&Descriptor> {
        self.subject.as_ref()
    }

    /// Serializes the manifest, which fixes its digest.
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

fn split_to_fit(descriptors: Vec<Descriptor>) -> Vec<Vec<Descriptor>> {
    // The rest is left for the manifest's other fields.
    const MAX_LIST_SIZE: usize = Manifest::LARGEST - 4096;

    let mut parts: Vec<Vec<Descriptor>> = Vec::new();
    let mut part_size = 0;
    for descriptor in descriptors {
        let size = descriptor.size_in_list();

        if let Some(part) = parts.last_mut()
            && part_size + size <= MAX_LIST_SIZE
        {
            part.push(descriptor);
            part_size += size;
        } else {
            parts.push(vec![descriptor]);
            part_size = size;
        }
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
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::malformed(name, format!("not an OCI manifest or index: {cause}"))
        };
        let mut manifest: Manifest =
            serde_json::from_slice(&bytes).map_err(|error| invalid(&error))?;

        // An index of no referrers may come without its list.
        if manifest.media_type == IMAGE_INDEX {
            manifest.manifests.get_or_insert_default();
        }
        if manifest.config.is_none() && manifest.layers.is_none() && manifest.manifests.is_none() {
            return Err(invalid(&"it has neither layers nor manifests"));
        }

        // The field is optional, yet a descriptor of this manifest needs it.
        if manifest.media_type.is_empty() {
            let media_type = if manifest.manifests.is_some() {
                IMAGE_INDEX
            } else {
                IMAGE_MANIFEST
            };
            manifest.media_type = media_type.to_owned();
        }

        Ok(Self {
            manifest,
            digest: Checksum::of(algorithm, &bytes),
            bytes,
        })
    }

    /// Returns the parsed content.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Returns the bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Returns the digest of the bytes.
    pub fn digest(&self) -> &Checksum {
        &self.digest
    }

    /// Returns the entry for this manifest in an index or a list of referrers.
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

/// A `manifests` key marks an index, even if it is null.
fn null_as_empty_list<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<Descriptor>>, D::Error> {
    null_as_default(deserializer).map(Some)
}
