//! Man pages and shell completions, in the layout of `/usr/share`.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

const SOURCE: &str = concat!("distrokit ", env!("CARGO_PKG_VERSION"));

const EXIT_STATUS: &str = ".SH EXIT STATUS\n\
    0 when done, 1 if the input or the check failed, and 2 for wrong usage.\n\
    SIGINT, SIGTERM and SIGHUP end the program by that signal.\n";

const COMPLETION_FOLDERS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions"),
    (Shell::Zsh, "zsh/site-functions"),
    (Shell::Fish, "fish/vendor_completions.d"),
];

pub(crate) fn write(mut program: Command, share: &Path) -> io::Result<()> {
    // Building hands the global flags down, and gives each subcommand its full name.
    let mut documented = program.clone().disable_help_subcommand(true);
    documented.build();
    write_pages(&documented, &create_folder(share, "man/man1")?)?;

    let name = program.get_name().to_owned();
    for (shell, folder) in COMPLETION_FOLDERS {
        clap_complete::generate_to(shell, &mut program, &name, create_folder(share, folder)?)?;
    }
    Ok(())
}

fn create_folder(share: &Path, below: &str) -> io::Result<PathBuf> {
    let folder = share.join(below);
    fs::create_dir_all(&folder)?;
    Ok(folder)
}

/// Writes the page of `command`, and one for each of its subcommands.
fn write_pages(command: &Command, folder: &Path) -> io::Result<()> {
    let page = Man::new(command.clone()).source(SOURCE);
    let mut rendered = Vec::new();
    page.render(&mut rendered)?;

    // The text after the help is always an example.
    let roff = String::from_utf8_lossy(&rendered).replace(".SH EXTRA", ".SH EXAMPLES");
    let roff = with_short_synopsis(roff, command) + EXIT_STATUS;
    fs::write(folder.join(page.get_filename()), roff)?;

    for subcommand in command.get_subcommands() {
        write_pages(subcommand, folder)?;
    }
    Ok(())
}

/// The usage line of `--help` is shorter than the generated synopsis, and names the values.
fn with_short_synopsis(roff: String, command: &Command) -> String {
    let Some(start) = roff.find(".SH SYNOPSIS") else {
        return roff;
    };
    let Some(end) = roff.find(".SH DESCRIPTION") else {
        return roff;
    };

    let usage = command.clone().render_usage().to_string();
    let usage = usage.replace("Usage: ", "").replace('-', r"\-");
    format!("{}.SH SYNOPSIS\n{usage}\n{}", &roff[..start], &roff[end..])
}
