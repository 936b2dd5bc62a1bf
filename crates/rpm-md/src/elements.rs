//! The `<package>` elements of primary, filelists and other, as they are written. A subset of an index is a copy of some.

use std::io::{BufRead, Read};

use quick_xml::{Reader, escape::escape, events::Event};

use crate::{
    Error,
    record_reader::{LARGEST_DOCUMENT, LARGEST_RECORD},
};

/// The XML of one package.
#[derive(Clone, Debug)]
pub struct PackageElement(pub(crate) String);

/// Keeps a copy of what the parser has taken.
struct Recorder<R> {
    reader: R,
    taken: Vec<u8>,
}

impl<R: BufRead> Read for Recorder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: BufRead> BufRead for Recorder<R> {
    fn fill_buf(&mut self) -> std::io::Result<&[u8]> {
        if self.taken.len() as u64 > LARGEST_RECORD {
            return Err(std::io::Error::other(format!(
                "a package is larger than the limit of {} MiB",
                LARGEST_RECORD >> 20
            )));
        }
        self.reader.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        if count > 0
            && let Ok(available) = self.reader.fill_buf()
        {
            self.taken.extend_from_slice(&available[..count]);
        }
        self.reader.consume(count);
    }
}

/// Streams the packages of an index in any usual compression. One that is cut short ends with an error.
pub fn package_elements<'a>(
    stored: impl Read + 'a,
) -> Result<impl Iterator<Item = Result<PackageElement, Error>> + 'a, Error> {
    let mut xml = Reader::from_reader(Recorder {
        reader: config_input::decompress(stored)?.take(LARGEST_DOCUMENT),
        taken: Vec::new(),
    });
    let (mut buffer, mut depth, mut has_ended) = (Vec::new(), 0, false);
    Ok(std::iter::from_fn(move || {
        while !has_ended {
            buffer.clear();
            let malformed =
                |message: String, offset| Some(Err(Error::Malformed { offset, message }));
            let (opens, closes) = match xml.read_event_into(&mut buffer) {
                Ok(Event::Start(_)) => (1, 0),
                Ok(Event::Empty(_)) => (1, 1),
                Ok(Event::End(_)) => (0, 1),
                Ok(Event::Eof) => {
                    has_ended = true;
                    let cause = match xml.get_ref().reader.limit() {
                        0 => format!("larger than the limit of {} GiB", LARGEST_DOCUMENT >> 30),
                        _ => "empty or cut short".to_owned(),
                    };
                    return malformed(format!("the XML is {cause}"), xml.buffer_position());
                }
                Ok(_) => continue,
                Err(error) => {
                    has_ended = true;
                    return malformed(error.to_string(), xml.buffer_position());
                }
            };
            depth += opens - closes;
            has_ended = depth == 0;
            if depth == 1 {
                let taken = std::mem::take(&mut xml.get_mut().taken);
                let text = String::from_utf8_lossy(&taken);
                if let Some(start) = text.find("<package").filter(|_| closes == 1) {
                    return Some(Ok(PackageElement(text[start..].to_owned())));
                }
            }
        }
        None
    }))
}

impl PackageElement {
    /// The XML.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Gives it the location `href`, without `xml:base`.
    pub fn relocate(&mut self, href: &str) {
        let Some(start) = self.0.find("<location") else {
            return;
        };
        let rest = &self.0[start..];
        let end = rest
            .find("</location>")
            .map(|at| at + "</location>".len())
            .or_else(|| rest.find("/>").map(|at| at + 2));
        self.0.replace_range(
            start..start + end.unwrap_or(0),
            &format!("<location href=\"{}\"/>", escape(href)),
        );
    }
}
