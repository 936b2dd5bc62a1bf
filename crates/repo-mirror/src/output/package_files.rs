//! The files of a package: where each comes from, where it is stored, and what it must be.

use apt_format::{Stanza, listed_files};
use artifact_transfer::{Expected, Item};
use artifact_types::{Algorithm, Checksum, PathError, RelativePath, redact_url};
use rpm_md::FileRecord;

use crate::{
    Error,
    catalog::{Detail, Entry},
    error::Within,
    upstream::{Upstream, expected_of},
};

/// Why a stanza does not describe its files. The caller adds which package it is.
type StanzaError = Box<dyn std::error::Error>;

struct DebFile {
    path: RelativePath,
    expected: Expected,
}

pub(crate) fn files_of(upstream: &Upstream, entry: &Entry<'_>) -> Result<Vec<Item>, Error> {
    let items = files_in_index(upstream, entry)?;
    let Some(locked_files) = &upstream.locked_files else {
        return Ok(items);
    };

    let mut locked_items = Vec::new();
    for item in items {
        match locked_files.get(&item.path) {
            Some(locked) if !contradicts(&item.expected, &locked.expected) => {
                locked_items.push(locked.clone());
            }
            _ => {
                return Err(Error::invalid(
                    format_args!("{}: {entry}", upstream.repository.name),
                    "the lock has another file for it than its entry names; write the lock anew",
                ));
            }
        }
    }
    Ok(locked_items)
}

fn contradicts(left: &Expected, right: &Expected) -> bool {
    match (&left.checksum, &right.checksum) {
        (Some(left), Some(right)) => left.algorithm() == right.algorithm() && left != right,
        _ => false,
    }
}

/// apt appends the value to the URL of the repository, so a slash at its start means nothing.
pub(super) fn deb_path(written: &str) -> Result<RelativePath, PathError> {
    written.trim_start_matches('/').parse()
}

fn files_in_index(upstream: &Upstream, entry: &Entry<'_>) -> Result<Vec<Item>, Error> {
    let stanza = match entry.detail {
        Detail::Deb { stanza, .. } => stanza,
        Detail::Rpm(package) => return Ok(vec![rpm_file(upstream, &package.file)?]),
    };

    let files = deb_files(stanza).within(format_args!("{}: {entry}", upstream.repository.name))?;
    let mut items = Vec::with_capacity(files.len());
    for DebFile { path, expected } in files {
        let source = upstream.origin.root.join(&path)?;
        items.push(Item::new(path, source, expected));
    }
    Ok(items)
}

fn deb_files(stanza: Stanza<'_>) -> Result<Vec<DebFile>, StanzaError> {
    let [filename, size, sha256] = stanza.get_each(["Filename", "Size", "SHA256"]);
    let Some(filename) = filename else {
        return source_package_files(stanza);
    };

    let size = size.map(str::parse).transpose()?;
    let path = deb_path(filename)?;
    let checksum = match sha256 {
        Some(digits) => Checksum::from_hex(Algorithm::Sha256, digits)?,
        None => other_checksum(stanza)?,
    };
    Ok(vec![DebFile {
        path,
        expected: Expected::new(size, Some(checksum)),
    }])
}

/// The strongest checksum of a stanza that has no SHA-256.
fn other_checksum(stanza: Stanza<'_>) -> Result<Checksum, StanzaError> {
    const FIELDS: [(&str, Algorithm); 3] = [
        ("SHA512", Algorithm::Sha512),
        ("SHA1", Algorithm::Sha1),
        ("MD5sum", Algorithm::Md5),
    ];

    for (field, algorithm) in FIELDS {
        if let Some(digits) = stanza.get(field) {
            return Ok(Checksum::from_hex(algorithm, digits)?);
        }
    }
    Err("it has no checksum".into())
}

fn source_package_files(stanza: Stanza<'_>) -> Result<Vec<DebFile>, StanzaError> {
    let folder = deb_path(stanza.get("Directory").unwrap_or("."))?;
    let listed = listed_files(stanza)?;
    if listed.is_empty() {
        return Err("it names no file".into());
    }

    let files = listed.into_iter().map(|(name, file)| DebFile {
        path: folder.join(&name),
        expected: Expected::new(Some(file.size), Some(file.checksum)),
    });
    Ok(files.collect())
}

fn rpm_file(upstream: &Upstream, record: &FileRecord) -> Result<Item, Error> {
    let path = stored_path(record, "Packages")?;
    let source = upstream.origin.source_of(record)?;
    Ok(Item::new(path, source, expected_of(record)))
}

/// Where the mirror keeps a file of RPM repodata. One from outside the repository goes into
/// `fallback_folder`.
pub(super) fn stored_path(
    record: &FileRecord,
    fallback_folder: &str,
) -> Result<RelativePath, Error> {
    if let Some(path) = path_inside_repository(record) {
        return Ok(path);
    }

    let file_name = record.href.rsplit('/').next().unwrap_or_default();
    format!("{fallback_folder}/{file_name}")
        .parse()
        .within(redact_url(&record.href))
}

/// The path of a file, unless `xml:base`, a URL or `../` puts it outside its repository.
pub(super) fn path_inside_repository(record: &FileRecord) -> Option<RelativePath> {
    if record.base.is_some() || record.href.contains("://") {
        return None;
    }
    record.href.parse().ok()
}
