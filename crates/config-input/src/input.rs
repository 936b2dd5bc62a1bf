use std::{
    fmt,
    fs::File,
    io::{self, BufReader, Cursor, Read},
    os::unix::fs::FileExt,
    path::Path,
};

use crate::{
    Problem, Problems,
    encoding::{self, Encoding},
    line_finder,
};

const LARGEST_FILE: u64 = 4 << 30;
const LARGEST_TEXT: u64 = 64 << 20;
const BUFFER_SIZE: usize = 64 << 10;

/// A named file that can be read more than once, without holding it in memory.
pub struct Input {
    name: String,
    content: Content,
}

enum Content {
    Memory(Vec<u8>),
    File(File),
}

impl Input {
    /// Opens the file at `path`. A pipe is read at once, up to 64 MiB.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Problems> {
        let name = path.as_ref().display().to_string();
        let open = || {
            let file = File::open(&path)?;
            if file.metadata()?.is_file() {
                Ok(Content::File(file))
            } else {
                read_all(file).map(Content::Memory)
            }
        };
        match open() {
            Ok(content) => Ok(Self { name, content }),
            Err(error) => Err(unreadable(&name, error)),
        }
    }

    /// Takes a regular file that is open already. `name` stands for it in messages.
    pub fn from_file(name: impl Into<String>, file: File) -> Self {
        Self {
            name: name.into(),
            content: Content::File(file),
        }
    }

    /// Takes bytes from memory. `name` stands for them in messages.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self {
            name: name.into(),
            content: Content::Memory(bytes.into()),
        }
    }

    /// The name used in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The content as it is stored, up to 64 MiB.
    pub fn bytes(&self) -> Result<Vec<u8>, Problems> {
        self.raw_reader(0)
            .and_then(read_all)
            .map_err(|error| unreadable(&self.name, error))
    }

    /// The whole text, up to 64 MiB, with every line ending as `\n`.
    pub fn text(&self) -> Result<String, Problems> {
        let bytes = read_all(self.reader()?).map_err(|error| unreadable(&self.name, error))?;
        let text = String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = 1 + valid.iter().filter(|byte| **byte == b'\n').count();
            Problem::new(NOT_UNICODE).on_line(line).in_file(&self.name)
        })?;
        Ok(with_plain_line_ends(text))
    }

    /// Does [`text`](Self::text) for a file of which only the ASCII counts: other bytes than UTF-8 become U+FFFD.
    pub fn lossy_text(&self) -> Result<String, Problems> {
        let bytes = read_all(self.reader()?).map_err(|error| unreadable(&self.name, error))?;
        Ok(with_plain_line_ends(
            String::from_utf8_lossy(&bytes).into_owned(),
        ))
    }

    /// Names this file in each problem, and gives those without a line the line of their JSON field.
    pub fn locate(&self, mut problems: Vec<Problem>) -> Problems {
        if problems
            .iter()
            .any(|problem| problem.line.is_none() && !problem.field.0.is_empty())
            && let Ok(reader) = self.reader()
        {
            line_finder::fill_lines(reader, &mut problems);
        }
        problems
            .into_iter()
            .map(|problem| problem.in_file(&self.name))
            .collect()
    }

    /// The content from its start, as UTF-8 without a byte-order mark.
    pub(crate) fn reader(&self) -> Result<BufReader<Box<dyn Read + '_>>, Problems> {
        let decode = || -> io::Result<Box<dyn Read + '_>> {
            let mut start = Vec::new();
            self.raw_reader(0)?.take(3).read_to_end(&mut start)?;
            match encoding::detect(&start) {
                (Encoding::Utf8, mark) => self.raw_reader(mark),
                (Encoding::Utf16 { unit_from_bytes }, mark) => {
                    let text = encoding::decode_utf16(
                        &read_all(self.raw_reader(mark)?)?,
                        unit_from_bytes,
                    )?;
                    Ok(Box::new(Cursor::new(text)))
                }
            }
        };
        let reader = decode().map_err(|error| unreadable(&self.name, error))?;
        Ok(BufReader::with_capacity(BUFFER_SIZE, reader))
    }

    pub(crate) fn stored_size(&self) -> u64 {
        match &self.content {
            Content::Memory(bytes) => bytes.len() as u64,
            Content::File(file) => file.metadata().map_or(u64::MAX, |metadata| metadata.len()),
        }
    }

    fn raw_reader(&self, skip: usize) -> io::Result<Box<dyn Read + '_>> {
        match &self.content {
            Content::Memory(bytes) => Ok(Box::new(&bytes[skip..])),
            Content::File(file) if file.metadata()?.len() > LARGEST_FILE => {
                Err(too_large(LARGEST_FILE))
            }
            Content::File(file) => Ok(Box::new(FileReader {
                file,
                offset: skip as u64,
            })),
        }
    }
}

pub(crate) const NOT_UNICODE: &str =
    "found bytes that are not UTF-8 or UTF-16; save the file as UTF-8";

/// Reads by offset, so that readers of one file do not disturb each other.
struct FileReader<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

fn with_plain_line_ends(text: String) -> String {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(LARGEST_TEXT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_TEXT {
        Err(too_large(LARGEST_TEXT))
    } else {
        Ok(bytes)
    }
}

fn too_large(limit: u64) -> io::Error {
    io::Error::other(format!(
        "it is larger than the limit of {} MiB",
        limit >> 20
    ))
}

pub(crate) fn unreadable(name: &str, cause: impl fmt::Display) -> Problems {
    Problem::new(format!("cannot read the file: {cause}"))
        .in_file(name)
        .into()
}
