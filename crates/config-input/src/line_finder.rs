//! Finds the lines of JSON fields in a second pass over the file.

use std::{
    cell::Cell,
    collections::HashMap,
    fmt,
    io::{self, Read},
};

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::{Problem, field_path::Step};

/// A field that is absent gets the line of its nearest parent.
pub(crate) fn fill_lines(reader: impl Read, problems: &mut [Problem]) {
    let mut wanted: HashMap<Vec<Step>, Option<usize>> = HashMap::new();
    for steps in problems.iter().map(|problem| &problem.field.0) {
        wanted.extend((1..=steps.len()).map(|length| (steps[..length].to_vec(), None)));
    }
    let line = Cell::new(1);
    let mut parser = serde_json::Deserializer::from_reader(LineCounter {
        reader,
        line: &line,
    });
    // A syntax error only ends the search early; whoever parsed the file has reported it.
    let _ = (&mut Walk {
        line: &line,
        steps: Vec::new(),
        wanted: &mut wanted,
    })
        .deserialize(&mut parser);
    for problem in problems.iter_mut().filter(|problem| problem.line.is_none()) {
        let steps = &problem.field.0;
        problem.line = (1..=steps.len())
            .rev()
            .find_map(|length| *wanted.get(&steps[..length])?);
    }
}

/// Knows the parser's line, because the parser asks for one byte at a time.
struct LineCounter<'a, R> {
    reader: R,
    line: &'a Cell<usize>,
}

impl<R: Read> Read for LineCounter<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.line.set(
            self.line.get()
                + buffer[..count]
                    .iter()
                    .filter(|byte| **byte == b'\n')
                    .count(),
        );
        Ok(count)
    }
}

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
