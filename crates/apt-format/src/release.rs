use std::collections::BTreeMap;

use artifact_types::{Algorithm, Checksum, RelativePath};

use crate::{Error, Stanza, stanzas};

/// The fields that list files, in `Release` and in `Sources`.
const LISTS: [(&str, Algorithm); 8] = [
    ("MD5Sum", Algorithm::Md5),
    ("Files", Algorithm::Md5),
    ("SHA1", Algorithm::Sha1),
    ("Checksums-Sha1", Algorithm::Sha1),
    ("SHA256", Algorithm::Sha256),
    ("Checksums-Sha256", Algorithm::Sha256),
    ("SHA512", Algorithm::Sha512),
    ("Checksums-Sha512", Algorithm::Sha512),
];

/// A file that a `Release` or a source package lists.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedFile {
    /// Its size in bytes.
    pub size: u64,
    /// The strongest checksum that is stated, which is also the one that apt asks for by hash.
    pub checksum: Checksum,
}

impl ListedFile {
    /// Measures `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self {
            size: bytes.len() as u64,
            checksum: Checksum::of(Algorithm::Sha256, bytes),
        }
    }

    /// Where a repository with `Acquire-By-Hash` also keeps the file at `path`.
    pub fn by_hash(&self, path: &RelativePath) -> RelativePath {
        let folder = if self.checksum.algorithm() == Algorithm::Md5 {
            "MD5Sum".to_owned()
        } else {
            self.checksum.algorithm().name().to_uppercase()
        };
        path.parent()
            .resolve(&format!("by-hash/{folder}/{}", self.checksum.hex()))
            .unwrap_or_else(|_| path.clone())
    }
}

/// The files in a stanza's lists of checksums, by path.
pub fn listed_files(stanza: Stanza<'_>) -> Result<BTreeMap<RelativePath, ListedFile>, Error> {
    let mut files = BTreeMap::new();
    for (field, algorithm) in LISTS {
        for line in stanza.get(field).unwrap_or_default().lines() {
            let parse = || {
                // A .changes file has a section and a priority in between.
                let ([digits, size, path] | [digits, size, _, _, path]) =
                    line.split_whitespace().collect::<Vec<_>>()[..]
                else {
                    return None;
                };
                Some((
                    path.parse().ok()?,
                    ListedFile {
                        size: size.parse().ok()?,
                        checksum: Checksum::from_hex(algorithm, digits).ok()?,
                    },
                ))
            };
            let (path, file) = parse().ok_or_else(|| {
                Error::malformed(line, "a digest, a size and a path that stays in its folder")
            })?;
            files.insert(path, file);
        }
    }
    Ok(files)
}

/// A `Release` file: the root of a suite's chain of checksums.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Release {
    /// The fields besides the lists of files, in their order.
    pub fields: Vec<(String, String)>,
    /// The indexes, by their path from the file's folder.
    pub files: BTreeMap<RelativePath, ListedFile>,
}

impl Release {
    /// Reads the text, which has no signature around it.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let stanza = stanzas(text).next().filter(|stanza| {
            stanza
                .fields()
                .next()
                .is_some_and(|(name, _)| !name.contains([' ', '<']))
        });
        let stanza =
            stanza.ok_or_else(|| Error::malformed(text, "the fields of a Release file"))?;
        let fields = stanza.fields().filter(|(name, _)| {
            LISTS
                .iter()
                .all(|(list, _)| !list.eq_ignore_ascii_case(name))
        });
        Ok(Self {
            fields: fields
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .collect(),
            files: listed_files(stanza)?,
        })
    }

    /// The value of a field.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }

    /// Sets a field, on one line.
    pub fn set(&mut self, name: &str, value: &str) {
        self.fields
            .retain(|(own, _)| !own.eq_ignore_ascii_case(name));
        self.fields
            .push((name.to_owned(), value.replace('\n', " ")));
    }
}

/// The text of the file.
impl std::fmt::Display for Release {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.fields
            .iter()
            .try_for_each(|(name, value)| writeln!(formatter, "{name}: {value}"))?;
        for (list, algorithm) in LISTS.iter().step_by(2) {
            let mut files = self
                .files
                .iter()
                .filter(|(_, file)| file.checksum.algorithm() == *algorithm)
                .peekable();
            if files.peek().is_some() {
                writeln!(formatter, "{list}:")?;
            }
            files.try_for_each(|(path, file)| {
                writeln!(formatter, " {} {} {path}", file.checksum.hex(), file.size)
            })?;
        }
        Ok(())
    }
}
