//! The entry that names a blob or a manifest in another manifest.

use std::collections::BTreeMap;

use artifact_transfer::Expected;
use artifact_types::{Algorithm, Checksum};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::reference::parse_digest;

pub(crate) const EMPTY: &str = "application/vnd.oci.empty.v1+json";
/// The bytes that the image specification sets for a config that says nothing.
pub(crate) const EMPTY_CONFIG: &[u8] = b"{}";
const TITLE: &str = "org.opencontainers.image.title";

/// What is known of a blob or a manifest without fetching it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Descriptor {
    /// The media type of the bytes.
    #[serde(default, deserialize_with = "null_as_default")]
    pub media_type: String,
    /// The digest of the bytes, by which the registry stores them.
    #[serde(deserialize_with = "read_digest")]
    pub digest: Checksum,
    /// The size in bytes.
    pub size: u64,
    /// What kind of artifact it is, if it is a manifest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub artifact_type: Option<String>,
    /// Free keys and values, such as the name of a file.
    #[serde(
        default,
        skip_serializing_if = "BTreeMap::is_empty",
        deserialize_with = "null_as_default"
    )]
    pub annotations: BTreeMap<String, String>,
}

impl Descriptor {
    /// Describes a layer that holds one file as it is.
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

    pub(crate) fn empty_config() -> Self {
        Self {
            media_type: EMPTY.to_owned(),
            digest: Checksum::of(Algorithm::Sha256, EMPTY_CONFIG),
            size: EMPTY_CONFIG.len() as u64,
            artifact_type: None,
            annotations: BTreeMap::new(),
        }
    }

    /// Returns the name of the file, if the layer states one.
    pub fn title(&self) -> Option<&str> {
        self.annotations.get(TITLE).map(String::as_str)
    }

    /// Tells whether this names an index, and not an image manifest or a blob.
    pub fn is_index(&self) -> bool {
        self.media_type.contains(".index.") || self.media_type.contains(".list.")
    }

    /// Some listings give the type of the config, which says nothing of the artifact.
    pub(crate) fn may_have_type(&self, artifact_type: &str) -> bool {
        match self.artifact_type.as_deref() {
            None | Some("" | EMPTY) => true,
            Some(stated) => stated == artifact_type,
        }
    }

    /// How many bytes this takes in a manifest, with its comma.
    pub(crate) fn size_in_list(&self) -> usize {
        serde_json::to_vec(self).map_or(0, |json| json.len()) + ",".len()
    }

    /// Returns the size and checksum to verify the bytes against.
    pub fn expected(&self) -> Expected {
        Expected::new(Some(self.size), Some(self.digest.clone()))
    }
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
pub(crate) fn null_as_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}
