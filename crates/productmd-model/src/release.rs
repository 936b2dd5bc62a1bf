//! The product that a compose is a release of.

use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, matching},
    unknown_keys::UnknownKeys,
    version::FormatVersion,
};

/// General availability. Files before 1.1 have no release types, and this is what they meant.
const DEFAULT_TYPE: &str = "ga";

/// A product release, or the base product that a layered one runs on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Release {
    /// The full name, such as `Red Hat Enterprise Linux`.
    pub name: String,
    /// The short name, such as `RHEL`.
    pub short: String,
    /// The version, which is numbers with dots between them, or a word such as `Rawhide`.
    pub version: String,
    /// The type of release, such as `ga`, `updates` or `eus`.
    pub release_type: String,
    /// Whether the release runs on a base product.
    pub is_layered: bool,
    /// Whether the release is not meant for the public.
    pub internal: bool,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl Release {
    /// Describes a public release of the type `ga`.
    pub fn new(
        name: impl Into<String>,
        short: impl Into<String>,
        version: impl Into<String>,
    ) -> Self {
        Self {
            name: name.into(),
            short: short.into(),
            version: version.into(),
            release_type: DEFAULT_TYPE.to_owned(),
            is_layered: false,
            internal: false,
            unknown: UnknownKeys::default(),
        }
    }

    /// Takes the release out of the fields of a compose or a variant.
    pub(crate) fn take(fields: &mut Fields<'_>) -> Option<Self> {
        let format = fields.place.format;
        let key = if format == FormatVersion::V0_3 && fields.has("product") {
            "product"
        } else {
            "release"
        };
        let mut release: Self = fields.required(key)?;

        // An older file gets the key that Python would add in converting it.
        if format < FormatVersion::V1_2 {
            release.unknown.state_default("internal", false.into());
        }
        Some(release)
    }
}

impl FromJson for Release {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let name = fields.required("name");
        let short = fields.required("short");
        let expected_version = "a version such as 9.4 or Rawhide";
        let version = fields.required_with("version", matching(expected_version, is_version));
        let release_type = fields.optional("type");
        let is_layered = fields.defaulted("is_layered");
        let internal = fields.defaulted("internal");

        Some(Self {
            name: name?,
            short: short?,
            version: version?,
            release_type: release_type.unwrap_or_else(|| DEFAULT_TYPE.to_owned()),
            is_layered,
            internal,
            unknown: fields.finish(),
        })
    }
}

/// A version that starts with a digit must be numbers with dots between them. Any other is a name.
pub(crate) fn is_version(text: &str) -> bool {
    let is_name = text.starts_with(|first: char| !first.is_ascii_digit());
    is_name || text.split('.').all(is_number)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
