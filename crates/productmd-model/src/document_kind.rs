//! The five JSON files of a compose, and the names that go with each.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The kinds of JSON file in a compose's `metadata` folder.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DocumentKind {
    /// `rpms.json`, which lists the packages.
    Rpms,
    /// `images.json`, which lists ISO, disk and container images.
    Images,
    /// `extra_files.json`, which lists other files, such as licences.
    ExtraFiles,
    /// `modules.json`, which lists the module streams.
    Modules,
    /// `composeinfo.json`, which has the release and its variants.
    #[serde(rename = "composeinfo")]
    ComposeInfo,
}

impl DocumentKind {
    /// Every kind, in the order to write them. `composeinfo.json` marks a compose as complete, so
    /// it is last.
    pub const ALL: &[Self] = &[
        Self::Rpms,
        Self::Images,
        Self::ExtraFiles,
        Self::Modules,
        Self::ComposeInfo,
    ];

    /// Returns the name that the file is written under.
    pub fn file_name(self) -> &'static str {
        self.file_names()[0]
    }

    /// Returns the names to look for the file under: first today's, then that of older composes.
    pub fn file_names(self) -> &'static [&'static str] {
        match self {
            Self::Rpms => &["rpms.json", "rpm-manifest.json"],
            Self::Images => &["images.json", "image-manifest.json"],
            Self::ExtraFiles => &["extra_files.json"],
            Self::Modules => &["modules.json"],
            Self::ComposeInfo => &["composeinfo.json"],
        }
    }

    /// Returns the value of `header.type`.
    pub(crate) fn header_type(self) -> &'static str {
        match self {
            Self::Rpms => "productmd.rpms",
            Self::Images => "productmd.images",
            Self::ExtraFiles => "productmd.extra_files",
            Self::Modules => "productmd.modules",
            Self::ComposeInfo => "productmd.composeinfo",
        }
    }

    /// Returns the key in `payload` that holds the file's entries.
    pub(crate) fn payload_key(self) -> &'static str {
        match self {
            Self::Rpms => "rpms",
            Self::Images => "images",
            Self::ExtraFiles => "extra_files",
            Self::Modules => "modules",
            Self::ComposeInfo => "variants",
        }
    }
}

/// Prints the [`file_name`](Self::file_name).
impl fmt::Display for DocumentKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.file_name())
    }
}
