//! Finds the lines of JSON fields in a second pass over the file.
//!
//! `serde_json` keeps no positions. So the file is parsed again through a reader that counts
//! newlines, and the count is noted whenever the parser reaches a field that has a problem.

use std::{
    cell::Cell,
    collections::HashMap,
    fmt,
    io::{self, Read},
};

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::{Problem, field_path::Step};

/// Gives each problem without a line that of its field, or else of the field's nearest parent.
pub(crate) fn fill_lines(reader: impl Read, problems: &mut [Problem]) {
    let mut wanted = HashMap::new();
    for problem in problems.iter() {
        for path in path_and_parents(&problem.field.0) {
            wanted.insert(path.to_vec(), None);
        }
    }

    let line = Cell::new(1);
    let mut parser = serde_json::Deserializer::from_reader(LineCounter {
        reader,
        line: &line,
    });
    let mut walk = Walk {
        line: &line,
        steps: Vec::new(),
        wanted: &mut wanted,
    };
    // A syntax error only ends the search early; whoever parsed the file has reported it.
    let _ = walk.deserialize(&mut parser);

    for problem in problems {
        if problem.line.is_none() {
            problem.line = path_and_parents(&problem.field.0).find_map(|path| *wanted.get(path)?);
        }
    }
}

/// Yields `steps` and then each of its parents, nearest first, without the root.
fn path_and_parents(steps: &[Step]) -> impl Iterator<Item = &[Step]> {
    (1..=steps.len()).rev().map(|length| &steps[..length])
}

pub(crate) fn count_newlines(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| **byte == b'\n').count()
}

/// Knows the parser's line, because the parser asks for one byte at a time.
struct LineCounter<'a, R> {
    reader: R,
    line: &'a Cell<usize>,
}

impl<R: Read> Read for LineCounter<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.line
            .set(self.line.get() + count_newlines(&buffer[..count]));
        Ok(count)
    }
}

/// Descends into the `wanted` fields only, and notes the line on which each starts.
struct Walk<'a> {
    line: &'a Cell<usize>,
    steps: Vec<Step>,
    wanted: &'a mut HashMap<Vec<Step>, Option<usize>>,
}

impl<'de> DeserializeSeed<'de> for &mut Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        match self.wanted.get_mut(&self.steps) {
            Some(line) => *line = Some(self.line.get()),
            // The root is never wanted, but everything that is lies inside it.
            None if self.steps.is_empty() => {}
            None => return parser.deserialize_ignored_any(IgnoredAny).map(drop),
        }
        parser.deserialize_any(self)
    }
}

macro_rules! skip_scalars {
    ($($method:ident($($kind:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $kind)?) -> Result<(), E> {
            Ok(())
        })*
    };
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    skip_scalars!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key()? {
            self.steps.push(Step::Key(key));
            map.next_value_seed(&mut *self)?;
            self.steps.pop();
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        for index in 0.. {
            self.steps.push(Step::Index(index));
            let element = list.next_element_seed(&mut *self)?;
            self.steps.pop();
            if element.is_none() {
                break;
            }
        }
        Ok(())
    }
}
