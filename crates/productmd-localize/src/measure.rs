//! Reads many files for their size and checksum.

use artifact_transfer::{Client, Item, Measured};

use crate::{error::Error, report::Failure};

/// Whether a file that the metadata requires may be missing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IfMissing {
    Fail,
    Warn,
}

/// Verifies and measures each item. In the result, `None` stands for a file that is missing.
///
/// The error names every file that failed.
pub(crate) fn measure_all(
    client: &Client,
    items: &[Item],
    workers: usize,
    if_missing: IfMissing,
) -> Result<Vec<Option<Measured>>, Error> {
    let outcomes = client.measure_all(items, workers, |item| (&item.source, &item.expected));
    client.check_cancelled()?;

    let mut results = Vec::with_capacity(items.len());
    let mut failures = Vec::new();
    for (item, outcome) in items.iter().zip(outcomes) {
        let may_be_missing = item.is_optional || if_missing == IfMissing::Warn;
        match outcome {
            Ok(measured) => results.push(Some(measured)),
            Err(error) if error.is_not_found() && may_be_missing => {
                client.warn(format_args!(
                    "{} is missing, so no checksum is computed for it",
                    item.path
                ));
                results.push(None);
            }
            Err(error) => failures.push(Failure::new(&item.path, error)),
        }
    }

    if !failures.is_empty() {
        return Err(Error::Files(failures));
    }
    Ok(results)
}
