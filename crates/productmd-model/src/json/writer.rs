//! Writes JSON byte for byte as Python's productmd does: with four spaces of indent, only ASCII, and
//! no newline at the end. Sorting the keys is up to the value.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Serializer, ser::PrettyFormatter};

/// The buffer is passed on when it has this many bytes.
const FLUSH_SIZE: usize = 256 << 10;

/// Python escapes every character from this one up.
const DELETE: u8 = 0x7f;

pub(crate) fn write_like_python(value: &impl Serialize, sink: impl Write) -> io::Result<()> {
    let mut ascii = AsciiWriter {
        sink,
        buffer: Vec::new(),
    };

    let formatter = PrettyFormatter::with_indent(b"    ");
    value.serialize(&mut Serializer::with_formatter(&mut ascii, formatter))?;
    ascii.pass_on()
}

/// For a value whose `Serialize` cannot fail.
pub(crate) fn python_text(value: &impl Serialize) -> String {
    let mut bytes = Vec::new();

    // Writing to memory cannot fail, and gives ASCII.
    let _ = write_like_python(value, &mut bytes);
    String::from_utf8(bytes).unwrap_or_default()
}

/// Escapes what is not ASCII. JSON has such characters only inside strings, and serde_json writes
/// whole ones.
struct AsciiWriter<W> {
    sink: W,
    buffer: Vec<u8>,
}

impl<W: Write> AsciiWriter<W> {
    fn pass_on(&mut self) -> io::Result<()> {
        if self.buffer.is_ascii() && !self.buffer.contains(&DELETE) {
            self.sink.write_all(&self.buffer)?;
        } else {
            self.sink.write_all(&escaped(&self.buffer)?)?;
        }

        self.buffer.clear();
        Ok(())
    }
}

/// Like Python, this writes a character beyond U+FFFF as its two UTF-16 surrogates.
fn escaped(json: &[u8]) -> io::Result<Vec<u8>> {
    let mut ascii = Vec::with_capacity(json.len());
    for unit in String::from_utf8_lossy(json).encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte < DELETE => ascii.push(byte),
            _ => write!(ascii, "\\u{unit:04x}")?,
        }
    }
    Ok(ascii)
}

impl<W: Write> Write for AsciiWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes)?;
        Ok(bytes.len())
    }

    // serde_json calls this for every comma and every level of indent.
    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= FLUSH_SIZE {
            self.pass_on()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pass_on()?;
        self.sink.flush()
    }
}
