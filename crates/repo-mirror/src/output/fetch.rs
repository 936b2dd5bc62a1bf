//! Fetches the files of a mirror, and goes past the faults that apt and dnf go past.

use std::collections::HashSet;

use artifact_transfer::{Client, Error as TransferError, FailedFile, Item, Role, Update};
use artifact_types::RelativePath;

use super::options::CloneOptions;
use crate::{Error, upstream::MAX_EXCESS_SIZE};

const COMPRESSIONS: [&str; 6] = ["gz", "xz", "bz2", "zst", "lzma", "lz4"];

/// How fetching the files of one mirror has gone.
#[derive(Default)]
pub(crate) struct Fetched {
    pub(crate) failures: Vec<FailedFile>,
    /// The packages that upstream lacks, and that the mirror goes without.
    pub(crate) skipped: Vec<RelativePath>,
    /// Whether the mirror has every package, and every index in some form.
    pub(crate) is_complete: bool,
}

/// Fetches all that `update` lacks. A file that fails does not stop the others.
pub(crate) fn fetch(
    update: &mut Update,
    options: &CloneOptions,
    client: &Client,
) -> Result<Fetched, Error> {
    let mut fetched = Fetched::default();

    for failed in fetch_tolerating_wrong_sizes(update)? {
        let is_package = update.plan().role_of(&failed.path) == Role::Content;
        if is_package && options.skip_missing && failed.error.means_absent() {
            update.leave_out(&failed.path);
            fetched.skipped.push(failed.path);
        } else if failed.error.is_mismatch() && is_dispensable(&failed.path, update) {
            client.warn(format_args!("{}; this index is left out", failed.error));
            update.leave_out(&failed.path);
        } else {
            fetched.failures.push(failed);
        }
    }

    // A shard leaves most files out.
    if options.shard.is_none() && fetched.failures.is_empty() {
        let absent = absent_indexes(update);
        if let Some(example) = absent.first() {
            client.warn(format_args!(
                "upstream does not serve {} of the indexes that it lists, such as {example}; they \
                 are left out",
                absent.len()
            ));
        }
        fetched.is_complete = absent.is_empty() && fetched.skipped.is_empty();
    }
    Ok(fetched)
}

/// Some tools state wrong sizes, and the checksum alone proves the content. But the size shows the
/// progress and stops a wrong download early, so it is given up only for a file that fails by it.
fn fetch_tolerating_wrong_sizes(update: &mut Update) -> Result<Vec<FailedFile>, Error> {
    let with_wrong_size: Vec<RelativePath> = update
        .pending()
        .filter(|item| is_size_known_to_be_wrong(item, update))
        .map(|item| item.path.clone())
        .collect();
    for path in &with_wrong_size {
        update.waive_size(path, MAX_EXCESS_SIZE);
    }

    let failures = update.fetch()?;
    let mut has_waived = false;
    for failed in &failures {
        if matches!(
            failed.error,
            TransferError::WrongSize { .. } | TransferError::TooLong { .. }
        ) {
            has_waived |= update.waive_size(&failed.path, MAX_EXCESS_SIZE);
        }
    }

    if has_waived {
        return Ok(update.fetch()?);
    }
    Ok(failures)
}

/// Whether an earlier run has found these very bytes to have another size than their index states.
fn is_size_known_to_be_wrong(item: &Item, update: &Update) -> bool {
    let Some(earlier) = update.earlier().get(&item.path) else {
        return false;
    };
    earlier.sha256 == item.expected.checksum && item.expected.size != Some(earlier.size)
}

/// Whether the mirror can go without the file at `path`.
///
/// Every apt asks for the English descriptions, so a mirror without them would break its clients.
fn is_dispensable(path: &RelativePath, update: &Update) -> bool {
    let files = update.plan().files();
    if !files.get(path).is_some_and(|item| item.is_optional) {
        return false;
    }

    let index = without_compression(path);
    !index.ends_with("/Translation-en") || indexes_in_place(update).contains(index)
}

/// The indexes of which the mirror has no form at all.
fn absent_indexes(update: &Update) -> Vec<&RelativePath> {
    let in_place = indexes_in_place(update);
    let optional = update
        .plan()
        .files()
        .items()
        .iter()
        .filter(|item| item.is_optional)
        .map(|item| &item.path);

    optional
        .filter(|path| !path.as_str().contains("by-hash/"))
        .filter(|path| !in_place.contains(without_compression(path)))
        .collect()
}

fn indexes_in_place(update: &Update) -> HashSet<&str> {
    update
        .plan()
        .files()
        .items()
        .iter()
        .filter(|item| item.is_optional && update.placed(&item.path).is_some())
        .map(|item| without_compression(&item.path))
        .collect()
}

fn without_compression(path: &RelativePath) -> &str {
    match path.as_str().rsplit_once('.') {
        Some((stem, suffix)) if COMPRESSIONS.contains(&suffix) => stem,
        _ => path.as_str(),
    }
}
