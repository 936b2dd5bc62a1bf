//! `[epoch:]upstream[-revision]`, in the order of Debian Policy 5.6.12.

use std::cmp::Ordering;

use crate::Error;

/// Orders two versions as dpkg does. Any text has a place in the order, so that one bad entry spoils no index.
pub fn compare_versions(left: &str, right: &str) -> Ordering {
    let mut parts = split(left)
        .into_iter()
        .zip(split(right))
        .map(|(left, right)| compare_part(left.as_bytes(), right.as_bytes()));
    parts.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// Refuses what is no version by the policy.
pub fn check_version(text: &str) -> Result<(), Error> {
    let [epoch, upstream, revision] = split(text);
    let is_made_of = |part: &str, others: &str| {
        part.chars()
            .all(|c| c.is_ascii_alphanumeric() || others.contains(c))
    };
    let is_valid = epoch.bytes().all(|byte| byte.is_ascii_digit())
        && upstream.starts_with(|first: char| first.is_ascii_digit())
        && is_made_of(upstream, ".+~-:")
        && is_made_of(revision, ".+~")
        && !text.starts_with(':')
        && !text.ends_with('-');
    if is_valid {
        Ok(())
    } else {
        Err(Error::malformed(
            text,
            "a Debian version such as 1:2.4~rc1-3",
        ))
    }
}

fn split(version: &str) -> [&str; 3] {
    let (epoch, rest) = version.split_once(':').unwrap_or(("", version));
    let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
    [epoch, upstream, revision]
}

fn compare_part(mut left: &[u8], mut right: &[u8]) -> Ordering {
    while !left.is_empty() || !right.is_empty() {
        let ((ours, our_number), (theirs, their_number)) =
            (take_run(&mut left), take_run(&mut right));
        let mut letters = (0..ours.len().max(theirs.len()))
            .map(|at| weight(ours.get(at)).cmp(&weight(theirs.get(at))));
        // Numbers may be longer than any integer type.
        let numbers = (our_number.len(), our_number).cmp(&(their_number.len(), their_number));
        if let order @ (Ordering::Less | Ordering::Greater) =
            letters.find(|order| order.is_ne()).unwrap_or(numbers)
        {
            return order;
        }
    }
    Ordering::Equal
}

/// Takes the text before the next number, and that number without its leading zeros.
fn take_run<'a>(rest: &mut &'a [u8]) -> (&'a [u8], &'a [u8]) {
    let text = take(rest, |byte| !byte.is_ascii_digit());
    take(rest, |byte| *byte == b'0');
    (text, take(rest, u8::is_ascii_digit))
}

fn take<'a>(rest: &mut &'a [u8], belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
    let (taken, after) = rest.split_at(rest.iter().take_while(|byte| belongs(byte)).count());
    *rest = after;
    taken
}

/// A tilde sorts before the end, and letters before all other characters.
fn weight(byte: Option<&u8>) -> i32 {
    match byte {
        Some(b'~') => -1,
        None => 0,
        Some(letter) if letter.is_ascii_alphabetic() => i32::from(*letter),
        Some(other) => i32::from(*other) + 256,
    }
}
