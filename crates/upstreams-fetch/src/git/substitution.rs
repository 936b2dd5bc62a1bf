//! Fills in `$Format:…$` in the files that have the attribute `export-subst`; see git-log(1) for
//! the placeholders.
//!
//! git takes the names of a commit from whatever refs a clone has. Here only the release's tag
//! counts, so that the bytes do not change when a branch moves.

use gix::{actor::SignatureRef, bstr::ByteSlice};
use jiff::{Timestamp, tz::Offset};

use super::{commit::Commit, error::GitResult};

const OPENING: &str = "$Format:";
/// A short file could otherwise repeat a long subject until memory is full.
const MAX_GROWTH: usize = 16 << 20;
const MAX_DESCRIBE_LENGTH: usize = 256;
/// git lengthens a short id as a repository grows, which would change the bytes.
const SHORT_ID_LENGTH: usize = 7;

pub(super) struct Placeholders {
    /// Each placeholder without its `%`, and its value.
    values: Vec<(String, String)>,
    tag: String,
}

/// The value of a placeholder, and how many bytes after the `%` it stands for.
struct Expansion<'a> {
    value: &'a str,
    length: usize,
}

impl Placeholders {
    pub(super) fn of(commit: &Commit, tag: Option<&str>) -> GitResult<Self> {
        let object = commit.repository().find_commit(commit.id)?;
        let id = commit.id.to_string();
        let tree = commit.tree()?.to_string();
        let mut placeholders = Self {
            values: Vec::new(),
            tag: tag.unwrap_or_default().to_owned(),
        };

        placeholders.add("%", "%");
        placeholders.add("n", "\n");
        placeholders.add("H", &id);
        placeholders.add("h", &id[..SHORT_ID_LENGTH]);
        placeholders.add("T", &tree);
        placeholders.add("t", &tree[..SHORT_ID_LENGTH]);
        placeholders.add("s", object.message()?.summary());

        match tag {
            Some(tag) => {
                placeholders.add("d", format_args!(" (tag: {tag})"));
                placeholders.add("D", format_args!("tag: {tag}"));
            }
            None => {
                placeholders.add("d", "");
                placeholders.add("D", "");
            }
        }

        placeholders.add_person('a', object.author()?);
        placeholders.add_person('c', object.committer()?);
        Ok(placeholders)
    }

    fn add(&mut self, key: impl ToString, value: impl ToString) {
        self.values.push((key.to_string(), value.to_string()));
    }

    /// `role` is `a` for the author and `c` for the committer.
    fn add_person(&mut self, role: char, person: SignatureRef<'_>) {
        self.add(format_args!("{role}n"), person.name);
        self.add(format_args!("{role}e"), person.email);

        // A time that cannot be written leaves its placeholders as they are.
        let Ok(time) = person.time() else {
            return;
        };
        let Ok(instant) = Timestamp::from_second(time.seconds) else {
            return;
        };
        let Ok(offset) = Offset::from_seconds(time.offset) else {
            return;
        };
        let local = instant.to_zoned_datetime(offset.to_time_zone());

        self.add(format_args!("{role}t"), time.seconds);
        let strict_iso = if time.offset == 0 {
            "%FT%TZ"
        } else {
            "%FT%T%:z"
        };
        for (key, format) in [
            ('s', "%F"),
            ('i', "%F %T %z"),
            ('I', strict_iso),
            ('d', "%a %b %-d %T %Y %z"),
            ('D', "%a, %-d %b %Y %T %z"),
        ] {
            self.add(format_args!("{role}{key}"), local.strftime(format));
        }
    }

    pub(super) fn fill(&self, content: &[u8]) -> GitResult<Vec<u8>> {
        let max_size = content.len() + MAX_GROWTH;
        let mut filled = Vec::new();

        let mut rest = content;
        while let Some((before, after_opening)) = rest.split_once_str(OPENING)
            && let Some((format, after)) = after_opening.split_once_str("$")
        {
            filled.extend(before);
            self.expand(format, &mut filled, max_size)?;
            rest = after;
        }

        filled.extend(rest);
        Ok(filled)
    }

    fn expand(&self, mut format: &[u8], filled: &mut Vec<u8>, max_size: usize) -> GitResult<()> {
        while let Some((text, after_percent)) = format.split_once_str("%") {
            // As in git, an unknown placeholder stays as it is.
            let expansion = self.look_up(after_percent).unwrap_or(Expansion {
                value: "%",
                length: 0,
            });
            filled.extend(text);
            filled.extend(expansion.value.as_bytes());
            format = &after_percent[expansion.length..];

            if filled.len() > max_size {
                return Err(format!(
                    "export-subst adds over the limit of {} MiB to a file",
                    MAX_GROWTH >> 20
                )
                .into());
            }
        }

        filled.extend(format);
        Ok(())
    }

    /// Finds the placeholder that `text` starts with.
    fn look_up(&self, text: &[u8]) -> Option<Expansion<'_>> {
        // `%(describe:OPTIONS)` is the tag, whatever the options are.
        if text.starts_with(b"(describe") {
            let closing = text
                .iter()
                .take(MAX_DESCRIBE_LENGTH)
                .position(|&byte| byte == b')')?;
            return Some(Expansion {
                value: &self.tag,
                length: closing + 1,
            });
        }

        let (key, value) = self
            .values
            .iter()
            .find(|(key, _)| text.starts_with(key.as_bytes()))?;
        Some(Expansion {
            value,
            length: key.len(),
        })
    }
}
