use serde_json::Value;

use crate::{
    FormatVersion, UnknownKeys,
    json::{Fields, FromJson, Object, Place, matching},
};

/// A product release, or the base product that a layered one runs on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Release {
    /// The full name, such as `Red Hat Enterprise Linux`.
    pub name: String,
    /// The short name, such as `RHEL`.
    pub short: String,
    /// Numbers with dots between them, or a word such as `Rawhide`.
    pub version: String,
    /// `ga`, `updates`, `eus` and so on.
    pub release_type: String,
    /// Whether it runs on a base product.
    pub is_layered: bool,
    /// Whether it is not meant for the public.
    pub internal: bool,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl Release {
    /// A public release of the type `ga`.
    pub fn new(
        name: impl Into<String>,
        short: impl Into<String>,
        version: impl Into<String>,
    ) -> Self {
        Self {
            name: name.into(),
            short: short.into(),
            version: version.into(),
            release_type: "ga".to_owned(),
            is_layered: false,
            internal: false,
            unknown: UnknownKeys::default(),
        }
    }

    /// Takes the release of a compose or a variant, which 0.3 calls `product`.
    pub(crate) fn take(fields: &mut Fields<'_>) -> Option<Self> {
        let is_old = fields.place.format == FormatVersion::V0_3 && fields.has("product");
        let mut release: Self = fields.required(if is_old { "product" } else { "release" })?;
        if fields.place.format < FormatVersion::V1_2 {
            release.unknown.state_default("internal", false.into());
        }
        Some(release)
    }

    pub(crate) fn to_json(&self) -> Object<'_> {
        Object::new()
            .set("name", &self.name)
            .set("short", &self.short)
            .set("type", &self.release_type)
            .set("version", &self.version)
            .set_if(self.is_layered, "is_layered", true)
            .set_if(self.internal, "internal", true)
            .keeping(&self.unknown)
    }
}

impl FromJson for Release {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let (name, short) = (fields.required("name"), fields.required("short"));
        let version = fields.required_with(
            "version",
            matching("a version such as 9.4 or Rawhide", is_version),
        );
        let release_type = fields.optional("type").unwrap_or_else(|| "ga".to_owned());
        let (is_layered, internal) = (fields.defaulted("is_layered"), fields.defaulted("internal"));
        let unknown = fields.finish();
        Some(Self {
            name: name?,
            short: short?,
            version: version?,
            release_type,
            is_layered,
            internal,
            unknown,
        })
    }
}

pub(crate) fn is_version(text: &str) -> bool {
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    text.starts_with(|first: char| !first.is_ascii_digit()) || text.split('.').all(is_number)
}
