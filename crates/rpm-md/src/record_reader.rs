//! Streams the file records out of `repomd.xml` and primary, which share their shape.

use std::io::{BufReader, Read, Take};

use artifact_types::{Algorithm, Checksum, ChecksumError};
use quick_xml::{
    Reader, XmlVersion,
    events::{BytesStart, Event},
};

use crate::{Error, FileRecord};

pub(crate) const LARGEST_RECORD: u64 = 64 << 20;
pub(crate) const LARGEST_DOCUMENT: u64 = 8 << 30;

pub(crate) struct RecordReader<'a> {
    xml: Reader<Take<BufReader<Box<dyn Read + 'a>>>>,
    buffer: Vec<u8>,
    record_element: &'static str,
    is_finished: bool,
}

/// What the text of the element just opened means.
pub(crate) enum Text {
    Digest(String),
    Size,
    Unneeded,
}

impl<'a> RecordReader<'a> {
    pub(crate) fn open(
        stored: impl Read + 'a,
        root: &str,
        record_element: &'static str,
    ) -> Result<Self, Error> {
        let xml = Reader::from_reader(config_input::decompress(stored)?.take(LARGEST_RECORD));
        let mut reader = Self {
            xml,
            buffer: Vec::new(),
            record_element,
            is_finished: false,
        };
        reader.xml.config_mut().expand_empty_elements = true;
        reader
            .enter_root(root)
            .map_err(|message| reader.malformed(message))?;
        Ok(reader)
    }

    fn enter_root(&mut self, root: &str) -> Result<(), String> {
        loop {
            match self.next_event()? {
                Event::Start(element) if element.local_name().as_ref() == root => return Ok(()),
                Event::Start(element) => {
                    return Err(format!(
                        "found <{}>, expected <{root}>",
                        element.name().as_ref()
                    ));
                }
                _ => {}
            }
        }
    }

    fn next_record(&mut self) -> Result<Option<FileRecord>, String> {
        let record_element = self.record_element;
        while self.xml.buffer_position() < LARGEST_DOCUMENT {
            self.xml.get_mut().set_limit(LARGEST_RECORD);
            match self.next_event()? {
                Event::Start(element) if element.local_name().as_ref() == record_element => {
                    let kind = attribute(&element, "type")?.unwrap_or_default();
                    return self.read_record(kind).map(Some);
                }
                Event::Start(_) => drop(self.text_to_end()?),
                Event::End(_) => return Ok(None),
                _ => {}
            }
        }
        Err(format!(
            "the XML is larger than the limit of {} GiB",
            LARGEST_DOCUMENT >> 30
        ))
    }

    fn read_record(&mut self, kind: String) -> Result<FileRecord, String> {
        let mut record = FileRecord {
            kind,
            ..FileRecord::default()
        };
        loop {
            let meaning = match self.next_event()? {
                Event::Start(element) => read_attributes(&element, &mut record)?,
                Event::End(_) if record.href.is_empty() => {
                    return Err("found a record without <location>".to_owned());
                }
                Event::End(_) => return Ok(record),
                _ => continue,
            };
            let text = self.text_to_end()?;
            match meaning {
                Text::Digest(name) => {
                    record.checksum = Some(checksum(&name, &text).map_err(|e| e.to_string())?)
                }
                Text::Size => record.size = Some(size(&text)?),
                Text::Unneeded => {}
            }
        }
    }

    /// Leaves the element just opened, and gives the text directly inside it.
    fn text_to_end(&mut self) -> Result<String, String> {
        let mut text = String::new();
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next_event()? {
                Event::Start(_) => depth += 1,
                Event::End(_) => depth -= 1,
                Event::Text(part) if depth == 1 => text.push_str(part.trim()),
                _ => {}
            }
        }
        Ok(text)
    }

    fn next_event(&mut self) -> Result<Event<'_>, String> {
        self.buffer.clear();
        let event = self.xml.read_event_into(&mut self.buffer);
        if self.xml.get_ref().limit() == 0 {
            return Err(format!(
                "a record is larger than the limit of {} MiB",
                LARGEST_RECORD >> 20
            ));
        }
        match event.map_err(|error| error.to_string())? {
            Event::Eof => Err("the XML is empty or cut short".to_owned()),
            event => Ok(event),
        }
    }

    fn malformed(&self, message: String) -> Error {
        Error::Malformed {
            offset: self.xml.buffer_position(),
            message,
        }
    }
}

impl Iterator for RecordReader<'_> {
    type Item = Result<FileRecord, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_finished {
            return None;
        }
        let record = self
            .next_record()
            .map_err(|message| self.malformed(message))
            .transpose();
        self.is_finished = !matches!(record, Some(Ok(_)));
        record
    }
}

pub(crate) fn read_attributes(
    element: &BytesStart<'_>,
    record: &mut FileRecord,
) -> Result<Text, String> {
    match element.name().as_ref() {
        "checksum" => {
            return Ok(Text::Digest(
                attribute(element, "type")?.unwrap_or_default(),
            ));
        }
        "location" => {
            record.href = attribute(element, "href")?.unwrap_or_default();
            record.base = attribute(element, "xml:base")?.filter(|base| !base.is_empty());
        }
        "size" => match attribute(element, "package")? {
            Some(bytes) => record.size = Some(size(&bytes)?),
            None if element.attributes().next().is_none() => return Ok(Text::Size),
            None => {}
        },
        _ => {}
    }
    Ok(Text::Unneeded)
}

pub(crate) fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>, String> {
    let Some(attribute) = element
        .try_get_attribute(name)
        .map_err(|error| error.to_string())?
    else {
        return Ok(None);
    };
    let value = attribute
        .normalized_value(XmlVersion::Implicit1_0)
        .map_err(|error| error.to_string())?;
    Ok(Some(value.into_owned()))
}

pub(crate) fn checksum(algorithm: &str, digits: &str) -> Result<Checksum, ChecksumError> {
    // The first createrepo called SHA-1 just "sha".
    Checksum::from_hex(
        if algorithm == "sha" {
            Algorithm::Sha1
        } else {
            algorithm.parse()?
        },
        digits,
    )
}

fn size(text: &str) -> Result<u64, String> {
    text.trim()
        .parse()
        .map_err(|_| format!("found the size {text:?}, expected a number of bytes"))
}
