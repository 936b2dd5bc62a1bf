use std::{io, path::Path, process::exit};

use clap::{Command, Parser};
use clap_complete::Shell;

use crate::output::print_labelled;

/// Parses the command line, or exits. `PROGRAM --generate-docs DIR` writes man pages and shell completions instead.
pub fn parse_arguments<T: Parser>() -> T {
    if let [_, flag, folder] = &Vec::from_iter(std::env::args_os())[..]
        && flag == "--generate-docs"
    {
        if let Err(error) = generate_docs(T::command(), folder.as_ref()) {
            print_labelled("error", &format!("cannot write to {}: {error}", folder.display()));
            exit(1);
        }
        exit(0);
    }
    T::parse()
}

/// The layout is that of `/usr/share`.
fn generate_docs(mut command: Command, share: &Path) -> io::Result<()> {
    let folder = |path: &str| std::fs::create_dir_all(share.join(path)).map(|()| share.join(path));
    clap_mangen::generate_to(command.clone(), folder("man/man1")?)?;
    let name = command.get_name().to_owned();
    for (shell, path) in [
        (Shell::Bash, "bash-completion/completions"),
        (Shell::Zsh, "zsh/site-functions"),
        (Shell::Fish, "fish/vendor_completions.d"),
    ] {
        clap_complete::generate_to(shell, &mut command, &name, folder(path)?)?;
    }
    Ok(())
}
