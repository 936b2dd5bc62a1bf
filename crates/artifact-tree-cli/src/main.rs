//! The `artifact-tree` program by itself.

fn main() -> std::process::ExitCode {
    artifact_tree_cli::run()
}
