//! The `extra_files.json` inside one tree.

use schemars::JsonSchema;
use serde::Serialize;

use super::{open::Open, v1};
use crate::tree_extra_files;

/// The extra_files.json inside one tree, with paths from that tree.
#[derive(Serialize, JsonSchema)]
pub(crate) struct TreeExtraFiles {
    /// What the file is.
    header: Open<TreeHeader>,
    /// The files that it lists.
    data: Vec<Open<v1::ExtraFile>>,
}

impl TreeExtraFiles {
    pub(crate) fn of(list: &tree_extra_files::TreeExtraFiles) -> Open<Self> {
        let header = TreeHeader {
            version: "1.0".to_owned(),
        };
        let known = Self {
            header: Open::new(header, &list.unknown_in_header),
            data: list.files.iter().flat_map(v1::ExtraFile::all_of).collect(),
        };
        Open::new(known, &list.unknown_at_top)
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct TreeHeader {
    /// The format version, which is 1.0.
    #[schemars(pattern(r"^1\."))]
    version: String,
}
