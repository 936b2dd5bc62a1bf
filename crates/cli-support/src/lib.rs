//! What the programs share: exit codes, error rendering, progress, output formats and the network flags.
//!
//! ```
//! use cli_support::{Verdict, run};
//!
//! let code = run(|| Ok(Verdict::Passed));
//! assert_eq!(code, std::process::ExitCode::SUCCESS);
//! ```

#![deny(missing_docs)]

mod arguments;
mod clock;
mod exit;
mod history;
mod local_path;
mod manual;
mod mirroring;
mod network;
mod output;
mod progress;
#[cfg(feature = "signing")]
mod signing;

pub use arguments::{parse_arguments, parse_arguments_among, parse_workers};
pub use clock::source_date_epoch;
pub use exit::{UsageError, Verdict, run};
pub use history::HistoryArgs;
pub use local_path::local_path;
pub use mirroring::MirroringArgs;
pub use network::{NetworkArgs, parse_duration, with_home_netrc};
pub use output::{
    OutputArgs, lines, print, print_error_line, print_json, write_bytes, write_file,
    write_json_file,
};
pub use progress::{Reporter, human_bytes};
#[cfg(feature = "signing")]
pub use signing::SignArgs;
