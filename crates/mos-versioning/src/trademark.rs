//! Finds the base distribution's trademarks in a version.

use crate::{Policy, parts::words};

/// A trademark of this length also counts inside a longer word, as in `expubuntu`. A shorter one
/// must be a whole word, or `debug` would have the trademark `deb`.
const MIN_DISTINCTIVE_LENGTH: usize = 6;

/// A trademark that was found in a text.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Trademark<'a> {
    pub(crate) start: usize,
    pub(crate) word: &'a str,
}

impl Policy {
    /// Returns the first trademark in `text`, in any case.
    pub(crate) fn find_trademark(&self, text: &str) -> Option<Trademark<'_>> {
        for (word_start, word) in words(text) {
            let word = word.to_ascii_lowercase();
            let matches = self.trademarks.iter().filter_map(|trademark| {
                let start = word_start + position_in(&word, trademark)?;
                Some(Trademark {
                    start,
                    word: trademark,
                })
            });

            if let Some(first) = matches.min() {
                return Some(first);
            }
        }
        None
    }
}

fn position_in(word: &str, trademark: &str) -> Option<usize> {
    if trademark.len() >= MIN_DISTINCTIVE_LENGTH {
        return word.find(trademark);
    }
    (word == trademark).then_some(0)
}
