//! The `repo-spec` program by itself.

fn main() -> std::process::ExitCode {
    repo_spec_cli::run()
}
