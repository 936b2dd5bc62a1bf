//! The regular expression that finds the tags of releases.

use regex_lite::{Regex, RegexBuilder};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

const MAX_COMPILED_SIZE: usize = 1 << 20;

/// A regular expression for tags, which has a group named `version`.
#[derive(Clone, Debug, JsonSchema)]
#[schemars(with = "String")]
pub struct TagPattern(Regex);

impl TagPattern {
    /// The error continues "expected …".
    pub(crate) fn new(text: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(text)
            .size_limit(MAX_COMPILED_SIZE)
            .build()
            .map_err(|error| format!("a regular expression ({error})"))?;

        if !regex.capture_names().any(|name| name == Some("version")) {
            return Err("a regular expression with a group (?P<version>...)".to_owned());
        }
        Ok(Self(regex))
    }

    /// Returns the expression as it was written.
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// Returns what the `version` group takes of `tag`, if the expression matches from the tag's
    /// start.
    pub fn version_in<'a>(&self, tag: &'a str) -> Option<&'a str> {
        // The leftmost match is found, so if that starts later, none starts at the start.
        let groups = self.0.captures(tag)?;
        if groups.get(0)?.start() != 0 {
            return None;
        }
        Some(groups.name("version")?.as_str())
    }
}

impl Serialize for TagPattern {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for TagPattern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::new(&text).map_err(|expected| {
            D::Error::custom(format_args!("found {text:?}, expected {expected}"))
        })
    }
}
