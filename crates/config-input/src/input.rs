//! Opens a file, and reads it as text in whichever encoding it was saved.

use std::{
    fmt,
    fs::File,
    io::{self, BufReader, Cursor, Read},
    os::unix::fs::FileExt,
    path::Path,
};

use artifact_types::{ErrorKind, redact_url};
use serde::Serialize;

use crate::{
    Problem, Problems,
    encoding::{self, Encoding},
    line_finder,
};

/// The limit for a file that is streamed.
const MAX_FILE_SIZE: u64 = 4 << 30;
/// The limit for content that is held in memory as a whole.
const MAX_TEXT_SIZE: u64 = 64 << 20;
const BUFFER_SIZE: usize = 64 << 10;

/// A named file that can be read more than once, without holding it in memory.
pub struct Input {
    name: String,
    content: Content,
}

/// The content is left out, since it may be a key or a password.
impl fmt::Debug for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Input")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

enum Content {
    Memory(Vec<u8>),
    File(File),
}

impl Content {
    fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Ok(Self::File(file));
        }

        // A pipe can be read only once, and finding the line of an error takes a second pass.
        read_all(file).map(Self::Memory)
    }
}

impl Input {
    /// Opens the file at `path`. A pipe is read into memory at once.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be opened, or if a pipe gives more than 64 MiB.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Problems> {
        let path = path.as_ref();
        let name = path.display().to_string();

        let content = Content::open(path).map_err(|error| unreadable(&name, error))?;
        Ok(Self { name, content })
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

    /// Takes `value` as a JSON document, so that a reader can check what serde has deserialized.
    ///
    /// # Errors
    ///
    /// Fails if JSON cannot hold the value, such as a mapping whose keys are not text.
    pub fn from_serialize(
        name: impl Into<String>,
        value: &impl Serialize,
    ) -> Result<Self, Problems> {
        match serde_json::to_vec(value) {
            Ok(bytes) => Ok(Self::from_bytes(name, bytes)),
            Err(error) => Err(Problem::new(error).in_file(name).into()),
        }
    }

    /// Returns the name that stands for this input in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the content as it is stored, without decoding it.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or is larger than 64 MiB.
    pub fn bytes(&self) -> Result<Vec<u8>, Problems> {
        self.raw_reader(0)
            .and_then(read_all)
            .map_err(|error| unreadable(&self.name, error))
    }

    /// Returns the whole text, with every line ending turned into `\n`.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, is larger than 64 MiB, or is neither UTF-8 nor UTF-16.
    pub fn text(&self) -> Result<String, Problems> {
        match String::from_utf8(self.decoded_bytes()?) {
            Ok(text) => Ok(normalize_line_endings(text)),
            Err(error) => {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = 1 + line_finder::count_newlines(valid);
                let problem = Problem::new(NOT_UNICODE).on_line(line);
                Err(problem.in_file(&self.name).into())
            }
        }
    }

    /// Does [`text`](Self::text) for a file of which only the ASCII matters. Bytes that are not
    /// UTF-8 become U+FFFD.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or is larger than 64 MiB.
    pub fn lossy_text(&self) -> Result<String, Problems> {
        let bytes = self.decoded_bytes()?;
        let text = String::from_utf8_lossy(&bytes).into_owned();
        Ok(normalize_line_endings(text))
    }

    /// Names this file in each problem, and gives those without a line the line of their JSON field.
    pub fn locate(&self, mut problems: Vec<Problem>) -> Problems {
        let needs_lines = problems
            .iter()
            .any(|problem| problem.line.is_none() && !problem.field.0.is_empty());

        // If the file cannot be read again, the problems are still worth showing without lines.
        if needs_lines && let Ok(reader) = self.reader() {
            line_finder::fill_lines(reader, &mut problems);
        }

        problems
            .into_iter()
            .map(|problem| problem.in_file(&self.name))
            .collect()
    }

    /// Reads the content from its start, as UTF-8 without a byte-order mark.
    pub(crate) fn reader(&self) -> Result<BufReader<Box<dyn Read + '_>>, Problems> {
        let reader = self
            .decoder()
            .map_err(|error| unreadable(&self.name, error))?;
        Ok(BufReader::with_capacity(BUFFER_SIZE, reader))
    }

    fn decoded_bytes(&self) -> Result<Vec<u8>, Problems> {
        read_all(self.reader()?).map_err(|error| unreadable(&self.name, error))
    }

    fn decoder(&self) -> io::Result<Box<dyn Read + '_>> {
        let mut start = Vec::new();
        self.raw_reader(0)?
            .take(encoding::MAX_BOM_LENGTH)
            .read_to_end(&mut start)?;
        let detected = encoding::detect(&start);

        let stored = self.raw_reader(detected.bom_length)?;
        match detected.encoding {
            Encoding::Utf8 => Ok(stored),
            Encoding::Utf16 { unit_from_bytes } => {
                let text = encoding::decode_utf16(&read_all(stored)?, unit_from_bytes)?;
                Ok(Box::new(Cursor::new(text)))
            }
        }
    }

    /// The size before decoding. An unknown size counts as huge, so that the file is streamed.
    pub(crate) fn stored_size(&self) -> u64 {
        match &self.content {
            Content::Memory(bytes) => bytes.len() as u64,
            Content::File(file) => file.metadata().map_or(u64::MAX, |metadata| metadata.len()),
        }
    }

    fn raw_reader(&self, skip: usize) -> io::Result<Box<dyn Read + '_>> {
        match &self.content {
            Content::Memory(bytes) => Ok(Box::new(&bytes[skip..])),
            Content::File(file) if file.metadata()?.len() > MAX_FILE_SIZE => {
                Err(too_large(MAX_FILE_SIZE))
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

/// They come with text that was copied from a web page, and look like any other space.
pub(crate) const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];
pub(crate) const NO_BREAK_SPACE_FOUND: &str = "found a no-break space, expected a plain one";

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

fn normalize_line_endings(text: String) -> String {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    // One byte more tells a file that just fits from one that is too large.
    let mut bytes = Vec::new();
    reader.take(MAX_TEXT_SIZE + 1).read_to_end(&mut bytes)?;

    if bytes.len() as u64 > MAX_TEXT_SIZE {
        return Err(too_large(MAX_TEXT_SIZE));
    }
    Ok(bytes)
}

fn too_large(limit: u64) -> io::Error {
    io::Error::other(format!(
        "it is larger than the limit of {} MiB",
        limit >> 20
    ))
}

/// The name may be a URL whose scheme was mistyped, so a login in it is left out.
pub(crate) fn unreadable(name: &str, cause: io::Error) -> Problems {
    let mut problem = Problem::new(format!("cannot read the file: {cause}"));
    problem.kind = ErrorKind::of_io(&cause);
    problem.in_file(redact_url(name)).into()
}
