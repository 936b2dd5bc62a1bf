//! Turns the end of a command into its last words and its exit code.

use std::process::ExitCode;

use artifact_types::ErrorKind;

use crate::{
    Classifier, FailureReport, UsageError, failure, hints,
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
    if settings::get().wants_json && !has_printed_result() {
        // The failure has been told of already.
        let _ = print_json(&FailureReport::new(text, kind));
    }
    ExitCode::FAILURE
}

/// Adds the way round a refusal to its message. The libraries know the cause, and only a program its
/// flags. The error stays in the chain, so that its kind is not lost.
pub fn with_cure(
    error: impl std::error::Error + Send + Sync + 'static,
    cure: &str,
) -> anyhow::Error {
    let message = format!("{error}; {cure}");
    anyhow::Error::new(error).context(message)
}

/// Words an error with its causes. The libraries' messages name their cause already, and also offer
/// it as their source, so a cause that has been said is not said again.
pub fn describe_error(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::describe_error;

    #[test]
    fn a_cause_is_said_once() {
        let cause = io::Error::other("no room");
        let error = artifact_transfer::Error::Write {
            path: "out".into(),
            cause,
        };

        let described = describe_error(&anyhow::Error::new(error).context("cannot publish"));

        assert_eq!(described, "cannot publish: cannot write out: no room");
    }
}
