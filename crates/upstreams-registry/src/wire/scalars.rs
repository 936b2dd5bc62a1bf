//! The values of a registry file. Each pattern states for editors what the reader checks.

use std::{fmt, marker::PhantomData};

use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{self, IntoDeserializer, SeqAccess, Visitor, value::SeqAccessDeserializer},
};

/// Where text is meant, the reader takes any scalar as it is spelled.
const ANY_SCALAR: [&str; 3] = ["string", "number", "boolean"];

pub(super) const NAME_PATTERN: &str = "^[A-Za-z0-9][A-Za-z0-9._+-]{0,127}$";

const LOGIN_PATTERN: &str = concat!(
    // A user name alone may be a token, unless it is for ssh.
    "^(?![Ss][Ss][Hh]://)[A-Za-z][A-Za-z0-9+.-]*://[^/?#]*@",
    // A password is refused after any scheme, and without one.
    "|^([A-Za-z]+://)?[^/?#@]*:[^/?#]*@",
);

/// The version of the format.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected the version 1 or 2")]
pub(super) enum FormatVersion {
    Number(#[schemars(range(min = 1, max = 2))] u32),
    Text(#[schemars(pattern(r"^\+?0*[12]$"))] String),
}

/// True or false. YAML 1.1's yes, no, on and off count too, in any case.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true or false")]
pub(super) enum Flag {
    Boolean(bool),
    Text(
        #[schemars(pattern(
            "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee]|[Yy][Ee][Ss]|[Nn][Oo]|[Oo][Nn]|[Oo][Ff][Ff])$"
        ))]
        String,
    ),
}

/// The name of a project: letters, digits and . _ + -, with a letter or digit first.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend("type" = ANY_SCALAR, "pattern" = NAME_PATTERN, "minimum" = 0))]
pub(super) struct Name(String);

/// Text without white space.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend("type" = ANY_SCALAR, "pattern" = r"^[^\s\x00-\x1f\x7f-\x9f]+$"))]
pub(super) struct Word(String);

/// A name that git allows for a ref.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend(
    "type" = ANY_SCALAR,
    "pattern" = r"^[^\x00-\x20\x7f-\x9f~^:?*\[\\]+$",
    "not" = {"type": "string", "pattern": r"\.\.|(^|/)(\.|/|$)"},
))]
pub(super) struct GitRef(String);

/// A URL or a path. A login belongs in ~/.netrc.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend(
    "type" = ANY_SCALAR,
    "pattern" = r"^[^\x00-\x1f\x7f-\x9f]+$",
    "not" = {"type": "string", "pattern": LOGIN_PATTERN},
))]
pub(super) struct Location(String);

/// A regular expression with a group named version.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend("pattern" = r"\(\?P?<version>"))]
pub(super) struct TagRegex(String);

/// The path of a file inside the source.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend(
    "type" = ANY_SCALAR,
    "not" = {"type": "string", "pattern": r"^/|(^|/)\.\.(/|$)|^(\.?/)*\.?$|[\x00-\x1f\x7f\\]"},
))]
pub(super) struct SourcePath(String);

/// A list, or one item in place of it.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub(super) enum OneOrMore<T> {
    One(T),
    List(Vec<T>),
}

// An untagged enum would buffer the list, and so lose the spelling of an item such as `1.10`.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OneOrMoreVisitor(PhantomData))
    }
}

struct OneOrMoreVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for OneOrMoreVisitor<T> {
    type Value = OneOrMore<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a list or text; quote a number that is meant as text")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        T::deserialize(text.into_deserializer()).map(OneOrMore::One)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(OneOrMore::List)
    }
}
