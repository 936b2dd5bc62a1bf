use std::{cell::RefCell, fmt::Display};

use config_input::{FieldPath, Input, Problem, Problems};
use serde_json::Value;

use crate::FormatVersion;

const MOST_PROBLEMS: usize = 1000;
const LONGEST_QUOTE: usize = 120;

/// Where in a file the reader is. Places form a chain on the stack, so a path is only built for a problem.
#[derive(Clone, Copy)]
pub struct Place<'a> {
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
    /// Runs `read` at the top of `input`, and fails with every problem that it reported.
    pub(crate) fn read<T>(
        input: &Input,
        read: impl FnOnce(Place<'_>) -> Result<Option<T>, Problems>,
    ) -> Result<T, Problems> {
        let problems = RefCell::default();
        let value = read(Place {
            format: FormatVersion::V1_2,
            problems: &problems,
            step: Step::Root,
        })?;
        let problems = problems.into_inner();
        value
            .filter(|_| problems.is_empty())
            .ok_or_else(|| input.locate(problems))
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

    pub(crate) fn has_locations(&self) -> bool {
        self.format >= FormatVersion::V2_0
    }

    pub(crate) fn report<T>(&self, message: impl Display) -> Option<T> {
        let mut problems = self.problems.borrow_mut();
        if problems.len() < MOST_PROBLEMS {
            problems.push(Problem::at(self.path(), message));
        } else if problems.len() == MOST_PROBLEMS {
            problems.push(Problem::new(format!(
                "further problems are not listed, after {MOST_PROBLEMS}"
            )));
        }
        None
    }

    pub(crate) fn refuse<T>(&self, found: &Value, expected: impl Display) -> Option<T> {
        let found = match found {
            Value::Array(_) => "a list".to_owned(),
            Value::Object(_) => "an object".to_owned(),
            Value::String(text) if text.contains("://") => {
                let redacted = Value::from(artifact_types::redact_url(text));
                redacted.to_string().chars().take(LONGEST_QUOTE).collect()
            }
            _ => found.to_string().chars().take(LONGEST_QUOTE).collect(),
        };
        self.report(format_args!("found {found}, expected {expected}"))
    }

    pub(crate) fn accept<T>(&self, result: Result<T, impl Display>) -> Option<T> {
        result.map_or_else(|error| self.report(error), Some)
    }

    fn path(&self) -> FieldPath {
        match self.step {
            Step::Root => FieldPath::root(),
            Step::Key(parent, key) => parent.path().key(key),
            Step::Index(parent, index) => parent.path().index(index),
        }
    }
}
