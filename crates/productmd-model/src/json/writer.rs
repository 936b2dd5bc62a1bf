//! Writes JSON byte for byte as Python's productmd does: with sorted keys, four spaces of indent,
//! only ASCII, and no newline at the end.

use std::io::{self, Write};

use serde_json::Value;

use super::tree::{Json, Object};

const INDENT: usize = 4;

/// The buffer is passed on when it has this many bytes.
const FLUSH_SIZE: usize = 256 << 10;

impl Json<'_> {
    pub(crate) fn write(self, sink: impl Write) -> io::Result<()> {
        let mut writer = Writer {
            sink,
            buffer: Vec::new(),
            depth: 0,
        };

        writer.write_value(self)?;
        writer.sink.write_all(&writer.buffer)
    }
}

impl Object<'_> {
    pub(crate) fn into_text(self) -> String {
        let mut bytes = Vec::new();

        // Writing to memory cannot fail, and gives ASCII.
        let _ = Json::Object(self).write(&mut bytes);
        String::from_utf8(bytes).unwrap_or_default()
    }
}

struct Writer<W> {
    sink: W,
    buffer: Vec<u8>,
    depth: usize,
}

impl<W: Write> Writer<W> {
    fn write_value(&mut self, json: Json<'_>) -> io::Result<()> {
        match json {
            Json::Null => self.buffer.write_all(b"null"),
            Json::Bool(flag) => write!(self.buffer, "{flag}"),
            Json::Count(count) => write!(self.buffer, "{count}"),
            Json::Number(number) => write!(self.buffer, "{number}"),
            Json::Text(text) => self.write_text(&text),
            Json::List(items) => self.write_sequence(b'[', b']', items, Self::write_value),
            Json::Object(object) => self.write_object(object),
            Json::Kept(value) => self.write_kept(value),
            Json::Deferred(deferred) => self.write_object(deferred.build()),
        }
    }

    fn write_object(&mut self, object: Object<'_>) -> io::Result<()> {
        let mut entries = object.entries;
        entries.sort_by(|(left, _), (right, _)| left.cmp(right));

        self.write_sequence(b'{', b'}', entries, |writer, (key, value)| {
            writer.write_text(&key)?;
            writer.buffer.extend_from_slice(b": ");
            writer.write_value(value)
        })
    }

    fn write_kept(&mut self, value: &Value) -> io::Result<()> {
        match value {
            Value::String(text) => self.write_text(text),
            Value::Array(items) => self.write_value(items.iter().map(Json::Kept).collect()),
            Value::Object(map) => {
                let entries = map.iter().map(|(key, value)| (key, Json::Kept(value)));
                self.write_object(entries.collect())
            }
            scalar => write!(self.buffer, "{scalar}"),
        }
    }

    /// Writes each item on a line of its own. Without items, the brackets stand side by side.
    fn write_sequence<T>(
        &mut self,
        open: u8,
        close: u8,
        items: Vec<T>,
        mut write_item: impl FnMut(&mut Self, T) -> io::Result<()>,
    ) -> io::Result<()> {
        self.buffer.push(open);
        if !items.is_empty() {
            self.depth += 1;
            for (index, item) in items.into_iter().enumerate() {
                if index > 0 {
                    self.buffer.push(b',');
                }
                self.start_line();
                write_item(self, item)?;
            }
            self.depth -= 1;
            self.start_line();
        }
        self.buffer.push(close);

        // Checking once for each object is often enough, and keeps it out of the inner loops.
        if self.buffer.len() >= FLUSH_SIZE {
            self.sink.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    fn start_line(&mut self) {
        self.buffer.push(b'\n');
        let indented_length = self.buffer.len() + INDENT * self.depth;
        self.buffer.resize(indented_length, b' ');
    }

    fn write_text(&mut self, text: &str) -> io::Result<()> {
        self.buffer.push(b'"');

        // A fold without an early exit is vectorised, which `all` is not.
        if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
            self.buffer.extend_from_slice(text.as_bytes());
        } else {
            self.write_escaped(text)?;
        }

        self.buffer.push(b'"');
        Ok(())
    }

    /// Like Python, this writes a character beyond U+FFFF as its two UTF-16 surrogates.
    fn write_escaped(&mut self, text: &str) -> io::Result<()> {
        for unit in text.encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte) if is_plain(byte) => self.buffer.push(byte),
                Ok(byte @ (b'"' | b'\\')) => self.buffer.extend([b'\\', byte]),
                Ok(b'\n') => self.buffer.extend(b"\\n"),
                Ok(b'\r') => self.buffer.extend(b"\\r"),
                Ok(b'\t') => self.buffer.extend(b"\\t"),
                Ok(0x08) => self.buffer.extend(b"\\b"),
                Ok(0x0c) => self.buffer.extend(b"\\f"),
                _ => write!(self.buffer, "\\u{unit:04x}")?,
            }
        }
        Ok(())
    }
}

/// Tells whether `byte` is written as it is. The `&` keeps this free of branches.
#[inline]
fn is_plain(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\')
}
