//! Collects what is wrong with apt's and dnf's files, so that one run reports all of it.

use std::fmt::Display;

use config_input::{Input, Problem, Reader, Variables};
use serde_json::Value;

use super::folder::SourceFile;
use crate::{logins::hide_logins, repository::Repository};

#[derive(Default)]
pub(super) struct Findings {
    pub(super) errors: Vec<Problem>,
    pub(super) warnings: Vec<Problem>,
}

/// A line of a file, counted from 1.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) file: &'a SourceFile,
    pub(super) line: usize,
}

impl Place<'_> {
    fn locate(self, problem: Problem) -> Problem {
        problem.in_file(self.file.input.name()).on_line(self.line)
    }
}

impl Findings {
    pub(super) fn error(&mut self, place: Place<'_>, message: impl Display) {
        self.errors.push(place.locate(Problem::new(message)));
    }

    pub(super) fn warn(&mut self, place: Place<'_>, message: impl Display) {
        self.warnings.push(place.locate(Problem::new(message)));
    }

    /// Checks an entry that has the keys of our own format, and blames its problems on `place`.
    pub(super) fn check(
        &mut self,
        place: Place<'_>,
        entry: &Value,
        variables: Option<&Variables>,
    ) -> Option<Repository> {
        let input = Input::from_bytes("", entry.to_string());
        match Reader::read(&input, variables, Repository::read) {
            Ok(checked) => Some(checked.value),
            Err(problems) => {
                for problem in hide_logins(problems, &place.file.input) {
                    self.errors.push(place.locate(problem));
                }
                None
            }
        }
    }
}
