//! Records which ranges of an unfinished file are there, so that a later run can resume it.
//!
//! ```text
//! distrokit-ranges 1
//! 536870912
//! 0 41943040
//! 62914560 70254592
//! end
//! ```
//!
//! The second line is the file's size. Each further one is the start and the end of a range. A range
//! is recorded only after it has been written, so the record holds after `kill -9`. After a loss of
//! power it may claim too much; then the checksum fails and the file is fetched anew.

use std::{fmt::Write, fs::File, io::Read, os::unix::fs::FileExt, path::Path};

use rangemap::RangeSet;

use crate::local_file::{create_anew, open_leftover};

const HEADER: &str = "distrokit-ranges 1";
const MAX_JOURNAL_SIZE: u64 = 1 << 20;

#[derive(Debug, PartialEq)]
pub(super) struct Record {
    pub(super) size: u64,
    pub(super) done: RangeSet<u64>,
}

pub(super) struct Journal(File);

impl Journal {
    pub(super) fn create(path: &Path) -> Option<Self> {
        create_anew(path).ok().map(Self)
    }

    /// Returns `None` for a journal that is absent, torn or of another version.
    pub(super) fn open(path: &Path) -> Option<(Self, Record)> {
        let file = open_leftover(path)?;
        let mut text = String::new();
        (&file)
            .take(MAX_JOURNAL_SIZE)
            .read_to_string(&mut text)
            .ok()?;
        Some((Self(file), parse(&text)?))
    }

    /// Overwrites the record in one write. Whatever a longer one leaves after `end` is not read.
    pub(super) fn save(&self, size: u64, done: &RangeSet<u64>) {
        // A failure costs only the chance to resume.
        let _ = self.0.write_all_at(format(size, done).as_bytes(), 0);
    }
}

fn format(size: u64, done: &RangeSet<u64>) -> String {
    let mut text = format!("{HEADER}\n{size}\n");
    for range in done.iter() {
        let _ = writeln!(text, "{} {}", range.start, range.end);
    }
    text + "end\n"
}

fn parse(text: &str) -> Option<Record> {
    let mut lines = text.lines();
    if lines.next()? != HEADER {
        return None;
    }
    let size = lines.next()?.parse().ok()?;

    let mut done = RangeSet::new();
    loop {
        let line = lines.next()?;
        if line == "end" {
            return Some(Record { size, done });
        }

        let (start, end) = line.split_once(' ')?;
        let range = start.parse().ok()?..end.parse().ok()?;
        if range.start >= range.end || range.end > size {
            return None;
        }
        done.insert(range);
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use rangemap::RangeSet;

    use super::{Record, format, parse};

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_record_is_read_back_whole_or_not_at_all(
            pieces in prop::collection::vec((0..900_u64, 1..100_u64), 0..8),
            cut: prop::sample::Index,
        ) {
            let done: RangeSet<u64> = pieces.iter().map(|(start, length)| *start..start + length).collect();
            let text = format(1000, &done);

            let torn = &text[..cut.index(text.len() - 1)];
            prop_assert_eq!(parse(torn), None);
            prop_assert_eq!(parse(&(text + "7 8\nend\n")), Some(Record { size: 1000, done }));
        }
    }

    #[test]
    fn ranges_outside_the_file_and_other_versions_are_refused() {
        for text in [
            "distrokit-ranges 1\n10\n5 11\nend",
            "distrokit-ranges 1\n10\n5 5\nend",
            "distrokit-ranges 2\n10\nend",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
