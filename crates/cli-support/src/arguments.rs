//! Parses the command line of any of the programs.

use std::{ffi::OsString, path::Path, process::exit};

use artifact_types::redact_url;
use clap::{Arg, Command, Parser};

use crate::{
    logging, manual,
    messages::{Severity, print_labelled},
    print::print_error_line,
    schemas, settings,
};

const GENERATE_DOCS: &str = "generate-docs";

/// Parses the command line, or exits. `PROGRAM --generate-docs DIR` writes man pages, shell
/// completions and schemas instead.
pub fn parse_arguments<T: Parser>() -> T {
    parse_arguments_among(|| vec![T::command()])
}

/// Like [`parse_arguments`], for one of several programs that are installed and documented
/// together. If a program has the name of an earlier one's subcommand, its page is the one kept.
pub fn parse_arguments_among<T: Parser>(programs: impl FnOnce() -> Vec<Command>) -> T {
    let words: Vec<OsString> = std::env::args_os().collect();

    // The parser would insist on the program's required arguments, so this flag is handled first.
    if let [_, flag, folder] = &words[..]
        && *flag == *format!("--{GENERATE_DOCS}")
    {
        generate_docs(programs(), Path::new(folder));
    }

    let mut command = T::command().arg(generate_docs_flag());
    let mut matches = match command.try_get_matches_from_mut(&words) {
        Ok(matches) => matches,
        Err(error) => exit_without_secrets(&error, &words),
    };
    logging::start(&matches);
    settings::remember(&matches);

    match T::from_arg_matches_mut(&mut matches) {
        Ok(arguments) => arguments,
        Err(error) => exit_without_secrets(&error.format(&mut command), &words),
    }
}

fn generate_docs_flag() -> Arg {
    Arg::new(GENERATE_DOCS)
        .long(GENERATE_DOCS)
        .value_name("DIR")
        .exclusive(true)
        .help_heading("Installation")
        .help("Only write man pages, shell completions and schemas, laid out as below /usr/share")
}

fn generate_docs(programs: Vec<Command>, folder: &Path) -> ! {
    for program in programs {
        let written = schemas::write(program.get_name(), folder);
        if let Err(error) = written.and(manual::write(program, folder)) {
            print_labelled(
                Severity::Error,
                &format!("cannot write to {}: {error}", folder.display()),
            );
            exit(1);
        }
    }
    exit(0);
}

/// The parser quotes the word that it refuses, and that may be a URL with a password.
fn exit_without_secrets(error: &clap::Error, words: &[OsString]) -> ! {
    let original = error.to_string();

    let mut message = original.clone();
    for word in words {
        let word = word.to_string_lossy();
        let value = match word.split_once('=') {
            Some((flag, value)) if flag.starts_with('-') => value,
            _ => &word,
        };
        if value.contains("://") {
            message = message.replace(value, &redact_url(value));
        }
    }

    if message == original {
        error.exit();
    }
    print_error_line(message.trim_end());
    exit(error.exit_code());
}
