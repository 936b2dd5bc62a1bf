//! Prints the size and the SHA-256 of a download, with the flags of the distrokit programs.
//!
//! ```sh
//! cargo run --example measure_url -- https://example.com/boot.iso --limit-rate 10M --format json
//! ```

use std::process::ExitCode;

use artifact_transfer::{Expected, Source};
use clap::Parser;
use cli_support::{NetworkArgs, OutputArgs, Verdict, human_bytes, parse_arguments, run};

/// Measure a download without keeping it
#[derive(Parser)]
struct Arguments {
    /// The file to measure
    url: String,

    #[command(flatten)]
    network: NetworkArgs,

    #[command(flatten)]
    output: OutputArgs,
}

fn main() -> ExitCode {
    let Arguments {
        url,
        network,
        output,
    } = parse_arguments();

    run(|| {
        let client = network.client(output.reporter())?;
        let measured = client.measure(&Source::url(url), &Expected::default())?;

        output.result(&measured, || {
            format!("{}  {}", measured.checksum, human_bytes(measured.size))
        })?;
        Ok(Verdict::Passed)
    })
}
