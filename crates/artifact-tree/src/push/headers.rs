//! The content type and the cache rule that each object is served with.

use artifact_transfer::Role;
use object_store::{Attribute, Attributes};

use crate::ManifestFile;

/// A compressed file gets the type of its compression and never a `Content-Encoding`, which would
/// make clients unpack it before they compare its checksum.
const CONTENT_TYPES: [(&str, &str); 17] = [
    ("asc", "application/pgp-signature"),
    ("bz2", "application/x-bzip2"),
    ("ddeb", "application/vnd.debian.binary-package"),
    ("deb", "application/vnd.debian.binary-package"),
    ("drpm", "application/x-rpm"),
    ("dsc", TEXT),
    ("gz", "application/gzip"),
    ("html", "text/html; charset=utf-8"),
    ("iso", "application/x-iso9660-image"),
    ("json", "application/json"),
    ("rpm", "application/x-rpm"),
    ("treeinfo", TEXT),
    ("txt", TEXT),
    ("udeb", "application/vnd.debian.binary-package"),
    ("xml", "application/xml"),
    ("xz", "application/x-xz"),
    ("zst", "application/zstd"),
];

const TEXT: &str = "text/plain; charset=utf-8";
const TEXT_FILES: [&str; 6] = [
    "COMPOSE_ID",
    "InRelease",
    "Packages",
    "Release",
    "STATUS",
    "Sources",
];

/// Their names hold a version, so they seldom get new bytes. But vendors do rebuild them.
const PACKAGE_SUFFIXES: [&str; 5] = ["ddeb", "deb", "drpm", "rpm", "udeb"];

/// A name that starts with this many hexadecimal digits is a checksum, and never gets other bytes.
const MD5_DIGITS: usize = 32;

pub(super) fn attributes_of(file: &ManifestFile) -> Attributes {
    Attributes::from_iter([
        (Attribute::ContentType, content_type(file.path.file_name())),
        (Attribute::CacheControl, cache_control(file)),
    ])
}

fn suffix_of(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, suffix)| suffix)
}

fn content_type(name: &str) -> &'static str {
    if TEXT_FILES.contains(&name) || name.ends_with("CHECKSUM") {
        return TEXT;
    }
    match CONTENT_TYPES
        .iter()
        .find(|(suffix, _)| *suffix == suffix_of(name))
    {
        Some((_, content_type)) => content_type,
        None => "application/octet-stream",
    }
}

fn cache_control(file: &ManifestFile) -> &'static str {
    let name = file.path.file_name();
    let checksum_digits = name.bytes().take_while(u8::is_ascii_hexdigit).count();

    if file.role == Role::NamedIndex && checksum_digits >= MD5_DIGITS {
        "public, max-age=31536000, immutable"
    } else if PACKAGE_SUFFIXES.contains(&suffix_of(name)) {
        "public, max-age=86400"
    } else {
        // A cache that holds one index longer than another breaks every client behind it.
        "no-cache"
    }
}
