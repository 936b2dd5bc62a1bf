//! Describes what is wrong with a file, and where.

use std::fmt;

use artifact_types::ErrorKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::FieldPath;

/// One thing that is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Problem {
    /// The file's name; empty until [`Input::locate`](crate::Input::locate) fills it in.
    pub file: String,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// The value at fault.
    pub field: FieldPath,
    /// What was found and what would be right.
    pub message: String,
    /// Invalid input, unless the file could not be read at all.
    pub kind: ErrorKind,
}

impl Problem {
    /// Creates a problem with the value at `field`.
    pub fn at(field: FieldPath, message: impl fmt::Display) -> Self {
        Self {
            file: String::new(),
            line: None,
            field,
            message: message.to_string(),
            kind: ErrorKind::InvalidInput,
        }
    }

    /// Creates a problem with the file as a whole.
    pub fn new(message: impl fmt::Display) -> Self {
        Self::at(FieldPath::root(), message)
    }

    /// Sets the line, where the reader knows it.
    #[must_use]
    pub fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    /// Sets the file's name.
    #[must_use]
    pub fn in_file(mut self, file: impl Into<String>) -> Self {
        self.file = file.into();
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}:{line}: ", self.file)?,
            None if self.file.is_empty() => {}
            None => write!(formatter, "{}: ", self.file)?,
        }

        if !self.field.0.is_empty() {
            write!(formatter, "{}: ", self.field)?;
        }
        formatter.write_str(&self.message)
    }
}

/// Everything that is wrong with the input, shown one problem a line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Problems(Vec<Problem>);

impl Problems {
    /// Returns the problems in the order in which they were found.
    pub fn as_slice(&self) -> &[Problem] {
        &self.0
    }

    /// Iterates over the problems in the order in which they were found.
    pub fn iter(&self) -> std::slice::Iter<'_, Problem> {
        self.0.iter()
    }

    /// Returns how many problems there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Tells whether there is no problem.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the kind of the first problem.
    pub fn kind(&self) -> ErrorKind {
        match self.0.first() {
            Some(problem) => problem.kind,
            None => ErrorKind::InvalidInput,
        }
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl FromIterator<Problem> for Problems {
    fn from_iter<I: IntoIterator<Item = Problem>>(problems: I) -> Self {
        Self(problems.into_iter().collect())
    }
}

impl IntoIterator for Problems {
    type Item = Problem;
    type IntoIter = std::vec::IntoIter<Problem>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Problems {
    type Item = &'a Problem;
    type IntoIter = std::slice::Iter<'a, Problem>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> = self.0.iter().map(Problem::to_string).collect();
        formatter.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Problems {}
