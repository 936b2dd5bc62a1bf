//! Prints the files that failed.

use cli_support::{Verdict, print_error_line};
use productmd_localize::Failure;

/// Prints each failure to standard error, also with `--quiet`, and returns the verdict on them.
pub(crate) fn report_failures(failures: &[Failure]) -> Verdict {
    for failure in failures {
        print_error_line(format_args!("  FAILED: {failure}"));
    }
    Verdict::passed_if(failures.is_empty())
}
