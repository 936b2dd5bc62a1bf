/// One paragraph of a control file or an index. It keeps its text, so a subset of an index is a copy of its stanzas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stanza<'a>(&'a str);

/// The paragraphs of `text`, which blank lines part.
pub fn stanzas(mut text: &str) -> impl Iterator<Item = Stanza<'_>> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let is_blank = |line: &str| {
            line.bytes()
                .find(|byte| !b" \t\r".contains(byte))
                .is_none_or(|byte| byte == b'\n')
        };
        let length = line_ends(text)
            .find(|end| is_blank(&text[*end..]))
            .unwrap_or(text.len());
        let (own, rest) = text.split_at(length);
        text = rest;
        (length > 0).then(|| Stanza(own.trim_ascii_end()))
    })
}

fn line_ends(text: &str) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1)
}

fn name_and_value(field: &str) -> Option<(&str, &str)> {
    // Names are too short for a vectorised search to pay.
    let colon = field.bytes().position(|byte| byte == b':')?;
    Some((&field[..colon], field[colon + 1..].trim_ascii()))
}

impl<'a> Stanza<'a> {
    /// Its text, without the last line break.
    pub fn text(&self) -> &'a str {
        self.0
    }

    /// Each field's name and value. A folded value keeps its line breaks. Lines that are no field are passed over.
    pub fn fields(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.field_texts().filter_map(name_and_value)
    }

    /// Its fields as they are written, but for those of these names. The text ends with a line break.
    pub fn without(&self, names: &[&str]) -> String {
        let is_kept = |field: &&str| {
            name_and_value(field).is_some_and(|(own, _)| {
                !names
                    .iter()
                    .any(|name| name.eq_ignore_ascii_case(own.trim()))
            })
        };
        self.field_texts()
            .filter(is_kept)
            .flat_map(|field| [field.trim_ascii_end(), "\n"])
            .collect()
    }

    /// The name and version of the source package of a binary package.
    pub fn source(&self) -> Option<(&'a str, &'a str)> {
        let mut words = self
            .get("Source")
            .unwrap_or_default()
            .split([' ', '(', ')'])
            .filter(|word| !word.is_empty());
        words
            .next()
            .or_else(|| self.get("Package"))
            .zip(words.next().or_else(|| self.get("Version")))
    }

    fn field_texts(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let mut rest = self.0;
        let next_field = move || {
            let end = line_ends(rest)
                .find(|end| !matches!(rest.as_bytes().get(*end), Some(b' ' | b'\t')));
            let (field, after) = rest.split_at(end.unwrap_or(rest.len()));
            rest = after;
            (!field.is_empty()).then_some(field)
        };
        std::iter::from_fn(next_field)
    }

    /// The value of a field, whose name may be in any case.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.fields()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// Like [`get`](Self::get) for several fields, in one pass.
    pub fn get_each<const N: usize>(&self, names: [&str; N]) -> [Option<&'a str>; N] {
        let mut values = [None; N];
        for (name, value) in self.fields() {
            if let Some(position) = names.iter().position(|own| own.eq_ignore_ascii_case(name)) {
                values[position].get_or_insert(value);
            }
        }
        values
    }

    /// The items of a field that has commas between them.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.get(name)
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
    }
}
