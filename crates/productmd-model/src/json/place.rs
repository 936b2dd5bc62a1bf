//! Tracks where in a file the reader is, and collects the problems that it finds there.

use std::{cell::RefCell, fmt::Display};

use artifact_types::redact_url;
use config_input::{FieldPath, Input, Problem, Problems};
use serde::de;
use serde_json::Value;

use crate::version::FormatVersion;

const MAX_PROBLEMS: usize = 1000;

const MAX_QUOTE_LENGTH: usize = 120;

/// Where in a file the reader is.
///
/// Each place points to its parent on the stack. Going down a level therefore allocates nothing,
/// and a path is only built for a problem.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    /// The format of the file, which decides the layout of much that is in it.
    pub(crate) format: FormatVersion,
    problems: &'a RefCell<Vec<Problem>>,
    step: Step<'a>,
}

#[derive(Clone, Copy)]
enum Step<'a> {
    Root,
    Key(&'a Place<'a>, &'a str),
    Index(&'a Place<'a>, usize),
}

impl<'a> Place<'a> {
    /// Runs `read` at the top of `input`, and fails with every problem that it has reported.
    pub(crate) fn read<T>(
        input: &Input,
        read: impl FnOnce(Place<'_>) -> Result<Option<T>, Problems>,
    ) -> Result<T, Problems> {
        Self::collect(read, |problems| input.locate(problems))
    }

    /// Does what [`read`](Self::read) does for a value from serde, which has no file and no lines.
    pub(crate) fn deserialize<T, E: de::Error>(
        read: impl FnOnce(Place<'_>) -> Result<Option<T>, E>,
    ) -> Result<T, E> {
        Self::collect(read, |problems| E::custom(Problems::from_iter(problems)))
    }

    fn collect<T, E>(
        read: impl FnOnce(Place<'_>) -> Result<Option<T>, E>,
        to_error: impl FnOnce(Vec<Problem>) -> E,
    ) -> Result<T, E> {
        let problems = RefCell::default();
        let value = read(Place {
            format: FormatVersion::V1_2,
            problems: &problems,
            step: Step::Root,
        })?;

        let problems = problems.into_inner();
        match value {
            Some(value) if problems.is_empty() => Ok(value),
            _ => Err(to_error(problems)),
        }
    }

    pub(crate) fn in_format(self, format: FormatVersion) -> Self {
        Self { format, ..self }
    }

    pub(crate) fn key(&'a self, key: &'a str) -> Self {
        Self {
            step: Step::Key(self, key),
            ..*self
        }
    }

    pub(crate) fn index(&'a self, index: usize) -> Self {
        Self {
            step: Step::Index(self, index),
            ..*self
        }
    }

    /// Tells whether the format has location objects in place of paths.
    pub(crate) fn has_locations(&self) -> bool {
        self.format >= FormatVersion::V2_0
    }

    /// Reports a problem at this place. It returns `None`, for the reader to return.
    pub(crate) fn report<T>(&self, message: impl Display) -> Option<T> {
        let mut problems = self.problems.borrow_mut();

        if problems.len() < MAX_PROBLEMS {
            problems.push(Problem::at(self.path(), message));
        } else if problems.len() == MAX_PROBLEMS {
            let notice = format!("further problems are not listed, after {MAX_PROBLEMS}");
            problems.push(Problem::new(notice));
        }
        None
    }

    /// Reports that the value at this place is not what was `expected`.
    pub(crate) fn refuse<T>(&self, found: &Value, expected: impl Display) -> Option<T> {
        self.report(format_args!(
            "found {}, expected {expected}",
            describe(found)
        ))
    }

    /// Returns the value of `result`, or reports its error.
    pub(crate) fn accept<T>(&self, result: Result<T, impl Display>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(error) => self.report(error),
        }
    }

    fn path(&self) -> FieldPath {
        match self.step {
            Step::Root => FieldPath::root(),
            Step::Key(parent, key) => parent.path().key(key),
            Step::Index(parent, index) => parent.path().index(index),
        }
    }
}

fn describe(value: &Value) -> String {
    let quote = match value {
        Value::Array(_) => return "a list".to_owned(),
        Value::Object(_) => return "an object".to_owned(),
        // A URL in the wrong place may hold a password.
        Value::String(text) if text.contains("://") => Value::from(redact_url(text)).to_string(),
        other => other.to_string(),
    };
    quote.chars().take(MAX_QUOTE_LENGTH).collect()
}
