//! What a failed command prints with `--format json`, if it has no report of its own to print.

use std::{error::Error, io};

use artifact_types::ErrorKind;
use config_input::Problems;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Refusal, UsageError, place::Place};

/// Tells the kind of the errors of a program's own libraries, and gives `None` for any other.
pub type Classifier = fn(&(dyn Error + 'static)) -> Option<ErrorKind>;

/// Why a command failed before it had a report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FailureReport {
    /// Everything that went wrong.
    pub errors: Vec<Failure>,
}

/// One thing that went wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Failure {
    /// What sort of failure it is.
    pub kind: ErrorKind,
    /// Whether running the same command again may help.
    pub retryable: bool,
    /// What went wrong, in words.
    pub message: String,
    /// The file at fault, if the failure is in one line of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// That line, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
}

impl FailureReport {
    /// `text` has one line for each failure.
    pub(crate) fn new(text: &str, kind: ErrorKind) -> Self {
        let mut errors = Vec::new();
        for line in text.lines() {
            let place = Place::in_text(line);
            errors.push(Failure {
                kind,
                retryable: kind.is_retryable(),
                message: line.to_owned(),
                file: place.as_ref().map(|place| place.file.to_owned()),
                line: place.map(|place| place.line),
            });
        }
        Self { errors }
    }
}

/// The kind of the outermost error that has one.
pub(crate) fn kind_of(error: &anyhow::Error, classify: Classifier) -> ErrorKind {
    for cause in error.chain() {
        if let Some(kind) = classify(cause).or_else(|| kind_of_shared(cause)) {
            return kind;
        }
    }
    ErrorKind::Other
}

fn kind_of_shared(error: &(dyn Error + 'static)) -> Option<ErrorKind> {
    if let Some(error) = error.downcast_ref::<artifact_transfer::Error>() {
        return Some(error.kind());
    }
    if let Some(problems) = error.downcast_ref::<Problems>() {
        return Some(problems.kind());
    }
    if let Some(error) = error.downcast_ref::<UsageError>() {
        return Some(error.kind());
    }
    if let Some(error) = error.downcast_ref::<Refusal>() {
        return Some(error.kind());
    }
    #[cfg(feature = "signing")]
    if let Some(error) = error.downcast_ref::<openpgp_signing::Error>() {
        return Some(error.kind());
    }
    error.downcast_ref::<io::Error>().map(ErrorKind::of_io)
}

/// Makes a [`Classifier`] for error types that have a method `kind`.
///
/// ```
/// let classify: cli_support::Classifier = cli_support::kinds_of!(cli_support::UsageError);
///
/// assert!(classify(&cli_support::UsageError::new("no input")).is_some());
/// assert!(classify(&std::fmt::Error).is_none());
/// ```
#[macro_export]
macro_rules! kinds_of {
    ($($error:ty),+ $(,)?) => {
        |error| {
            $(
                if let Some(known) = error.downcast_ref::<$error>() {
                    return Some(known.kind());
                }
            )+
            None
        }
    };
}
