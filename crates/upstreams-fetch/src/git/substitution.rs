//! Fills in `$Format:…$` in the files that have the attribute `export-subst`.
//!
//! git takes the names of a commit from whatever refs a clone has. Here only the release's tag counts, so that the
//! bytes do not change when a branch moves.

use gix::bstr::ByteSlice;
use jiff::{Timestamp, tz::Offset};

use super::{Commit, Fallible};

const OPENING: &str = "$Format:";
const MOST_GROWTH: usize = 16 << 20;

pub(super) struct Placeholders {
    values: Vec<(String, String)>,
    description: String,
}

impl Placeholders {
    pub(super) fn of(commit: &Commit, tag: Option<&str>) -> Fallible<Self> {
        let object = commit.repository.find_commit(commit.id)?;
        let (id, tree) = (commit.id.to_string(), commit.tree()?.to_string());
        let names = tag.map(|tag| format!("tag: {tag}"));
        let mut values = Vec::from(
            [
                ("%", "%".to_owned()),
                ("n", "\n".to_owned()),
                ("h", id[..7].to_owned()),
                ("H", id),
                ("t", tree[..7].to_owned()),
                ("T", tree),
                ("s", object.message()?.summary().to_string()),
                (
                    "d",
                    names
                        .as_ref()
                        .map(|names| format!(" ({names})"))
                        .unwrap_or_default(),
                ),
                ("D", names.unwrap_or_default()),
            ]
            .map(|(key, value)| (key.to_owned(), value)),
        );
        for (role, person) in [('a', object.author()?), ('c', object.committer()?)] {
            values.extend(
                [('n', person.name), ('e', person.email)]
                    .map(|(key, text)| (format!("{role}{key}"), text.to_string())),
            );
            // A time that cannot be written leaves its placeholders as they are.
            let times = person
                .time()
                .ok()
                .and_then(|time| spellings(time.seconds, time.offset));
            values.extend(
                times
                    .into_iter()
                    .flatten()
                    .map(|(key, text)| (format!("{role}{key}"), text)),
            );
        }
        Ok(Self {
            values,
            description: tag.unwrap_or_default().to_owned(),
        })
    }

    pub(super) fn fill(&self, content: &[u8]) -> Fallible<Vec<u8>> {
        let (mut filled, mut rest) = (Vec::new(), content);
        while let Some((before, after)) = rest.split_once_str(OPENING)
            && let Some((mut format, after)) = after.split_once_str("$")
        {
            filled.extend(before);
            while let Some((text, placeholder)) = format.split_once_str("%") {
                let (value, length) = self.value_at(placeholder).unwrap_or(("%", 0));
                filled.extend([text, value.as_bytes()].concat());
                format = &placeholder[length..];
                if filled.len() > content.len() + MOST_GROWTH {
                    return Err(format!(
                        "export-subst adds over the limit of {} MiB to a file",
                        MOST_GROWTH >> 20
                    )
                    .into());
                }
            }
            filled.extend(format);
            rest = after;
        }
        Ok([&filled, rest].concat())
    }

    /// The value of the placeholder that `text` starts with, and that placeholder's length.
    fn value_at(&self, text: &[u8]) -> Option<(&str, usize)> {
        if text.starts_with(b"(describe") {
            return Some((
                &self.description,
                text.iter().take(256).position(|byte| *byte == b')')? + 1,
            ));
        }
        let (key, value) = self
            .values
            .iter()
            .find(|(key, _)| text.starts_with(key.as_bytes()))?;
        Some((value, key.len()))
    }
}

fn spellings(seconds: i64, offset: i32) -> Option<[(char, String); 6]> {
    let time = Timestamp::from_second(seconds)
        .ok()?
        .to_zoned_datetime(Offset::from_seconds(offset).ok()?.to_time_zone());
    let spelled = |format: &str| time.strftime(format).to_string();
    Some([
        ('t', seconds.to_string()),
        ('s', spelled("%F")),
        ('i', spelled("%F %T %z")),
        (
            'I',
            spelled(if offset == 0 { "%FT%TZ" } else { "%FT%T%:z" }),
        ),
        ('d', spelled("%a %b %-d %T %Y %z")),
        ('D', spelled("%a, %-d %b %Y %T %z")),
    ])
}
