//! Parses a small piece of XML into a tree, for the formats where speed does not matter.

use std::ops::Range;

use quick_xml::{
    Reader, XmlVersion,
    escape::unescape,
    events::{BytesStart, Event},
};

use crate::Error;

const MAX_DEPTH: usize = 32;

/// One element, whose name has no namespace prefix.
pub(crate) struct Element<'a> {
    name: String,
    attributes: Vec<(String, String)>,
    children: Vec<Self>,
    /// Where the element stands in the source, with its tags.
    pub(crate) span: Range<usize>,
    /// All that follows the start tag in the source.
    after_start_tag: &'a str,
}

impl<'a> Element<'a> {
    /// Parses the first element of `source`.
    pub(crate) fn parse(source: &'a str) -> Result<Self, Error> {
        // The parser would skip a byte-order mark without counting it.
        let source = source.trim_start_matches('\u{feff}');
        let mut xml = Reader::from_str(source);
        Self::read(source, &mut xml).map_err(|message| Error::Malformed {
            offset: xml.buffer_position(),
            message,
        })
    }

    fn read(source: &'a str, xml: &mut Reader<&[u8]>) -> Result<Self, String> {
        let mut open: Vec<Self> = Vec::new();
        loop {
            let start = xml.buffer_position() as usize;
            let event = xml.read_event().map_err(|error| error.to_string())?;
            let end = xml.buffer_position() as usize;

            let mut closed = match event {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(format!("it is nested deeper than the limit of {MAX_DEPTH}"));
                }
                Event::Start(tag) => {
                    let rest = source.get(end..).unwrap_or_default();
                    open.push(Self::from_tag(&tag, start, rest)?);
                    continue;
                }
                Event::Empty(tag) => Self::from_tag(&tag, start, "")?,
                Event::End(_) => open.pop().ok_or("found an end tag without a start")?,
                Event::Eof => return Err("the XML is empty or cut short".to_owned()),
                _ => continue,
            };

            closed.span.end = end;
            match open.last_mut() {
                Some(parent) => parent.children.push(closed),
                None => return Ok(closed),
            }
        }
    }

    fn from_tag(tag: &BytesStart<'_>, start: usize, rest: &'a str) -> Result<Self, String> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| error.to_string())?;
            attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
        }

        Ok(Self {
            name: tag.local_name().as_ref().to_owned(),
            attributes,
            children: Vec::new(),
            span: start..start,
            after_start_tag: rest,
        })
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key == name)?;
        Some(value)
    }

    /// The text up to the next tag. An entity that is unknown stays as it is written.
    pub(crate) fn text(&self) -> String {
        let escaped = self.after_start_tag.split('<').next().unwrap_or_default();
        let escaped = escaped.trim();
        unescape(escaped).unwrap_or(escaped.into()).into_owned()
    }

    /// The text of the first child `name` that is no translation.
    pub(crate) fn text_of(&self, name: &str) -> Option<String> {
        let mut children = self.children_named(name);
        let child = children.find(|child| child.attribute("xml:lang").is_none())?;
        Some(child.text())
    }

    pub(crate) fn children_named(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The elements that are reached by going down through the names of `path`.
    pub(crate) fn at(&self, path: &[&str]) -> Vec<&Self> {
        let mut found = vec![self];
        for name in path {
            found = found
                .into_iter()
                .flat_map(|parent| parent.children_named(name))
                .collect();
        }
        found
    }

    pub(crate) fn check_name(&self, expected: &str) -> Result<(), Error> {
        if self.name == expected {
            return Ok(());
        }
        Err(Error::Malformed {
            offset: self.span.start as u64,
            message: format!("found <{}>, expected <{expected}>", self.name),
        })
    }
}
