//! Cuts a stream of XML into the children of its root element, exactly as they are written.
//!
//! An index has millions of tags, and each child is parsed afterwards anyway. So inside a child only
//! its end tag is looked for. That is safe because `<` occurs nowhere but at the start of markup,
//! and in comments, CDATA sections and processing instructions, which are skipped.

use std::io::Read;

use memchr::{memchr, memmem};

use crate::{
    Error,
    record_reader::{MAX_DOCUMENT_SIZE, MAX_RECORD_SIZE},
};

const READ_SIZE: u64 = 256 << 10;

/// How each kind of markup that may hold a `<` starts and ends.
const OPAQUE_MARKUP: [(&[u8], &[u8]); 3] =
    [(b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>")];

/// Streams the children that have one name. Bytes that are not UTF-8 become U+FFFD.
pub(crate) struct Children<'a> {
    reader: Box<dyn Read + 'a>,
    wanted_name: &'static str,
    buffer: Vec<u8>,
    /// How much of `buffer` has been dealt with.
    position: usize,
    /// How many bytes of the document came before `buffer`.
    offset: u64,
    is_in_root: bool,
    is_finished: bool,
}

/// What the unread text starts with.
struct Piece {
    kind: PieceKind,
    length: usize,
}

enum PieceKind {
    RootStart,
    RootEnd,
    WantedChild,
    Other,
}

impl<'a> Children<'a> {
    /// `stored` may be compressed.
    pub(crate) fn named(name: &'static str, stored: impl Read + 'a) -> Result<Self, Error> {
        Ok(Self {
            reader: Box::new(config_input::decompress(stored)?),
            wanted_name: name,
            buffer: Vec::new(),
            position: 0,
            offset: 0,
            is_in_root: false,
            is_finished: false,
        })
    }

    /// Returns `None` at the end of the root element.
    fn next_child(&mut self) -> Result<Option<String>, String> {
        loop {
            let Some(piece) = self.next_piece() else {
                self.read_more()?;
                continue;
            };
            let text = &self.buffer[self.position..][..piece.length];
            self.position += piece.length;

            match piece.kind {
                PieceKind::RootStart => self.is_in_root = true,
                PieceKind::RootEnd => return Ok(None),
                PieceKind::WantedChild => return Ok(Some(decode(text))),
                PieceKind::Other => {}
            }
        }
    }

    /// Returns `None` if the buffer ends before the piece does.
    fn next_piece(&self) -> Option<Piece> {
        let text = &self.buffer[self.position..];
        let piece = |kind, length| Some(Piece { kind, length });

        if *text.first()? != b'<' {
            return piece(PieceKind::Other, memchr(b'<', text).unwrap_or(text.len()));
        }
        if matches!(text.get(1)?, b'!' | b'?') {
            return piece(PieceKind::Other, opaque_length(text)?);
        }

        let tag = &text[..tag_length(text)?];
        let is_empty = tag.ends_with(b"/>");
        if tag.starts_with(b"</") || (is_empty && !self.is_in_root) {
            return piece(PieceKind::RootEnd, tag.len());
        }
        if !self.is_in_root {
            return piece(PieceKind::RootStart, tag.len());
        }

        let name = tag[1..].split(ends_name).next()?;
        let length = if is_empty {
            tag.len()
        } else {
            element_length(text, name)?
        };
        if name == self.wanted_name.as_bytes() {
            piece(PieceKind::WantedChild, length)
        } else {
            piece(PieceKind::Other, length)
        }
    }

    fn read_more(&mut self) -> Result<(), String> {
        self.buffer.drain(..self.position);
        self.offset += self.position as u64;
        self.position = 0;

        let unfinished = self.buffer.len() as u64;
        if unfinished >= MAX_RECORD_SIZE {
            return Err(format!(
                "a {} is larger than the limit of {} MiB",
                self.wanted_name,
                MAX_RECORD_SIZE >> 20
            ));
        }
        if self.offset > MAX_DOCUMENT_SIZE {
            return Err(format!(
                "the XML is larger than the limit of {} GiB",
                MAX_DOCUMENT_SIZE >> 30
            ));
        }

        // An unfinished child is searched again from its start, so doubling keeps the time linear.
        let amount = unfinished.max(READ_SIZE).min(MAX_RECORD_SIZE - unfinished);
        let mut limited = self.reader.by_ref().take(amount);
        match limited.read_to_end(&mut self.buffer) {
            Ok(0) => Err("the XML is empty or cut short".to_owned()),
            Ok(_) => Ok(()),
            Err(error) => Err(error.to_string()),
        }
    }
}

impl Iterator for Children<'_> {
    type Item = Result<String, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_finished {
            return None;
        }

        let outcome = self.next_child().map_err(|message| Error::Malformed {
            offset: self.offset + self.position as u64,
            message,
        });
        self.is_finished = !matches!(outcome, Ok(Some(_)));
        outcome.transpose()
    }
}

fn decode(bytes: &[u8]) -> String {
    // The strict check is several times faster, and nearly always passes.
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => String::from_utf8_lossy(bytes).into_owned(),
    }
}

fn ends_name(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')
}

/// The length of the tag that `text` starts with. The value of an attribute may hold a `>`.
fn tag_length(text: &[u8]) -> Option<usize> {
    let mut open_quote = None;
    for (position, &byte) in text.iter().enumerate() {
        match (open_quote, byte) {
            (None, b'>') => return Some(position + 1),
            (None, b'"' | b'\'') => open_quote = Some(byte),
            (Some(quote), _) if quote == byte => open_quote = None,
            _ => {}
        }
    }
    None
}

/// The length of the comment, CDATA section, instruction or declaration that `text` starts with.
fn opaque_length(text: &[u8]) -> Option<usize> {
    for (start, end) in OPAQUE_MARKUP {
        if let Some(rest) = text.strip_prefix(start) {
            return Some(start.len() + memmem::find(rest, end)? + end.len());
        }
    }
    tag_length(text)
}

/// The length of the element `name` that `text` starts with. No index nests an element in its like.
fn element_length(text: &[u8], name: &[u8]) -> Option<usize> {
    let mut position = 1;
    loop {
        position += memchr(b'<', &text[position..])?;
        let markup = &text[position..];

        match markup.get(1)? {
            b'!' | b'?' => position += opaque_length(markup)?,
            b'/' if markup[2..].starts_with(name) && ends_name(markup.get(2 + name.len())?) => {
                return Some(position + tag_length(markup)?);
            }
            _ => position += 1,
        }
    }
}
