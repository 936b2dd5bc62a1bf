use std::{ffi::OsString, path::Path, process::exit};

use clap::{Arg, Command, Parser};

use crate::{manual, output::print_labelled};

const GENERATE: &str = "generate-docs";

/// Parses the command line, or exits. `PROGRAM --generate-docs DIR` writes man pages and shell completions instead.
pub fn parse_arguments<T: Parser>() -> T {
    parse_arguments_among(|| vec![T::command()])
}

/// Like [`parse_arguments`], for one of several programs that are installed, and documented, together. A later one's
/// page takes the place of that of an earlier one's subcommand with its name.
pub fn parse_arguments_among<T: Parser>(programs: impl FnOnce() -> Vec<Command>) -> T {
    let words: Vec<OsString> = std::env::args_os().collect();
    if let [_, flag, folder] = &words[..]
        && *flag == *format!("--{GENERATE}")
    {
        if let Err(error) = programs()
            .into_iter()
            .try_for_each(|program| manual::write(program, Path::new(folder)))
        {
            print_labelled(
                "error",
                &format!("cannot write to {}: {error}", folder.display()),
            );
            exit(1);
        }
        exit(0);
    }
    let flag = Arg::new(GENERATE)
        .long(GENERATE)
        .value_name("DIR")
        .exclusive(true)
        .help_heading("Installation");
    let mut command = T::command()
        .arg(flag.help("Only write man pages and shell completions, as below /usr/share"));
    let mut matches = command
        .try_get_matches_from_mut(words)
        .unwrap_or_else(|error| error.exit());
    T::from_arg_matches_mut(&mut matches).unwrap_or_else(|error| error.format(&mut command).exit())
}

/// Reads the value of `--jobs`.
pub fn parse_workers(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|count| (1..=256).contains(count))
        .ok_or_else(|| "expected a number from 1 to 256".to_owned())
}
