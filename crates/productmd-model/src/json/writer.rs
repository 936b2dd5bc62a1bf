//! Writes JSON byte for byte as Python's productmd does: sorted keys, four spaces, ASCII only, no final newline.

use std::io::{self, Write};

use serde_json::Value;

use super::{Json, Object};

const FLUSH_AT: usize = 256 << 10;

struct Writer<W> {
    sink: W,
    buffer: Vec<u8>,
    depth: usize,
}

impl Json<'_> {
    pub(crate) fn into_text(self) -> String {
        let mut bytes = Vec::new();
        // Writing to memory cannot fail, and gives ASCII.
        let _ = self.write(&mut bytes);
        String::from_utf8(bytes).unwrap_or_default()
    }
    pub(crate) fn write(self, sink: impl Write) -> io::Result<()> {
        let mut writer = Writer {
            sink,
            buffer: Vec::new(),
            depth: 0,
        };
        writer.value(self)?;
        writer.sink.write_all(&writer.buffer)
    }
}

impl<W: Write> Writer<W> {
    fn value(&mut self, json: Json<'_>) -> io::Result<()> {
        match json {
            Json::Null => self.buffer.write_all(b"null"),
            Json::Bool(flag) => write!(self.buffer, "{flag}"),
            Json::Count(count) => write!(self.buffer, "{count}"),
            Json::Text(text) => self.text(&text),
            Json::List(items) => self.sequence(*b"[]", items, Self::value),
            Json::Object(Object(mut entries)) => {
                entries.sort_by(|left, right| left.0.cmp(&right.0));
                self.sequence(*b"{}", entries, |writer, (key, value)| {
                    writer.text(&key)?;
                    writer.buffer.extend_from_slice(b": ");
                    writer.value(value)
                })
            }
            Json::Kept(Value::String(text)) => self.text(text),
            Json::Kept(Value::Array(items)) => self.value(items.iter().map(Json::Kept).collect()),
            Json::Kept(Value::Object(map)) => self.value(Json::Object(
                map.iter()
                    .map(|(key, value)| (key, Json::Kept(value)))
                    .collect(),
            )),
            Json::Kept(scalar) => write!(self.buffer, "{scalar}"),
            Json::Deferred(build) => self.value(build()),
        }
    }

    fn sequence<T>(
        &mut self,
        [open, close]: [u8; 2],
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
                self.new_line();
                write_item(self, item)?;
            }
            self.depth -= 1;
            self.new_line();
        }
        self.buffer.push(close);
        if self.buffer.len() >= FLUSH_AT {
            self.sink.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    fn new_line(&mut self) {
        self.buffer.push(b'\n');
        self.buffer.resize(self.buffer.len() + 4 * self.depth, b' ');
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
        self.buffer.push(b'"');
        // A fold without an early exit is vectorised.
        if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
            self.buffer.extend_from_slice(text.as_bytes());
        } else {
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
        }
        self.buffer.write_all(b"\"")
    }
}
