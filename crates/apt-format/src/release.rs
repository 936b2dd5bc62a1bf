//! Reads and writes `Release` files, and the lists of checksums that source packages share with
//! them.

use std::{collections::BTreeMap, fmt};

use artifact_types::{Algorithm, Checksum, RelativePath};
use jiff::{Timestamp, fmt::rfc2822::DateTimePrinter};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, Stanza, stanzas};

/// The two names of the field that lists files with one kind of checksum.
struct ChecksumField {
    algorithm: Algorithm,
    in_release: &'static str,
    /// The name in a `.dsc`, a `.changes` and `Sources`.
    in_source: &'static str,
}

/// From the weakest algorithm to the strongest.
const CHECKSUM_FIELDS: [ChecksumField; 4] = [
    ChecksumField {
        algorithm: Algorithm::Md5,
        in_release: "MD5Sum",
        in_source: "Files",
    },
    ChecksumField {
        algorithm: Algorithm::Sha1,
        in_release: "SHA1",
        in_source: "Checksums-Sha1",
    },
    ChecksumField {
        algorithm: Algorithm::Sha256,
        in_release: "SHA256",
        in_source: "Checksums-Sha256",
    },
    ChecksumField {
        algorithm: Algorithm::Sha512,
        in_release: "SHA512",
        in_source: "Checksums-Sha512",
    },
];

fn is_checksum_field(name: &str) -> bool {
    CHECKSUM_FIELDS.iter().any(|field| {
        name.eq_ignore_ascii_case(field.in_release) || name.eq_ignore_ascii_case(field.in_source)
    })
}

/// A file that a `Release` or a source package lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ListedFile {
    /// Its size in bytes.
    pub size: u64,
    /// The strongest checksum that is stated, which is also the one that apt asks for by hash.
    pub checksum: Checksum,
}

impl ListedFile {
    /// Returns the size and the SHA-256 of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self {
            size: bytes.len() as u64,
            checksum: Checksum::of(Algorithm::Sha256, bytes),
        }
    }

    /// Returns where a repository with `Acquire-By-Hash` also keeps the file at `path`.
    pub fn by_hash(&self, path: &RelativePath) -> RelativePath {
        // The folder is named after the field in `Release`.
        let folder = match self.checksum.algorithm() {
            Algorithm::Md5 => "MD5Sum".to_owned(),
            other => other.name().to_uppercase(),
        };
        let by_hash = format!("by-hash/{folder}/{}", self.checksum.hex());
        path.parent()
            .resolve(&by_hash)
            .unwrap_or_else(|_| path.clone())
    }
}

/// Returns the files in a stanza's lists of checksums, by path.
///
/// # Errors
///
/// Returns [`Error::Malformed`] for a line that cannot be read, or whose path leaves its folder.
pub fn listed_files(stanza: Stanza<'_>) -> Result<BTreeMap<RelativePath, ListedFile>, Error> {
    let mut files = BTreeMap::new();
    for field in &CHECKSUM_FIELDS {
        let lists = [field.in_release, field.in_source].map(|name| stanza.get(name));
        for line in lists.into_iter().flatten().flat_map(str::lines) {
            let Some((path, file)) = parse_checksum_line(line, field.algorithm) else {
                let expected = "a digest, a size and a path that stays in its folder";
                return Err(Error::malformed(line, expected));
            };
            // A stronger checksum comes later, and replaces a weaker one.
            files.insert(path, file);
        }
    }
    Ok(files)
}

fn parse_checksum_line(line: &str, algorithm: Algorithm) -> Option<(RelativePath, ListedFile)> {
    // `Files` in a .changes has a section and a priority before the path.
    let words: Vec<&str> = line.split_whitespace().collect();
    let ([digest, size, path] | [digest, size, _, _, path]) = words[..] else {
        return None;
    };

    let file = ListedFile {
        size: size.parse().ok()?,
        checksum: Checksum::from_hex(algorithm, digest).ok()?,
    };
    Some((path.parse().ok()?, file))
}

/// A `Release` file: the root of a suite's chain of checksums.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Release {
    /// The fields besides the lists of files, in their order.
    pub fields: Vec<(String, String)>,
    /// The indexes, by their path from the file's folder.
    pub files: BTreeMap<RelativePath, ListedFile>,
}

impl Release {
    /// Parses the text of a `Release` file, which must have no signature around it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if the text does not start with a field, or if a list of
    /// checksums is not valid.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let Some(stanza) = stanzas(text).next().filter(starts_with_field) else {
            return Err(Error::malformed(text, "the fields of a Release file"));
        };

        let mut fields = Vec::new();
        for (name, value) in stanza.fields() {
            if !is_checksum_field(name) {
                fields.push((name.to_owned(), value.to_owned()));
            }
        }
        Ok(Self {
            fields,
            files: listed_files(stanza)?,
        })
    }

    /// Returns the value of a field, whose name may be in any case.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self
            .fields
            .iter()
            .find(|(field, _)| field.eq_ignore_ascii_case(name))?;
        Some(value)
    }

    /// Sets a field, and moves it to the end. Line breaks in `value` become spaces.
    pub fn set(&mut self, name: &str, value: &str) {
        self.fields
            .retain(|(field, _)| !field.eq_ignore_ascii_case(name));
        self.fields
            .push((name.to_owned(), value.replace('\n', " ")));
    }

    /// Sets the field `Date` from seconds since 1970.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if that is outside the years 0 to 9999.
    pub fn set_date(&mut self, seconds: i64) -> Result<(), Error> {
        let out_of_range = |_| Error::malformed(&seconds.to_string(), "seconds since 1970");
        let time = Timestamp::from_second(seconds).map_err(out_of_range)?;
        // apt wants UTC, and HTTP's form of a date always has it.
        let date = DateTimePrinter::new()
            .timestamp_to_rfc9110_string(&time)
            .map_err(out_of_range)?;
        self.set("Date", &date);
        Ok(())
    }
}

/// Tells a `Release` from a proxy's error page, which may also have a colon in its first lines.
fn starts_with_field(stanza: &Stanza<'_>) -> bool {
    stanza
        .fields()
        .next()
        .is_some_and(|(name, _)| !name.contains([' ', '<']))
}

/// Writes the text of the file.
impl fmt::Display for Release {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, value) in &self.fields {
            writeln!(formatter, "{name}: {value}")?;
        }

        for field in &CHECKSUM_FIELDS {
            let files: Vec<_> = self
                .files
                .iter()
                .filter(|(_, file)| file.checksum.algorithm() == field.algorithm)
                .collect();
            if !files.is_empty() {
                writeln!(formatter, "{}:", field.in_release)?;
            }
            for (path, file) in files {
                writeln!(formatter, " {} {} {path}", file.checksum.hex(), file.size)?;
            }
        }
        Ok(())
    }
}
