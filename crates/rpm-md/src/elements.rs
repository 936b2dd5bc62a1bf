//! Streams the `<package>` elements of primary, filelists and other, exactly as they are written.
//!
//! A subset of an index is a copy of some elements, so it loses nothing that we do not understand.
//! The XML parser only finds where each element ends; its text comes from a recording of the bytes
//! that it read.

use std::io::{self, BufRead, Read, Take};

use quick_xml::{Reader, escape::escape, events::Event};

use crate::{
    Error,
    record_reader::{MAX_DOCUMENT_SIZE, MAX_RECORD_SIZE},
};

/// The XML of one package.
#[derive(Clone, Debug)]
pub struct PackageElement(pub(crate) String);

impl PackageElement {
    /// Returns the XML, from `<package` to its end tag.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Gives the package the location `href`, without `xml:base`. Only primary has locations, so
    /// the elements of other indexes stay as they are.
    pub fn relocate(&mut self, href: &str) {
        let Some(start) = self.0.find("<location") else {
            return;
        };

        let rest = &self.0[start..];
        let length = if let Some(position) = rest.find("</location>") {
            position + "</location>".len()
        } else if let Some(position) = rest.find("/>") {
            position + "/>".len()
        } else {
            0
        };

        let location = format!(r#"<location href="{}"/>"#, escape(href));
        self.0.replace_range(start..start + length, &location);
    }
}

/// Streams the packages of an index that is plain, or compressed with gzip, zstd, xz or bzip2.
///
/// # Errors
///
/// Returns [`Error::Read`] if the start of the index cannot be read. An index that is broken, cut
/// short or past a limit ends with an [`Error::Malformed`] item, and never as a shorter list.
pub fn package_elements<'a>(
    stored: impl Read + 'a,
) -> Result<impl Iterator<Item = Result<PackageElement, Error>> + 'a, Error> {
    let recorder = Recorder {
        reader: config_input::decompress(stored)?.take(MAX_DOCUMENT_SIZE),
        recording: Vec::new(),
    };
    Ok(ElementReader {
        xml: Reader::from_reader(recorder),
        buffer: Vec::new(),
        depth: 0,
        is_finished: false,
    })
}

struct ElementReader<R> {
    xml: Reader<Recorder<Take<R>>>,
    buffer: Vec<u8>,
    /// How many elements are open. Between packages that is only the root.
    depth: usize,
    is_finished: bool,
}

impl<R: BufRead> ElementReader<R> {
    /// Returns `None` at the end of the root element.
    fn next_element(&mut self) -> Result<Option<PackageElement>, String> {
        loop {
            self.buffer.clear();
            let has_closed_element = match self.xml.read_event_into(&mut self.buffer) {
                Ok(Event::Start(_)) => {
                    self.depth += 1;
                    false
                }
                Ok(Event::End(_)) => {
                    self.depth = self.depth.saturating_sub(1);
                    true
                }
                Ok(Event::Empty(_)) => true,
                Ok(Event::Eof) => return Err(self.explain_early_end()),
                Ok(_) => continue,
                Err(error) => return Err(error.to_string()),
            };

            match self.depth {
                0 => return Ok(None),
                1 => {}
                _ => continue,
            }

            // The recording holds the root's start tag or one whole child, after any white space.
            let recording = std::mem::take(&mut self.xml.get_mut().recording);
            let text = String::from_utf8_lossy(&recording);
            if has_closed_element && let Some(start) = text.find("<package") {
                return Ok(Some(PackageElement(text[start..].to_owned())));
            }
        }
    }

    fn explain_early_end(&self) -> String {
        if self.xml.get_ref().reader.limit() == 0 {
            format!(
                "the XML is larger than the limit of {} GiB",
                MAX_DOCUMENT_SIZE >> 30
            )
        } else {
            "the XML is empty or cut short".to_owned()
        }
    }
}

impl<R: BufRead> Iterator for ElementReader<R> {
    type Item = Result<PackageElement, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_finished {
            return None;
        }

        let outcome = self.next_element().map_err(|message| Error::Malformed {
            offset: self.xml.buffer_position(),
            message,
        });
        self.is_finished = !matches!(outcome, Ok(Some(_)));
        outcome.transpose()
    }
}

/// Keeps a copy of what the parser has consumed.
struct Recorder<R> {
    reader: R,
    recording: Vec<u8>,
}

impl<R: BufRead> Read for Recorder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: BufRead> BufRead for Recorder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.recording.len() as u64 > MAX_RECORD_SIZE {
            return Err(io::Error::other(format!(
                "a package is larger than the limit of {} MiB",
                MAX_RECORD_SIZE >> 20
            )));
        }
        self.reader.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        // These bytes are in the buffer already, so `fill_buf` reads nothing and cannot fail.
        if count > 0
            && let Ok(available) = self.reader.fill_buf()
        {
            self.recording.extend_from_slice(&available[..count]);
        }
        self.reader.consume(count);
    }
}
