//! Splits control files and indexes into stanzas and fields, as Debian Policy 5.1 defines them.
//!
//! Every stanza of a large index passes through here, so reading allocates nothing.

/// One paragraph of a control file or an index.
///
/// It keeps its original text, so a subset of an index can be written by copying stanzas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stanza<'a>(&'a str);

/// Returns the paragraphs of `text`, which are separated by blank lines.
pub fn stanzas(text: &str) -> impl Iterator<Item = Stanza<'_>> {
    split_stanzas(text, starts_with_blank_line)
}

/// Returns the paragraphs of a `Packages` or `Sources` index, as apt reads them.
///
/// Some packages have a line of one space in their description. Here such a line ends a paragraph
/// only if a `Package` field follows it.
pub fn index_stanzas(text: &str) -> impl Iterator<Item = Stanza<'_>> {
    split_stanzas(text, |rest| match rest.as_bytes().first() {
        None | Some(b'\n' | b'\r') => true,
        Some(b' ' | b'\t') if starts_with_blank_line(rest) => {
            let next_line = rest.split('\n').nth(1).unwrap_or_default();
            next_line.starts_with("Package:")
        }
        Some(_) => false,
    })
}

/// `is_separator` gets the text from the start of each line on.
fn split_stanzas(
    mut text: &str,
    is_separator: impl Fn(&str) -> bool,
) -> impl Iterator<Item = Stanza<'_>> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        if text.is_empty() {
            return None;
        }

        let separator = line_starts(text).find(|start| is_separator(&text[*start..]));
        let (stanza, rest) = text.split_at(separator.unwrap_or(text.len()));
        text = rest;
        Some(Stanza(stanza.trim_ascii_end()))
    })
}

/// Returns the offset of each line but the first.
fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(b'\n', text.as_bytes()).map(|line_break| line_break + 1)
}

/// The policy lets a line of only spaces and tabs separate stanzas too.
fn starts_with_blank_line(text: &str) -> bool {
    let first_visible = text.bytes().find(|byte| !b" \t\r".contains(byte));
    matches!(first_visible, None | Some(b'\n'))
}

fn split_field(field: &str) -> Option<(&str, &str)> {
    // Names are too short for a vectorised search to pay.
    let colon = field.bytes().position(|byte| byte == b':')?;
    Some((&field[..colon], field[colon + 1..].trim_ascii()))
}

impl<'a> Stanza<'a> {
    /// Returns the original text, without the last line break.
    pub fn text(&self) -> &'a str {
        self.0
    }

    /// Returns the name and value of each field.
    ///
    /// A value of several lines keeps its line breaks. Lines that are no field are skipped.
    pub fn fields(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.field_texts().filter_map(split_field)
    }

    /// Returns the value of a field, whose name may be in any case.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        let (_, value) = self
            .fields()
            .find(|(field, _)| field.eq_ignore_ascii_case(name))?;
        Some(value)
    }

    /// Does [`get`](Self::get) for several fields, in one pass over the text.
    pub fn get_each<const N: usize>(&self, names: [&str; N]) -> [Option<&'a str>; N] {
        let mut values = [None; N];
        for (field, value) in self.fields() {
            if let Some(position) = names
                .iter()
                .position(|name| name.eq_ignore_ascii_case(field))
            {
                values[position].get_or_insert(value);
            }
        }
        values
    }

    /// Returns the items of a comma-separated field, such as `Depends`.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let value = self.get(name).unwrap_or_default();
        value
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
    }

    /// Returns the name and version of the source that a binary package was built from.
    pub fn source(&self) -> Option<(&'a str, &'a str)> {
        // The field is `NAME (VERSION)`, and leaves out what equals the binary package's own.
        let field = self.get("Source").unwrap_or_default();
        let mut words = field.split([' ', '(', ')']).filter(|word| !word.is_empty());

        let name = words.next().or_else(|| self.get("Package"))?;
        let version = words.next().or_else(|| self.get("Version"))?;
        Some((name, version))
    }

    /// Returns the original text of all fields but those in `names`, each ending in a line break.
    pub fn without(&self, names: &[&str]) -> String {
        let mut kept = String::new();
        for text in self.field_texts() {
            let Some((field, _)) = split_field(text) else {
                continue;
            };
            if !names
                .iter()
                .any(|name| name.eq_ignore_ascii_case(field.trim()))
            {
                kept.push_str(text.trim_ascii_end());
                kept.push('\n');
            }
        }
        kept
    }

    /// Returns the text of each field, with the indented lines that continue it.
    fn field_texts(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            if rest.is_empty() {
                return None;
            }

            let is_indented =
                |start: usize| matches!(rest.as_bytes().get(start), Some(b' ' | b'\t'));
            let next_field = line_starts(rest).find(|start| !is_indented(*start));
            let (field, after) = rest.split_at(next_field.unwrap_or(rest.len()));
            rest = after;
            Some(field)
        })
    }
}
