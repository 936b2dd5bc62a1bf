//! The whole record of a fetch: the provenance, with the keys, rules and changes behind it.

use std::marker::PhantomData;

use config_input::{Input, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Provenance;
use crate::Variant;

/// How an orig tarball came to be: enough to audit it, and to make it again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FetchRecord {
    /// What every record has.
    #[serde(flatten)]
    pub provenance: Provenance,
    /// Where the key that verified the signature is from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key_source: Option<KeySource>,
    /// The Ubuntu series and the fork, if they changed the project's rules.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<Variant>,
    /// The text of the `PKG-INFO` that was added to an archive from git, to give it its version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pkg_info: Option<String>,
    /// How the tarball was made from upstream's file, if it is not that file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repack: Option<Repack>,
}

/// Where a key is from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct KeySource {
    /// The keyring, or the key's file in openstack/releases.
    pub file: String,
    /// The SHA-256 of that file.
    pub sha256: String,
    /// The OpenStack series whose key it is, if it is from openstack/releases.
    pub series: Option<String>,
    /// The day on which that series began to sign with it.
    pub start: Option<String>,
    /// The day on which it stopped, or `present`.
    pub end: Option<String>,
}

/// How an orig tarball was made from a zip, or without some of upstream's files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Repack {
    /// The SHA-256 of upstream's file, which is what any signature is of.
    pub original_sha256: String,
    /// The signature of upstream's file.
    pub original_signature: Option<String>,
    /// The patterns of `Files-Excluded`.
    pub files_excluded: Vec<String>,
    /// The patterns of `Files-Included`.
    pub files_included: Vec<String>,
    /// How many files and folders were left out.
    pub removed: u64,
}

impl From<Provenance> for FetchRecord {
    fn from(provenance: Provenance) -> Self {
        Self {
            provenance,
            key_source: None,
            variant: None,
            pkg_info: None,
            repack: None,
        }
    }
}

impl FetchRecord {
    /// Reads a `NAME_VERSION.provenance.json`.
    ///
    /// # Errors
    ///
    /// Fails as [`Provenance::read`] does.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        // A flattened field loses the lines of its problems, so it is read alone first.
        Provenance::read(input)?;
        input.json_with(PhantomData)
    }

    /// Returns the record as an in-toto statement; see [`Provenance::attestation`].
    pub fn attestation(&self) -> Value {
        let mut statement = self.provenance.attestation();
        let definition = &mut statement["predicate"]["buildDefinition"];
        definition["internalParameters"]["provenance"] = json!(self);

        // The download is the last dependency. After a repack, its digest is not the subject's.
        if let Some(repack) = &self.repack
            && self.provenance.tarball.url.is_some()
            && let Some(dependencies) = definition["resolvedDependencies"].as_array_mut()
            && let Some(download) = dependencies.last_mut()
        {
            download["digest"]["sha256"] = json!(repack.original_sha256);
        }
        statement
    }
}
