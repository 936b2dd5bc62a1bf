//! The parts of an index that surround its packages, and `repomd.xml`.

use artifact_types::Checksum;
use quick_xml::escape::escape;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>";
const NAMESPACE: &str = "http://linux.duke.edu/metadata";

/// The indexes that have an element for each package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndexKind {
    /// Names, locations and dependencies.
    Primary,
    /// All paths.
    Filelists,
    /// Changelogs.
    Other,
}

impl IndexKind {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Primary, Self::Filelists, Self::Other];

    /// Its type in `repomd.xml`.
    pub fn name(self) -> &'static str {
        ["primary", "filelists", "other"][self as usize]
    }

    /// What comes before and after `count` packages.
    pub fn frame(self, count: usize) -> (String, String) {
        let (root, space) = [
            ("metadata", "common"),
            ("filelists", "filelists"),
            ("otherdata", "other"),
        ][self as usize];
        let head = format!(
            "{DECLARATION}\n<{root} xmlns=\"{NAMESPACE}/{space}\" xmlns:rpm=\"{NAMESPACE}/rpm\" packages=\"{count}\">\n"
        );
        (head, format!("</{root}>\n"))
    }
}

/// One index in `repomd.xml`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RepomdEntry {
    /// Its type, such as `primary` or `group`.
    pub kind: String,
    /// Its path from the repository.
    pub href: String,
    /// Its size as stored.
    pub size: u64,
    /// Its checksum as stored.
    pub checksum: Checksum,
}

/// The text of a `repomd.xml` that was made at `timestamp`.
pub fn repomd_xml(entries: &[RepomdEntry], timestamp: i64) -> String {
    let describe = |RepomdEntry {
                        kind,
                        href,
                        size,
                        checksum,
                    }: &RepomdEntry| {
        let (kind, href, algorithm, digits) = (
            escape(kind),
            escape(href),
            checksum.algorithm(),
            checksum.hex(),
        );
        format!(
            "  <data type=\"{kind}\">\n    <checksum type=\"{algorithm}\">{digits}</checksum>\n    <location href=\"{href}\"/>\n    \
             <timestamp>{timestamp}</timestamp>\n    <size>{size}</size>\n  </data>\n"
        )
    };
    let entries: String = entries.iter().map(describe).collect();
    format!(
        "{DECLARATION}\n<repomd xmlns=\"{NAMESPACE}/repo\">\n  <revision>{timestamp}</revision>\n{entries}</repomd>\n"
    )
}
