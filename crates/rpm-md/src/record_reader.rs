//! Streams the file records out of `repomd.xml` and primary, which share their shape: one root
//! element, and in it one element for each file.

use std::io::{BufReader, Read, Take};

use quick_xml::{Reader, events::Event};

use crate::{
    Error, FileRecord,
    record_fields::{TextMeaning, attribute, parse_checksum, parse_size, read_attributes},
};

/// One record is held in memory, and the document never is.
pub(crate) const MAX_RECORD_SIZE: u64 = 64 << 20;
pub(crate) const MAX_DOCUMENT_SIZE: u64 = 8 << 30;

pub(crate) struct RecordReader<'a> {
    /// The limit of the `Take` is set anew for each record.
    xml: Reader<Take<BufReader<Box<dyn Read + 'a>>>>,
    buffer: Vec<u8>,
    record_element: &'static str,
    is_finished: bool,
}

impl<'a> RecordReader<'a> {
    /// Reads up to the start of the root element.
    pub(crate) fn open(
        stored: impl Read + 'a,
        root_element: &str,
        record_element: &'static str,
    ) -> Result<Self, Error> {
        let plain = config_input::decompress(stored)?;
        let mut xml = Reader::from_reader(plain.take(MAX_RECORD_SIZE));
        xml.config_mut().expand_empty_elements = true;

        let mut reader = Self {
            xml,
            buffer: Vec::new(),
            record_element,
            is_finished: false,
        };
        match reader.enter_root(root_element) {
            Ok(()) => Ok(reader),
            Err(message) => Err(reader.malformed(message)),
        }
    }

    fn enter_root(&mut self, root_element: &str) -> Result<(), String> {
        loop {
            let Event::Start(element) = self.next_event()? else {
                continue;
            };
            if element.local_name().as_ref() == root_element {
                return Ok(());
            }
            return Err(format!(
                "found <{}>, expected <{root_element}>",
                element.name().as_ref()
            ));
        }
    }

    /// Returns `None` at the end of the root element, and only there.
    fn next_record(&mut self) -> Result<Option<FileRecord>, String> {
        let record_element = self.record_element;

        while self.xml.buffer_position() < MAX_DOCUMENT_SIZE {
            self.xml.get_mut().set_limit(MAX_RECORD_SIZE);
            match self.next_event()? {
                Event::Start(element) if element.local_name().as_ref() == record_element => {
                    let kind = attribute(&element, "type")?.unwrap_or_default();
                    return self.read_record(kind).map(Some);
                }
                // Other elements, such as `<revision>` and `<tags>`, are skipped.
                Event::Start(_) => {
                    self.read_to_end_tag()?;
                }
                Event::End(_) => return Ok(None),
                _ => {}
            }
        }

        Err(format!(
            "the XML is larger than the limit of {} GiB",
            MAX_DOCUMENT_SIZE >> 30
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
                Event::End(_) => break,
                _ => continue,
            };

            let text = self.read_to_end_tag()?;
            match meaning {
                TextMeaning::Digest { algorithm } => {
                    record.checksum = Some(parse_checksum(&algorithm, &text)?)
                }
                TextMeaning::Size => record.size = Some(parse_size(&text)?),
                TextMeaning::Unneeded => {}
            }
        }

        if record.href.is_empty() {
            return Err("found a record without <location>".to_owned());
        }
        Ok(record)
    }

    /// Leaves the element that was just opened, and returns the text directly inside it.
    fn read_to_end_tag(&mut self) -> Result<String, String> {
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

        // To the parser, the limit looks like the end of the file, so it is checked first.
        if self.xml.get_ref().limit() == 0 {
            return Err(format!(
                "a record is larger than the limit of {} MiB",
                MAX_RECORD_SIZE >> 20
            ));
        }
        match event {
            Ok(Event::Eof) => Err("the XML is empty or cut short".to_owned()),
            Ok(event) => Ok(event),
            Err(error) => Err(error.to_string()),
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

        let outcome = self
            .next_record()
            .map_err(|message| self.malformed(message));
        self.is_finished = !matches!(outcome, Ok(Some(_)));
        outcome.transpose()
    }
}
