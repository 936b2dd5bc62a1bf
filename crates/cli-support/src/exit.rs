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
            print_labelled(Severity::Error, &describe_error(&error));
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
