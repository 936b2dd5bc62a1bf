use std::{
    io,
    process::ExitCode,
    sync::{Arc, atomic::AtomicBool},
};

use crate::output::print_labelled;

const USAGE: u8 = 2;
const INTERRUPTED: i32 = 130;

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
    /// [`Passed`](Self::Passed) if `condition` holds.
    pub fn passed_if(condition: bool) -> Self {
        if condition {
            Self::Passed
        } else {
            Self::Failed
        }
    }
}

/// Wrong usage that the argument parser cannot see. It ends the program with exit code 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(String);

impl UsageError {
    /// Wrong usage with this explanation.
    pub fn new(message: impl std::fmt::Display) -> Self {
        Self(message.to_string())
    }
}

/// Runs a command, prints its error, and returns the exit code.
pub fn run(command: impl FnOnce() -> anyhow::Result<Verdict>) -> ExitCode {
    // Every command leaves its output sound at any moment, so there is nothing to tidy up first.
    let at_once = Arc::new(AtomicBool::new(true));
    let _ = signal_hook::flag::register_conditional_shutdown(
        signal_hook::consts::SIGINT,
        INTERRUPTED,
        at_once,
    );
    // Past a file size limit, a write then fails with a message in place of killing the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    match command() {
        Ok(Verdict::Passed) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::FAILURE,
        Ok(Verdict::Other(code)) => code.into(),
        Err(error) => {
            print_labelled("error", &format!("{error:#}"));
            if error.is::<UsageError>() {
                USAGE.into()
            } else {
                ExitCode::FAILURE
            }
        }
    }
}

pub(crate) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}
