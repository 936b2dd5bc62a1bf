//! Man pages and shell completions, in the layout of `/usr/share`.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

const EXIT_STATUS: &str = ".SH EXIT STATUS\n0 when done, 1 if the input or the check failed, 2 for wrong usage and 130 when interrupted.\n";

pub(crate) fn write(mut program: Command, share: &Path) -> io::Result<()> {
    let folder = |path: &str| -> io::Result<PathBuf> {
        fs::create_dir_all(share.join(path)).map(|()| share.join(path))
    };
    let mut documented = program.clone().disable_help_subcommand(true);
    documented.build();
    write_pages(&documented, &folder("man/man1")?)?;
    let name = program.get_name().to_owned();
    for (shell, path) in [
        (Shell::Bash, "bash-completion/completions"),
        (Shell::Zsh, "zsh/site-functions"),
        (Shell::Fish, "fish/vendor_completions.d"),
    ] {
        clap_complete::generate_to(shell, &mut program, &name, folder(path)?)?;
    }
    Ok(())
}

fn write_pages(command: &Command, folder: &Path) -> io::Result<()> {
    let (page, mut roff) = (
        Man::new(command.clone()).source(concat!("distrokit ", env!("CARGO_PKG_VERSION"))),
        Vec::new(),
    );
    page.render(&mut roff)?;
    let roff = String::from_utf8_lossy(&roff).replace(".SH EXTRA", ".SH EXAMPLES");
    // The usage line of --help is shorter than the generated synopsis, and names the values.
    let usage = command
        .clone()
        .render_usage()
        .to_string()
        .replace("Usage: ", "")
        .replace('-', r"\-");
    let roff = match (
        roff.split_once(".SH SYNOPSIS"),
        roff.find(".SH DESCRIPTION"),
    ) {
        (Some((head, _)), Some(rest)) => format!("{head}.SH SYNOPSIS\n{usage}\n{}", &roff[rest..]),
        _ => roff,
    };
    fs::write(folder.join(page.get_filename()), roff + EXIT_STATUS)?;
    command
        .get_subcommands()
        .try_for_each(|subcommand| write_pages(subcommand, folder))
}
