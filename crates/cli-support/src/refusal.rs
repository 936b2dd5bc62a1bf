//! Words a failure for the user, without losing its kind.

use std::fmt::Display;

use artifact_types::ErrorKind;

/// A failure that the program has found itself, and not one of its libraries.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    kind: ErrorKind,
    message: String,
}

impl Refusal {
    /// A failure of this kind, with this explanation.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
        }
    }

    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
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

/// Does [`with_cure`] for refusals that lie too deep in an error to be matched by their type. Each
/// of `cures` is the words of a refusal, and what to add to every line that has them.
pub fn with_cures(error: anyhow::Error, cures: &[(&str, &str)]) -> anyhow::Error {
    let mut lines = Vec::new();
    let mut has_cure = false;
    for line in describe_error(&error).lines() {
        match cures.iter().find(|(refusal, _)| line.contains(refusal)) {
            Some((_, cure)) => {
                lines.push(format!("{line}; {cure}"));
                has_cure = true;
            }
            None => lines.push(line.to_owned()),
        }
    }

    if !has_cure {
        return error;
    }
    error.context(lines.join("\n"))
}

/// Words an error with its causes. The libraries' messages name their cause already, and also offer
/// it as their source, so a cause that has been said is not said again.
pub fn describe_error(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1) {
        let cause = cause.to_string();
        // A cure may stand between the lines of a cause.
        if !cause.lines().all(|line| text.contains(line)) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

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

    #[test]
    fn only_the_refused_line_gets_the_cure_and_no_line_is_repeated() {
        let refusal = Refusal::new(ErrorKind::BadSignature, "a: weak\nb: gone");

        let cured = with_cures(refusal.into(), &[("weak", "--allow takes it")]);

        assert_eq!(describe_error(&cured), "a: weak; --allow takes it\nb: gone");
        assert!(cured.is::<Refusal>());
    }
}
