//! What the programs share: their common flags, progress, errors, signals and exit codes.
//!
//! A program's `main` parses its arguments with [`parse_arguments`], and hands its work to [`run`].
//!
//! ```
//! use cli_support::{Verdict, run};
//!
//! let code = run(|| Ok(Verdict::Passed));
//! assert_eq!(code, std::process::ExitCode::SUCCESS);
//! ```

#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod arguments;
mod clock;
mod exit;
mod failure;
mod files;
mod hints;
mod history;
mod local_path;
mod logging;
mod manual;
mod messages;
mod mirroring;
mod network;
mod output;
mod place;
mod print;
mod progress;
mod refusal;
#[cfg(feature = "registries")]
mod registries;
mod reporter;
mod schemas;
mod settings;
mod signals;
#[cfg(feature = "signing")]
mod signing;
mod status_area;
mod table;
mod time_left;
mod usage_error;
mod values;

// The signatures here name types of these crates.
pub use ::{anyhow, artifact_transfer, clap};
#[cfg(feature = "signing")]
pub use openpgp_signing::SigningKey;

pub use artifact_types::ErrorKind;

pub use arguments::{parse_arguments, parse_arguments_among};
pub use clock::source_date_epoch;
pub use exit::{Verdict, run, run_classified};
pub use failure::{Classifier, Failure, FailureReport};
pub use files::{write_bytes, write_file, write_json_file};
pub use hints::hint;
pub use history::HistoryArgs;
pub use local_path::local_path;
pub use messages::{annotate_error, annotate_warning};
pub use mirroring::MirroringArgs;
pub use network::{NetworkArgs, with_home_netrc};
pub use output::OutputArgs;
pub use print::{failure_lines, lines, one_line, print, print_error_line, print_json};
pub use progress::human_bytes;
pub use refusal::{Refusal, describe_error, with_cure, with_cures};
#[cfg(feature = "registries")]
pub use registries::{ManifestArgs, RegistryArgs, password_from};
pub use reporter::Reporter;
pub use settings::let_warnings_pass;
#[cfg(feature = "signing")]
pub use signing::SignArgs;
pub use table::table;
pub use usage_error::UsageError;
pub use values::{parse_downloads, parse_duration, parse_workers};
