//! Writes the parts of an index that surround its packages, and `repomd.xml`.

use artifact_types::Checksum;
use quick_xml::escape::escape;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const NAMESPACE: &str = "http://linux.duke.edu/metadata";

/// The indexes that have an element for each package.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum IndexKind {
    /// The index of names, locations and dependencies.
    Primary,
    /// The index of all paths that the packages install.
    Filelists,
    /// The index of changelogs.
    Other,
}

impl IndexKind {
    /// All three kinds.
    pub const ALL: [Self; 3] = [Self::Primary, Self::Filelists, Self::Other];

    /// Returns the type that `repomd.xml` gives this index.
    pub fn name(self) -> &'static str {
        match self {
            Self::Primary => "primary",
            Self::Filelists => "filelists",
            Self::Other => "other",
        }
    }

    /// Returns the text that comes before the elements of `count` packages, and the text that comes
    /// after.
    pub fn frame(self, count: usize) -> (String, String) {
        let (root, schema) = match self {
            Self::Primary => ("metadata", "common"),
            Self::Filelists => ("filelists", "filelists"),
            Self::Other => ("otherdata", "other"),
        };

        let namespaces = format!(r#"xmlns="{NAMESPACE}/{schema}" xmlns:rpm="{NAMESPACE}/rpm""#);
        let opening = format!("{DECLARATION}\n<{root} {namespaces} packages=\"{count}\">\n");
        let closing = format!("</{root}>\n");
        (opening, closing)
    }
}

/// One index in `repomd.xml`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct RepomdEntry {
    /// The type of the index, such as `primary` or `group`.
    pub kind: String,
    /// The path from the root of the repository.
    pub href: String,
    /// The size of the file as it is stored.
    pub size: u64,
    /// The checksum of the file as it is stored.
    pub checksum: Checksum,
}

/// Returns the text of a `repomd.xml` that lists `entries` and was made at `timestamp`.
pub fn repomd_xml(entries: &[RepomdEntry], timestamp: i64) -> String {
    let mut xml = format!("{DECLARATION}\n<repomd xmlns=\"{NAMESPACE}/repo\">\n");
    xml += &format!("  <revision>{timestamp}</revision>\n");
    for entry in entries {
        xml += &data_element(entry, timestamp);
    }
    xml + "</repomd>\n"
}

fn data_element(entry: &RepomdEntry, timestamp: i64) -> String {
    let kind = escape(&entry.kind);
    let href = escape(&entry.href);
    let algorithm = entry.checksum.algorithm();
    let digits = entry.checksum.hex();
    let size = entry.size;

    format!(
        r#"  <data type="{kind}">
    <checksum type="{algorithm}">{digits}</checksum>
    <location href="{href}"/>
    <timestamp>{timestamp}</timestamp>
    <size>{size}</size>
  </data>
"#
    )
}
