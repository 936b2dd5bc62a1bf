//! Tests against apt, dpkg, dnf, gpg and real indexes; `cargo xtask interop` runs them.

mod clients;
mod corpus;
mod gnupg;
mod locks;
mod real_data;
mod versions;

use std::process::Command;

use test_server::Run;

/// The largest `Packages` index that this machine's apt has fetched.
fn largest_apt_index() -> String {
    let script =
        "ls -S /var/lib/apt/lists/*_Packages* | head -1 | xargs /usr/lib/apt/apt-helper cat-file";
    let index = Run::of(Command::new("sh").args(["-c", script]))
        .passes()
        .stdout;

    assert!(
        apt_format::stanzas(&index).count() > 10_000,
        "run apt-get update first"
    );
    index
}
