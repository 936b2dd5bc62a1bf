//! The single values that the files are made of.

use std::collections::BTreeMap;

use artifact_types::Algorithm;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value, json};

/// The ASCII control characters, for use inside a character class.
pub(super) const CONTROL: &str = r"\x00-\x1f\x7f";

// Text, or a whole number that was meant as text. Keywords such as `pattern` do not apply to the
// number.
#[derive(Serialize, JsonSchema)]
#[schemars(inline, extend("type" = ["string", "integer"], "minimum" = 0, "maximum" = u64::MAX))]
pub(crate) struct Text(String);

#[derive(Serialize, JsonSchema)]
#[schemars(inline, extend("minLength" = 1))]
pub(crate) struct NonEmptyText(Text);

#[derive(Serialize, JsonSchema)]
#[schemars(inline, extend("maximum" = u64::MAX))]
pub(crate) struct Count(pub(super) u64);

/// A path from the root of the compose, which it does not leave.
#[derive(Serialize, JsonSchema)]
#[schemars(extend(
    "maxLength" = 4096,
    "not" = {"type": "string", "pattern": format!(r"^/|(^|/)\.\.(/|$)|[\\{CONTROL}]")},
    "examples" = ["Server/x86_64/os"],
))]
pub(crate) struct ComposePath(NonEmptyText);

/// Hex digests by the name of their algorithm.
#[derive(Serialize, JsonSchema)]
#[schemars(extend("properties" = digests_of_known_algorithms()))]
pub(crate) struct Checksums(pub(super) BTreeMap<String, String>);

impl Text {
    pub(super) fn of(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub(super) fn list(texts: &[String]) -> Vec<Self> {
        texts.iter().map(Self::of).collect()
    }
}

impl NonEmptyText {
    pub(super) fn of(text: impl Into<String>) -> Self {
        Self(Text::of(text))
    }
}

impl ComposePath {
    pub(super) fn of(path: impl Into<String>) -> Self {
        Self(NonEmptyText::of(path))
    }
}

/// A flag that files leave out unless it is set.
pub(super) fn only_if_set(flag: bool) -> Option<bool> {
    if flag { Some(true) } else { None }
}

fn digests_of_known_algorithms() -> Map<String, Value> {
    let mut by_name = Map::new();
    for &algorithm in Algorithm::ALL {
        let pattern = format!("^{}$", digest_pattern(algorithm));
        by_name.insert(algorithm.name().to_owned(), matching(&pattern));
    }
    by_name
}

pub(super) fn digest_pattern(algorithm: Algorithm) -> String {
    format!("[0-9a-fA-F]{{{}}}", algorithm.digest_len() * 2)
}

/// The condition that a value is a string with `pattern` in it.
pub(super) fn matching(pattern: &str) -> Value {
    json!({"type": "string", "pattern": pattern})
}

/// The condition that an object has `key`, and not with the value null.
pub(super) fn having(key: &str) -> Value {
    json!({"required": [key], "properties": {key: {"not": {"type": "null"}}}})
}
