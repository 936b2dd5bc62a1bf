//! The `upstreams` program by itself.

fn main() -> std::process::ExitCode {
    upstreams_cli::run()
}
