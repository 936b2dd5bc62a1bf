/// One paragraph of a control file or an index. It keeps its text, so a subset of an index is a copy of its stanzas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stanza<'a>(&'a str);

/// The paragraphs of `text`, which blank lines part.
pub fn stanzas(mut text: &str) -> impl Iterator<Item = Stanza<'_>> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let length = text.split_inclusive('\n').take_while(|line| !line.trim_ascii().is_empty()).map(str::len).sum();
        let (own, rest) = text.split_at(length);
        text = rest;
        (length > 0).then(|| Stanza(own.trim_ascii_end()))
    })
}

impl<'a> Stanza<'a> {
    /// Its text, without the last line break.
    pub fn text(&self) -> &'a str {
        self.0
    }

    /// Each field's name and value. A folded value keeps its line breaks. Lines that are no field are passed over.
    pub fn fields(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let mut rest = self.0;
        let next_field = move || {
            let mut ends = rest.match_indices('\n').map(|(at, _)| at + 1);
            let (field, after) =
                rest.split_at(ends.find(|end| !rest[*end..].starts_with([' ', '\t'])).unwrap_or(rest.len()));
            rest = after;
            (!field.is_empty()).then_some(field)
        };
        std::iter::from_fn(next_field)
            .filter_map(|field| field.split_once(':'))
            .map(|(name, value)| (name, value.trim_ascii()))
    }

    /// The value of a field, whose name may be in any case.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.fields().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// The items of a field that has commas between them.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.get(name).unwrap_or_default().split(',').map(str::trim).filter(|item| !item.is_empty())
    }
}
