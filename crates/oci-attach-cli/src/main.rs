//! The `oci-attach` program by itself.

fn main() -> std::process::ExitCode {
    oci_attach_cli::run()
}
