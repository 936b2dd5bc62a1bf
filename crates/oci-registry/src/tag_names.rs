//! The tags that are made from digests, and are not for people.

use artifact_types::Checksum;

const CONTENT_PREFIX: &str = "content-";
const CONTENT_DIGITS: usize = 32;
/// The specification cuts the digest in the tag of the fallback index to this.
const SUBJECT_DIGITS: usize = 64;
/// With this many, the tag of a referrer stays within 128 characters.
const REFERRER_DIGITS: usize = 40;

/// The tag that keeps a manifest from garbage collection.
pub(crate) fn content(manifest: &Checksum) -> String {
    format!("{CONTENT_PREFIX}{}", &manifest.hex()[..CONTENT_DIGITS])
}

/// The tag of the index that lists the referrers of `subject`.
pub(crate) fn referrers_index(subject: &Checksum) -> String {
    let digits = &subject.hex()[..SUBJECT_DIGITS];
    format!("{}-{digits}", subject.algorithm())
}

/// The tag of one referrer.
pub(crate) fn referrer(subject: &Checksum, referrer: &Checksum) -> String {
    let digits = &referrer.hex()[..REFERRER_DIGITS];
    format!("{}.{digits}", referrers_index(subject))
}

/// What a tag is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TagKind {
    /// Somebody chose it, such as `1.0` or `latest`.
    Name,
    /// `content-…` keeps a manifest from garbage collection.
    Content,
    /// `sha256-<subject>` is the index of a manifest's referrers.
    ReferrersIndex,
    /// `sha256-<subject>.<referrer>` is one referrer.
    Referrer,
    /// `sha256-<subject>.sig` and its like are what cosign keeps about a manifest.
    Companion,
}

impl TagKind {
    /// Tells the kind from the form of `tag`.
    pub fn of(tag: &str) -> Self {
        if let Some(digits) = tag.strip_prefix(CONTENT_PREFIX)
            && is_hex(digits, CONTENT_DIGITS)
        {
            return Self::Content;
        }

        let Some(("sha256" | "sha512", rest)) = tag.split_once('-') else {
            return Self::Name;
        };
        match rest.split_once('.') {
            None if is_hex(rest, SUBJECT_DIGITS) => Self::ReferrersIndex,
            Some((subject, suffix)) if is_hex(subject, SUBJECT_DIGITS) => {
                if is_hex(suffix, REFERRER_DIGITS) {
                    Self::Referrer
                } else {
                    Self::Companion
                }
            }
            _ => Self::Name,
        }
    }
}

fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
