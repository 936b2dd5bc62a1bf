//! The record that is written beside each orig tarball.

use std::marker::PhantomData;

use artifact_types::{Algorithm, Checksum, RelativePath};
use config_input::{FieldPath, Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use serde_json::Value;

use super::{Requirement, Resolution};
use crate::{Method, SignatureMode};

/// How an orig tarball came to be: enough to audit it, and to make it again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Provenance {
    /// The version of this format.
    #[schemars(range(min = 1, max = 1))]
    pub format: u32,
    /// When it was recorded, by RFC 3339.
    pub recorded_at: String,
    /// The release that the tarball is of.
    #[serde(flatten)]
    pub resolution: Resolution,
    /// Whether the repository itself showed the commit, and not only openstack/releases.
    pub commit_confirmed: bool,
    /// The orig tarball.
    pub tarball: Tarball,
    /// What was verified.
    pub verification: Verification,
    /// What upstream says that it needs.
    pub requirements: Vec<Requirement>,
    /// How debian/watch seems to differ from the registry.
    pub watch_warnings: Vec<String>,
}

/// An orig tarball, and where it is from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Tarball {
    /// The file's name in the output folder.
    pub file: String,
    /// The method that gave it.
    pub method: Method,
    /// Where it was downloaded, unless it was made from git.
    pub url: Option<String>,
    /// The one folder at its top, if it was made from git.
    pub prefix: Option<String>,
    /// The size in bytes.
    pub size: u64,
    /// The SHA-256, in lower-case hexadecimal.
    #[schemars(pattern("^[0-9a-f]{64}$"))]
    pub sha256: String,
    /// Why each earlier method was not viable.
    pub passed_over: Vec<String>,
}

/// The check of a signature.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Verification {
    /// What had to be signed.
    pub mode: SignatureMode,
    /// How the check came out. A bad signature leaves no record.
    pub result: VerificationResult,
    /// The fingerprint of the signer's primary key.
    pub signer: Option<String>,
    /// Whether a verified signature vouches for the tarball's content. That of a tag does not for a
    /// download.
    pub covers_tarball: bool,
    /// The text of the tarball's `.asc`.
    pub detached_signature: Option<String>,
    /// The signature material that was removed from the debian folder.
    pub removed: Vec<String>,
}

/// How the check of a signature came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VerificationResult {
    /// A key of the keyring made the signature.
    Verified,
    /// The mode is `auto`, and no signature is published.
    Missing,
    /// The mode is `auto` and a signature is published, but there was no keyring to check it with.
    Unchecked,
    /// The mode is `none`, or there is nothing that upstream could have signed.
    NotApplicable,
}

/// The fields of a record, which serde fills without any check.
#[derive(Deserialize)]
#[serde(remote = "Provenance")]
struct Fields {
    format: u32,
    recorded_at: String,
    #[serde(flatten)]
    resolution: Resolution,
    commit_confirmed: bool,
    tarball: Tarball,
    verification: Verification,
    requirements: Vec<Requirement>,
    watch_warnings: Vec<String>,
}

#[derive(Deserialize)]
#[serde(transparent)]
struct Unchecked(#[serde(with = "Fields")] Provenance);

/// Checks the record as [`Provenance::read`] does.
impl<'de> Deserialize<'de> for Provenance {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Unchecked(record) = Unchecked::deserialize(deserializer)?;

        check_format(Some(&record.format.into())).map_err(D::Error::custom)?;
        record.check().map_err(D::Error::custom)?;
        Ok(record)
    }
}

fn check_format(format: Option<&Value>) -> Result<(), Problem> {
    let found = match format {
        Some(format) if *format == Provenance::FORMAT => return Ok(()),
        Some(format) => format.to_string(),
        None => "nothing".to_owned(),
    };
    let message = format!(
        "found {found}, expected {} as in a provenance record",
        Provenance::FORMAT
    );
    Err(Problem::at(FieldPath::root().key("format"), message))
}

impl Provenance {
    /// The format that is read and written.
    pub const FORMAT: u32 = 1;

    /// Reads a record, and [checks](Self::check) it.
    ///
    /// # Errors
    ///
    /// Returns the problem, with its line, if the file is not a record of this format or fails the
    /// check.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        // The format is looked at first, since a newer record may differ in any other field.
        if let Err(problem) = check_format(input.json()?.get("format")) {
            return Err(input.locate(vec![problem]));
        }

        let Unchecked(record) = input.json_with(PhantomData)?;
        match record.check() {
            Ok(_) => Ok(record),
            Err(problem) => Err(input.locate(vec![problem])),
        }
    }

    /// Returns the tarball's name and checksum. A record can come from anyone, so use these and not
    /// the fields.
    ///
    /// # Errors
    ///
    /// Fails if the name could lead out of a folder or is not that of an orig tarball, or if the
    /// digest is malformed.
    pub fn check(&self) -> Result<(RelativePath, Checksum), Problem> {
        let Tarball { file, sha256, .. } = &self.tarball;
        let field = |name: &str| FieldPath::root().key("tarball").key(name);

        let name = match file.parse() {
            Ok(name) if !file.contains('/') && file.contains(".orig.tar.") => name,
            _ => {
                let message = format!("found {file:?}, expected NAME_VERSION.orig.tar.*");
                return Err(Problem::at(field("file"), message));
            }
        };
        let checksum = Checksum::from_hex(Algorithm::Sha256, sha256)
            .map_err(|error| Problem::at(field("sha256"), error))?;
        Ok((name, checksum))
    }
}
