//! The flags that choose what a command prints.

use std::{fmt::Display, sync::Arc};

use artifact_transfer::{Client, ClientOptions};
use clap::{
    ArgAction, Args, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use serde::Serialize;

use crate::{
    Reporter, logging, messages,
    print::{print, print_error_line, print_json},
    settings, signals,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    /// Only the commands that ask for it have it.
    #[value(skip)]
    Junit,
}

/// The flags that every reporting command has.
#[derive(Args, Debug)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub struct OutputArgs {
    /// How the result is printed
    #[arg(id = settings::FORMAT, long, value_enum, default_value_t = Format::Text, global = true)]
    format: Format,

    /// Print no progress, warnings or summary
    #[arg(long, short, global = true)]
    quiet: bool,

    /// Fail on any warning, and stop what has not been committed yet
    #[arg(id = settings::STRICT, long, global = true)]
    strict: bool,

    /// Log connections, retries and steps; give it twice to log every request and file too
    #[arg(id = logging::VERBOSE, long, short, action = ArgAction::Count, global = true)]
    verbose: u8,
}

impl OutputArgs {
    /// The observer that shows progress and warnings.
    pub fn reporter(&self) -> Arc<Reporter> {
        Arc::new(Reporter::new(self.quiet))
    }

    /// Makes the argument `format` take `junit` too.
    pub fn with_junit(format: clap::Arg) -> clap::Arg {
        let names = PossibleValuesParser::new(["text", "json", "junit"]);
        format.value_parser(names.map(|name| match name.as_str() {
            "text" => Format::Text,
            "json" => Format::Json,
            _ => Format::Junit,
        }))
    }

    /// Whether only results and errors are asked for.
    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Whether warnings fail the run. Those that go through [`warn`](Self::warn) or a client do so by
    /// themselves.
    pub fn is_strict(&self) -> bool {
        self.strict
    }

    /// Whether JUnit XML is asked for, which the command prints itself.
    pub fn wants_junit(&self) -> bool {
        self.format == Format::Junit
    }

    /// A client for work on local files, which shows its progress and warnings.
    ///
    /// # Errors
    ///
    /// Fails if the client cannot be set up.
    pub fn local_client(&self) -> anyhow::Result<Client> {
        let options = ClientOptions::default()
            .with_observer(self.reporter())
            .with_cancellation(signals::cancellation());
        Ok(Client::new(options)?)
    }

    /// Prints a warning, unless `--quiet` is given.
    pub fn warn(&self, text: impl Display) {
        messages::warn(&text.to_string(), self.quiet);
    }

    /// Prints a line of progress, unless `--quiet` is given.
    pub fn progress(&self, text: impl Display) {
        if !self.quiet {
            print_error_line(text);
        }
    }

    /// Prints what the command was asked for: `report` as JSON, or else `text`.
    ///
    /// # Errors
    ///
    /// Fails if standard output cannot be written.
    pub fn result<T: Display>(
        &self,
        report: &impl Serialize,
        text: impl FnOnce() -> T,
    ) -> anyhow::Result<()> {
        match self.format {
            Format::Json => print_json(report),
            Format::Text | Format::Junit => print(text()),
        }
    }

    /// Like [`result`](Self::result), for text that only sums up the work. `--quiet` leaves it out.
    ///
    /// # Errors
    ///
    /// Fails if standard output cannot be written.
    pub fn summary<T: Display>(
        &self,
        report: &impl Serialize,
        text: impl FnOnce() -> T,
    ) -> anyhow::Result<()> {
        if self.quiet && self.format == Format::Text {
            return Ok(());
        }
        self.result(report, text)
    }
}
