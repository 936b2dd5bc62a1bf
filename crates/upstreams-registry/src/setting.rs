//! One effective value of a project, and the layer that gave it.

use std::{collections::BTreeMap, fmt};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Values by their dotted key, such as `upstream.url`.
pub(crate) type Settings = BTreeMap<String, Setting>;

/// What gave a value. Each layer replaces what those before it say.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Layer {
    /// No file states it: it follows from the project's name, or is the standard value.
    Implied,
    /// The defaults of the registry.
    Defaults,
    /// The defaults of the override.
    OverrideDefaults,
    /// The project's entry in the registry.
    Entry,
    /// The project's entry in the override.
    OverrideEntry,
}

impl Layer {
    /// Tells whether this layer is a part of the override.
    pub fn is_override(self) -> bool {
        matches!(self, Self::OverrideDefaults | Self::OverrideEntry)
    }
}

impl fmt::Display for Layer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Implied => "implied",
            Self::Defaults => "defaults",
            Self::OverrideDefaults => "override defaults",
            Self::Entry => "entry",
            Self::OverrideEntry => "override entry",
        })
    }
}

/// One effective value, and its origin.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Setting {
    /// The value: text, a boolean or a list of texts.
    pub value: Value,
    /// The layer that gave it.
    pub layer: Layer,
    /// The file that states it, unless it is implied.
    pub file: Option<String>,
    /// The line in that file.
    pub line: Option<usize>,
}

impl Setting {
    pub(crate) fn implied(value: impl Into<Value>) -> Self {
        Self {
            value: value.into(),
            layer: Layer::Implied,
            file: None,
            line: None,
        }
    }
}
