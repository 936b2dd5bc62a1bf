//! Prints the files that failed, and the flags that lead round their causes.

use std::collections::BTreeMap;

use cli_support::{Verdict, annotate_error, hint, print_error_line};
use productmd_localize::{ErrorKind, Failure, Glob};

/// A mirror that is half synchronised fails for 100,000 files, all for one reason.
const MAX_FAILURES_SHOWN: usize = 200;

const MAX_EXCLUDES_SHOWN: usize = 5;

/// Prints each failure to standard error, also with `--quiet`, and returns the verdict on them.
pub(crate) fn report_failures(failures: &[Failure]) -> Verdict {
    for failure in failures.iter().take(MAX_FAILURES_SHOWN) {
        print_error_line(format_args!("  FAILED: {failure}"));
        annotate_error(&failure.to_string());
    }
    if let Some(others @ [_, ..]) = failures.get(MAX_FAILURES_SHOWN..) {
        print_error_line(sum_up(others));
    }

    if failures
        .iter()
        .any(|failure| failure.error.starts_with("no valid signature covers"))
    {
        hint("--allow-unsigned GLOB accepts the files that match without a signature");
    }
    Verdict::passed_if(failures.is_empty())
}

fn sum_up(failures: &[Failure]) -> String {
    let mut counts: BTreeMap<ErrorKind, usize> = BTreeMap::new();
    for failure in failures {
        *counts.entry(failure.kind).or_default() += 1;
    }

    let by_kind: Vec<String> = counts
        .iter()
        .map(|(kind, count)| format!("{count} {kind}"))
        .collect();
    format!(
        "  FAILED: {} more ({}), which --format json lists",
        failures.len(),
        by_kind.join(", ")
    )
}

/// Does [`report_failures`] for a command that can leave files out.
pub(crate) fn report_copy_failures(failures: &[Failure]) -> Verdict {
    let verdict = report_failures(failures);

    let flags: Vec<String> = failures
        .iter()
        .filter_map(exclude_flag)
        .take(MAX_EXCLUDES_SHOWN)
        .collect();
    if !flags.is_empty() {
        print_error_line(format_args!(
            "hint: if the source leaves this out on purpose, add {}",
            flags.join(" ")
        ));
    }
    if failures.iter().any(|failure| {
        failure.error.contains("listings pass the limit")
            || failure.error.starts_with("cannot list")
    }) {
        hint("--exclude GLOB leaves a folder out, and --listed-only lists none");
    }
    verdict
}

fn exclude_flag(failure: &Failure) -> Option<String> {
    let is_missing = matches!(failure.kind, ErrorKind::NotFound | ErrorKind::Denied);
    let path = failure.path.as_str();
    if !is_missing || path.starts_with("metadata") || path.starts_with("../") {
        return None;
    }

    // Without its repodata, the whole repository is of no use.
    let path = path.strip_suffix("/repodata/repomd.xml").unwrap_or(path);
    Some(format!(
        "--exclude '{}'",
        Glob::escape(path).replace('\'', r"'\''")
    ))
}
