//! Checks and orders Debian versions, `[epoch:]upstream[-revision]`, by Debian Policy 5.6.12.
//!
//! The three parts are compared in turn. Each is read as alternating runs of non-digits and digits.
//! Non-digits are compared character by character in a special order, and digits as numbers.

use std::cmp::Ordering;

use crate::Error;

/// The parts of a version. A part that is not written is empty.
struct Parts<'a> {
    epoch: &'a str,
    upstream: &'a str,
    revision: &'a str,
}

impl<'a> Parts<'a> {
    /// The upstream version may itself hold colons and dashes, so the outermost ones count.
    fn of(version: &'a str) -> Self {
        let (epoch, rest) = version.split_once(':').unwrap_or(("", version));
        let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
        Self {
            epoch,
            upstream,
            revision,
        }
    }
}

/// Orders two versions as dpkg does.
///
/// Any text has a place in the order, so one bad entry does not make an index unusable.
pub fn compare_versions(left: &str, right: &str) -> Ordering {
    let left = Parts::of(left);
    let right = Parts::of(right);
    compare_part(left.epoch, right.epoch)
        .then_with(|| compare_part(left.upstream, right.upstream))
        .then_with(|| compare_part(left.revision, right.revision))
}

/// Checks that `text` is a version that Debian Policy allows.
///
/// # Errors
///
/// Returns [`Error::Malformed`] with an example of a valid version.
pub fn check_version(text: &str) -> Result<(), Error> {
    let parts = Parts::of(text);
    let has_only = |part: &str, punctuation: &str| {
        part.chars()
            .all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
    };

    let is_valid_epoch =
        !text.starts_with(':') && parts.epoch.bytes().all(|byte| byte.is_ascii_digit());
    let is_valid_upstream = parts
        .upstream
        .starts_with(|first: char| first.is_ascii_digit())
        && has_only(parts.upstream, ".+~-:");
    let is_valid_revision = !text.ends_with('-') && has_only(parts.revision, ".+~");

    if is_valid_epoch && is_valid_upstream && is_valid_revision {
        return Ok(());
    }
    Err(Error::malformed(
        text,
        "a Debian version such as 1:2.4~rc1-3",
    ))
}

fn compare_part(left: &str, right: &str) -> Ordering {
    let mut left = left.as_bytes();
    let mut right = right.as_bytes();
    while !left.is_empty() || !right.is_empty() {
        let order = compare_text(take_text(&mut left), take_text(&mut right))
            .then_with(|| compare_number(take_number(&mut left), take_number(&mut right)));
        if order.is_ne() {
            return order;
        }
    }
    Ordering::Equal
}

fn compare_text(left: &[u8], right: &[u8]) -> Ordering {
    for index in 0..left.len().max(right.len()) {
        let order = weight(left.get(index)).cmp(&weight(right.get(index)));
        if order.is_ne() {
            return order;
        }
    }
    Ordering::Equal
}

/// A tilde sorts before the end of the text, and letters before all other characters.
fn weight(byte: Option<&u8>) -> i32 {
    match byte {
        Some(b'~') => -1,
        None => 0,
        Some(letter) if letter.is_ascii_alphabetic() => i32::from(*letter),
        Some(other) => i32::from(*other) + 256,
    }
}

/// Compares digits without leading zeros. They are not parsed, as they may overflow any integer.
fn compare_number(left: &[u8], right: &[u8]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.cmp(right))
}

fn take_text<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    take_while(rest, |byte| !byte.is_ascii_digit())
}

/// Takes the digits at the start of `rest`, and returns them without leading zeros.
fn take_number<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    take_while(rest, |byte| *byte == b'0');
    take_while(rest, u8::is_ascii_digit)
}

fn take_while<'a>(rest: &mut &'a [u8], belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
    let length = rest.iter().take_while(|byte| belongs(byte)).count();
    let (taken, after) = rest.split_at(length);
    *rest = after;
    taken
}
