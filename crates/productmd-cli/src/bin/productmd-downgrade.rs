fn main() -> std::process::ExitCode {
    productmd_cli::productmd_downgrade()
}
