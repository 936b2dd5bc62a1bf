//! Reads the metalink of a repository: its mirrors, and what `repomd.xml` must be on each.

use std::cmp::Reverse;

use artifact_types::{Algorithm, Checksum};

use crate::{Error, Repomd, tree::Element};

/// The strongest first.
const ALGORITHMS: [Algorithm; 4] = [
    Algorithm::Sha512,
    Algorithm::Sha256,
    Algorithm::Sha1,
    Algorithm::Md5,
];

/// What a metalink of version 3 or 4 says about `repomd.xml`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metalink {
    /// The URLs of the repository's root, of any scheme, the most preferred first.
    pub mirrors: Vec<String>,
    /// The strongest checksum of the current `repomd.xml`, and of each earlier one that still
    /// counts while the mirrors catch up.
    pub checksums: Vec<Checksum>,
}

impl Metalink {
    /// Parses the file.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if it is broken, is another kind of document, does not describe
    /// `repomd.xml`, or has a checksum that is not valid.
    pub fn parse(xml: &str) -> Result<Self, Error> {
        let metalink = Element::parse(xml)?;
        metalink.check_name("metalink")?;

        // Version 4 has none of the wrappers `files`, `resources` and `verification`.
        let files = [metalink.at(&["files", "file"]), metalink.at(&["file"])].concat();
        let is_repomd = |file: &&Element<'_>| file.attribute("name") == Some("repomd.xml");
        let Some(file) = files.into_iter().find(is_repomd) else {
            return Err(malformed(&metalink, "it does not describe repomd.xml"));
        };

        let mut checksums = Vec::new();
        for version in [vec![file], file.at(&["alternates", "alternate"])].concat() {
            checksums.extend(strongest_checksum(version)?);
        }

        let mut urls = [file.at(&["resources", "url"]), file.at(&["url"])].concat();
        // Version 3 has `preference`, where the highest wins, and version 4 `priority`, the lowest.
        urls.sort_by_key(|url| {
            let number = |name| url.attribute(name)?.parse::<u32>().ok();
            (
                Reverse(number("preference")),
                number("priority").unwrap_or(u32::MAX),
            )
        });

        let mut mirrors = Vec::new();
        for url in urls {
            mirrors.extend(url.text().strip_suffix(Repomd::PATH).map(str::to_owned));
        }
        Ok(Self { mirrors, checksums })
    }
}

fn strongest_checksum(file: &Element<'_>) -> Result<Option<Checksum>, Error> {
    let hashes = [file.at(&["verification", "hash"]), file.at(&["hash"])].concat();

    for algorithm in ALGORITHMS {
        for hash in &hashes {
            // Version 4 writes `sha-256`.
            let name = hash.attribute("type").unwrap_or_default().replace('-', "");
            if name.eq_ignore_ascii_case(algorithm.name()) {
                let checksum = Checksum::from_hex(algorithm, &hash.text());
                return checksum.map(Some).map_err(|error| malformed(hash, error));
            }
        }
    }
    Ok(None)
}

fn malformed(element: &Element<'_>, message: impl ToString) -> Error {
    Error::Malformed {
        offset: element.span.start as u64,
        message: message.to_string(),
    }
}
