//! Lists of checksums, as `sha256sum` and Pungi write them: `CHECKSUM`, `SHA256SUM` and their like.

use std::fmt;

use artifact_types::{Algorithm, Checksum};

/// The files that a list of checksums names.
///
/// [`Display`](fmt::Display) writes the list as `sha256sum --tag` does.
///
/// ```
/// let text = "# a comment\nd41d8cd98f00b204e9800998ecf8427e *empty.iso\n";
///
/// let list = productmd_model::ChecksumList::parse(text);
///
/// assert_eq!(list.to_string(), "MD5 (empty.iso) = d41d8cd98f00b204e9800998ecf8427e\n");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChecksumList {
    /// Each name with its checksum, in the order of the list. A name is a path from the list's
    /// folder, and may occur once for each algorithm.
    pub entries: Vec<(String, Checksum)>,
}

impl ChecksumList {
    /// Reads the lines `DIGEST  NAME` and `SHA256 (NAME) = DIGEST`. As `sha256sum -c` does, it passes
    /// over all others, such as comments.
    pub fn parse(text: &str) -> Self {
        let mut entries = Vec::new();
        for line in text.trim_start_matches('\u{feff}').lines() {
            let line = line.trim_start().trim_end_matches('\r');
            if let Some((name, checksum)) = tagged_line(line).or_else(|| plain_line(line))
                && !name.is_empty()
            {
                entries.push((name.to_owned(), checksum));
            }
        }
        Self { entries }
    }

    /// Tells whether a file of this name is a list of checksums, by the names that distributions use.
    pub fn is_list_name(file_name: &str) -> bool {
        const ENDINGS: [&str; 6] = [
            "checksum",
            "md5sum",
            "sha1sum",
            "sha256sum",
            "sha512sum",
            ".sha256",
        ];

        let name = file_name.to_ascii_lowercase();
        let name = name.strip_suffix(".asc").unwrap_or(&name);
        let name = name.strip_suffix(".txt").unwrap_or(name);
        let name = name.strip_suffix('s').unwrap_or(name);
        ENDINGS.iter().any(|ending| name.ends_with(ending))
    }
}

fn tagged_line(line: &str) -> Option<(&str, Checksum)> {
    let (algorithm, rest) = line.split_once('(')?;
    let (name, digits) = rest.rsplit_once(')')?;
    let digits = digits.trim().strip_prefix('=')?;

    let algorithm = algorithm.trim_end().parse().ok()?;
    let checksum = Checksum::from_hex(algorithm, digits.trim()).ok()?;
    Some((name, checksum))
}

fn plain_line(line: &str) -> Option<(&str, Checksum)> {
    let (digits, rest) = line.split_once([' ', '\t'])?;
    // The star marks a file that was read in binary mode.
    let name = rest.strip_prefix([' ', '*']).unwrap_or(rest);

    let mut algorithms = Algorithm::ALL.iter();
    let algorithm = algorithms.find(|algorithm| algorithm.digest_len() * 2 == digits.len())?;
    let checksum = Checksum::from_hex(*algorithm, digits).ok()?;
    Some((name, checksum))
}

impl fmt::Display for ChecksumList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, checksum) in &self.entries {
            let tag = checksum.algorithm().name().to_ascii_uppercase();
            writeln!(formatter, "{tag} ({name}) = {}", checksum.hex())?;
        }
        Ok(())
    }
}
