//! Parses an [`Input`] as JSON.

use std::{
    io::{BufRead, Read},
    marker::PhantomData,
};

use serde::de::DeserializeSeed;
use serde_json::{Deserializer, Value, error::Category};

use crate::{
    Input, Problem, Problems,
    input::{NOT_UNICODE, unreadable},
};

/// Parsing from memory is twice as fast as streaming, and up to here it costs little.
const PARSED_IN_MEMORY: u64 = 32 << 20;

fn parse<'de, R: serde_json::de::Read<'de>, S: DeserializeSeed<'de>>(
    mut parser: Deserializer<R>,
    seed: S,
) -> serde_json::Result<S::Value> {
    seed.deserialize(&mut parser)
        .and_then(|value| parser.end().map(|()| value))
}

impl Input {
    /// Parses the whole input as JSON, nested at most 128 deep.
    pub fn json(&self) -> Result<Value, Problems> {
        self.json_with(PhantomData)
    }

    /// Streams the input through `seed`, for documents too large to hold as a [`Value`].
    pub fn json_with<T>(
        &self,
        seed: impl for<'de> DeserializeSeed<'de, Value = T>,
    ) -> Result<T, Problems> {
        let mut reader = self.reader()?;
        let start = reader
            .fill_buf()
            .map_err(|error| unreadable(self.name(), error))?;
        if start.trim_ascii_start().starts_with(b"<") {
            return Err(Problem::new("found HTML or XML, expected JSON")
                .in_file(self.name())
                .into());
        }
        let parsed = if self.stored_size() <= PARSED_IN_MEMORY {
            let mut bytes = Vec::with_capacity(self.stored_size() as usize);
            reader
                .read_to_end(&mut bytes)
                .map_err(|error| unreadable(self.name(), error))?;
            match std::str::from_utf8(&bytes) {
                Ok(text) => parse(Deserializer::from_str(text), seed),
                // The parser finds the line.
                Err(_) => parse(Deserializer::from_slice(&bytes), seed),
            }
        } else {
            parse(Deserializer::from_reader(reader), seed)
        };
        parsed.map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &serde_json::Error) -> Problems {
        let text = error.to_string();
        let cause = text
            .rsplit_once(" at line ")
            .map_or(&*text, |(cause, _)| cause);
        let message = match error.classify() {
            Category::Io => return unreadable(self.name(), cause),
            Category::Eof => "the file is empty or cut short, expected complete JSON".to_owned(),
            Category::Syntax if cause.contains("invalid unicode") => NOT_UNICODE.to_owned(),
            Category::Syntax => format!("not valid JSON at column {}: {cause}", error.column()),
            Category::Data => cause.to_owned(),
        };
        Problem::new(message)
            .on_line(error.line().max(1))
            .in_file(self.name())
            .into()
    }
}
