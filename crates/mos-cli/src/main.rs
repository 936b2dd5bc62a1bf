//! The `mos` program by itself.

fn main() -> std::process::ExitCode {
    mos_cli::run()
}
