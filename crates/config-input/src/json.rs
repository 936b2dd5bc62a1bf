//! Parses an [`Input`] as JSON.

use std::{
    io::{BufRead, Read},
    marker::PhantomData,
};

use serde::de::DeserializeSeed;
use serde_json::{Deserializer, Value, error::Category};

use crate::{
    Input, Problem, Problems,
    input::{NO_BREAK_SPACE_FOUND, NO_BREAK_SPACES, NOT_UNICODE, unreadable},
};

/// Parsing from memory is twice as fast as streaming, and up to here it costs little.
const MAX_IN_MEMORY_SIZE: u64 = 32 << 20;

fn parse<'de, R: serde_json::de::Read<'de>, S: DeserializeSeed<'de>>(
    mut parser: Deserializer<R>,
    seed: S,
) -> serde_json::Result<S::Value> {
    let value = seed.deserialize(&mut parser)?;
    // Without this check, text after the value would pass unnoticed.
    parser.end()?;
    Ok(value)
}

impl Input {
    /// Parses the whole input as JSON.
    ///
    /// # Errors
    ///
    /// Fails if the input cannot be read, is not JSON, or is nested more than 128 deep.
    pub fn json(&self) -> Result<Value, Problems> {
        self.json_with(PhantomData)
    }

    /// Streams the input through `seed`, for documents too large to hold as a [`Value`].
    ///
    /// # Errors
    ///
    /// Fails as [`json`](Self::json) does, and with the errors of `seed`.
    pub fn json_with<T>(
        &self,
        seed: impl for<'de> DeserializeSeed<'de, Value = T>,
    ) -> Result<T, Problems> {
        let mut reader = self.reader()?;

        // A login page or an error page that was saved in place of the file is a common mistake.
        let start = reader
            .fill_buf()
            .map_err(|error| unreadable(self.name(), error))?;
        if start.trim_ascii_start().starts_with(b"<") {
            return Err(Problem::new("found HTML or XML, expected JSON")
                .in_file(self.name())
                .into());
        }

        let parsed = if self.stored_size() <= MAX_IN_MEMORY_SIZE {
            let mut bytes = Vec::with_capacity(self.stored_size() as usize);
            reader
                .read_to_end(&mut bytes)
                .map_err(|error| unreadable(self.name(), error))?;

            // Checking UTF-8 once is faster than letting the parser check each string.
            match std::str::from_utf8(&bytes) {
                Ok(text) => parse(Deserializer::from_str(text), seed),
                // The parser fails too, and its error has the line of the bad byte.
                Err(_) => parse(Deserializer::from_slice(&bytes), seed),
            }
        } else {
            parse(Deserializer::from_reader(reader), seed)
        };
        parsed.map_err(|error| self.explain(&error))
    }

    /// Names the slips that are hard to see, or that other formats allow.
    fn hidden_cause(&self, error: &serde_json::Error) -> Option<&'static str> {
        let text = self.text().ok()?;
        let line = text.lines().nth(error.line().checked_sub(1)?)?;
        let rest = line.get(error.column().checked_sub(1)?..)?;

        if rest.starts_with(NO_BREAK_SPACES) {
            return Some(NO_BREAK_SPACE_FOUND);
        }
        if ["//", "/*", "#"]
            .iter()
            .any(|start| rest.starts_with(start))
        {
            return Some("found a comment, and JSON has none");
        }
        None
    }

    fn explain(&self, error: &serde_json::Error) -> Problems {
        // serde_json appends the position to its message, and a problem shows the line by itself.
        let text = error.to_string();
        let cause = match text.rsplit_once(" at line ") {
            Some((cause, _position)) => cause,
            None => &text,
        };

        let message = match error.classify() {
            Category::Io => {
                return unreadable(self.name(), std::io::Error::other(cause.to_owned()));
            }
            Category::Eof => "the file is empty or cut short, expected complete JSON".to_owned(),
            Category::Syntax if cause.contains("invalid unicode") => NOT_UNICODE.to_owned(),
            Category::Syntax => {
                let cause = self.hidden_cause(error).unwrap_or(cause);
                format!("not valid JSON at column {}: {cause}", error.column())
            }
            Category::Data => cause.to_owned(),
        };

        Problem::new(message)
            .on_line(error.line().max(1))
            .in_file(self.name())
            .into()
    }
}
