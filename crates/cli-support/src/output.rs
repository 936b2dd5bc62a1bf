use std::{
    fmt::Display,
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    sync::Arc,
};

use anyhow::Context;
use artifact_transfer::{Client, ClientOptions};
use clap::{
    Args, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser, styling::AnsiColor},
};
use serde::Serialize;

use crate::{Reporter, exit::is_closed_pipe};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
    #[value(skip)]
    Junit,
}

/// The flags that every reporting command has.
#[derive(Args, Debug)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
pub struct OutputArgs {
    /// How the result is printed
    #[arg(long, value_enum, default_value_t = Format::Text, global = true)]
    format: Format,
    /// Print no progress, warnings or summary
    #[arg(long, short, global = true)]
    quiet: bool,
}

impl OutputArgs {
    /// The observer that shows progress and warnings.
    pub fn reporter(&self) -> Arc<Reporter> {
        Arc::new(Reporter::new(self.quiet))
    }

    /// Makes the argument `format` take `junit` too.
    pub fn with_junit(format: clap::Arg) -> clap::Arg {
        let parse = |name: String| Format::from_str(&name, false).unwrap_or(Format::Junit);
        format.value_parser(PossibleValuesParser::new(["text", "json", "junit"]).map(parse))
    }

    /// Whether only results and errors are asked for.
    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Whether JUnit XML is asked for, which the command prints itself.
    pub fn wants_junit(&self) -> bool {
        self.format == Format::Junit
    }

    /// A client for work on local files, which shows its progress and warnings.
    pub fn local_client(&self) -> anyhow::Result<Client> {
        let mut options = ClientOptions::default();
        options.observer = Some(self.reporter());
        Ok(Client::new(options)?)
    }

    /// Prints a warning.
    pub fn warn(&self, text: impl Display) {
        if !self.quiet {
            print_labelled("warning", &text.to_string());
        }
    }

    /// Prints a line of progress.
    pub fn progress(&self, text: impl Display) {
        if !self.quiet {
            print_error_line(text);
        }
    }

    /// Prints what the command was asked for: `report` as JSON, or else `text`.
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

    /// Like [`result`](Self::result), for text that only sums up the work and that `--quiet` leaves out.
    pub fn summary<T: Display>(
        &self,
        report: &impl Serialize,
        text: impl FnOnce() -> T,
    ) -> anyhow::Result<()> {
        if self.quiet && self.format == Format::Text {
            Ok(())
        } else {
            self.result(report, text)
        }
    }
}

/// Prints lines to standard output. A closed pipe is no error.
pub fn print(text: impl Display) -> anyhow::Result<()> {
    let text = harmless(text.to_string().trim_end());
    match if text.is_empty() {
        Ok(())
    } else {
        writeln!(io::stdout().lock(), "{text}")
    } {
        Err(error) if !is_closed_pipe(&error) => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

/// Prints `report` to standard output as JSON.
pub fn print_json(report: &impl Serialize) -> anyhow::Result<()> {
    print(serde_json::to_string_pretty(report)?)
}

/// One line for each item.
pub fn lines<T>(items: &[T], line: impl Fn(&T) -> String) -> String {
    items.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Prints lines to standard error.
pub fn print_error_line(text: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{}", harmless(&text.to_string()));
}

pub(crate) fn print_labelled(label: &str, text: &str) {
    let style = if label == "error" {
        AnsiColor::Red
    } else {
        AnsiColor::Yellow
    }
    .on_default()
    .bold();
    let mut stderr = anstream::stderr().lock();
    for line in harmless(text).lines() {
        let _ = writeln!(stderr, "{style}{label}:{style:#} {line}");
    }
}

/// Names come from metadata and servers, and must not be able to steer the terminal.
fn harmless(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() && character != '\n',
        "\u{fffd}",
    )
}

/// Writes `report` to `path`, whole or not at all.
pub fn write_json_file(path: &Path, report: &impl Serialize) -> anyhow::Result<()> {
    write_file(path, &(serde_json::to_string_pretty(report)? + "\n"))
}

/// Writes `text` to `path`, whole or not at all.
pub fn write_file(path: &Path, text: &str) -> anyhow::Result<()> {
    write_bytes(path, text.as_bytes())
}

/// Writes `bytes` to `path`, whole or not at all.
pub fn write_bytes(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    crate::local_path::refuse_url(path).map_err(crate::UsageError::new)?;

    let write = || -> io::Result<()> {
        // `/dev/stdout` and its like are written to, never replaced.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return std::fs::write(path, bytes);
        }
        let folder = path
            .parent()
            .filter(|folder| *folder != Path::new(""))
            .unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder)?;
        file.write_all(bytes)?;
        file.persist(path).map(drop).map_err(Into::into)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
