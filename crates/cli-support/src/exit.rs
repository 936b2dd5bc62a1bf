//! Turns the end of a command into its last words and its exit code.

use std::process::ExitCode;

use crate::{
    UsageError, hints,
    print::{Severity, print_labelled},
    signals, status_area,
};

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
        Ok(Verdict::Passed) => return ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::FAILURE,
        Ok(Verdict::Other(code)) => code.into(),
        Err(error) => {
            print_labelled(Severity::Error, &format!("{error:#}"));
            if error.is::<UsageError>() {
                WRONG_USAGE.into()
            } else {
                ExitCode::FAILURE
            }
        }
    };
    for hint in hints::take() {
        print_labelled(Severity::Hint, hint);
    }
    code
}
