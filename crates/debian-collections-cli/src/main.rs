//! The `deb-collections` program by itself.

fn main() -> std::process::ExitCode {
    debian_collections_cli::run()
}
