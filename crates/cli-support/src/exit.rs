//! Turns the end of a command into its last words and its exit code.

use std::process::ExitCode;

use artifact_types::ErrorKind;

use crate::{
    Classifier, FailureReport, UsageError, describe_error, failure, hints,
    messages::{self, Severity, print_labelled},
    print::{has_printed_result, print_json},
    settings, signals, status_area,
};

const STRICT_FAILURE: &str = "--strict makes a failure of the warnings above";

const WRONG_USAGE: u8 = 2;

/// How a command that ran to its end came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Exit code 0.
    Passed,
    /// Exit code 1. The command has said why.
    Failed,
    /// An exit code that the command documents.
    Other(u8),
}

impl Verdict {
    /// [`Passed`](Self::Passed) if `condition` holds, and else [`Failed`](Self::Failed).
    pub fn passed_if(condition: bool) -> Self {
        if condition {
            Self::Passed
        } else {
            Self::Failed
        }
    }
}

/// Runs a command, prints its error, and returns the exit code.
///
/// SIGINT, SIGTERM and SIGHUP cancel the clients that this crate makes. The process then ends by
/// that signal, and this function does not return.
pub fn run(command: impl FnOnce() -> anyhow::Result<Verdict>) -> ExitCode {
    run_classified(|_| None, command)
}

/// Does [`run`] for a program whose libraries have errors of their own. `classify` tells their kind,
/// for the JSON that a failed run prints; see [`kinds_of!`](crate::kinds_of).
pub fn run_classified(
    classify: Classifier,
    command: impl FnOnce() -> anyhow::Result<Verdict>,
) -> ExitCode {
    signals::start_listening();
    let result = command();
    status_area::clear();

    if let Some(signal) = signals::received() {
        // After a signal, an error only says that the work was cancelled.
        if !matches!(result, Ok(Verdict::Passed)) {
            signals::say_how_to_go_on(signal);
        }
        signals::die_by(signal);
    }

    let code = match result {
        // The warning has cancelled the work, which is no cause to report.
        Err(error)
            if messages::has_strict_failure()
                && failure::kind_of(&error, classify) == ErrorKind::Cancelled =>
        {
            fail(STRICT_FAILURE, ErrorKind::InvalidInput)
        }
        Ok(Verdict::Passed) if messages::has_strict_failure() => {
            fail(STRICT_FAILURE, ErrorKind::InvalidInput)
        }
        Ok(Verdict::Passed) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::FAILURE,
        Ok(Verdict::Other(code)) => code.into(),
        Err(error) if error.is::<UsageError>() => {
            fail(&describe_error(&error), ErrorKind::InvalidInput);
            WRONG_USAGE.into()
        }
        Err(error) => fail(&describe_error(&error), failure::kind_of(&error, classify)),
    };

    messages::sum_up();
    if code != ExitCode::SUCCESS {
        for hint in hints::take() {
            print_labelled(Severity::Hint, hint);
        }
    }
    code
}

/// Says why the command failed. Whoever asked for JSON gets some, so that a script can go by it.
fn fail(text: &str, kind: ErrorKind) -> ExitCode {
    print_labelled(Severity::Error, text);
    if settings::wants_json() && !has_printed_result() {
        // The failure has been told of already.
        let _ = print_json(&FailureReport::new(text, kind));
    }
    ExitCode::FAILURE
}
