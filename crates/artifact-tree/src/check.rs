//! Hashes every file of a folder's trees against their records.

use std::{collections::HashSet, path::Path};

use artifact_transfer::{
    AUTOMATIC_WORKERS, Client, ErrorKind, Expected, RecordedFile, RelativePath, Source,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Manifest,
    inventory::{Inventory, Output},
};

/// What checking a folder found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct CheckReport {
    /// The number of trees.
    pub trees: u64,
    /// The number of files that their records list.
    pub files: u64,
    /// The size of those files, in bytes.
    pub bytes: u64,
    /// The files that have other bytes than were recorded, or that cannot be read.
    pub damaged: Vec<Finding>,
    /// The files that are gone.
    pub missing: Vec<RelativePath>,
    /// The files that no record lists. They are no fault, and no program of ours deletes them.
    pub unknown: Vec<String>,
}

/// A damaged file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// Its path in the folder.
    pub path: RelativePath,
    /// What sort of failure it is.
    pub kind: ErrorKind,
    /// What is wrong with it, in words.
    pub message: String,
}

struct FileCheck<'a> {
    path: &'a RelativePath,
    source: Source,
    expected: Expected,
}

impl CheckReport {
    /// Whether every recorded file is there, and right.
    pub fn is_sound(&self) -> bool {
        self.damaged.is_empty() && self.missing.is_empty()
    }

    /// Turns the first damaged or missing file into an error.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] unless the report [is sound](Self::is_sound).
    pub fn into_result(self) -> Result<(), Error> {
        if let Some(Finding { path, message, .. }) = self.damaged.into_iter().next() {
            return Err(Error::Damaged {
                path,
                cause: message,
            });
        }
        match self.missing.into_iter().next() {
            Some(path) => Err(Error::Damaged {
                path,
                cause: "it is missing".to_owned(),
            }),
            None => Ok(()),
        }
    }
}

/// Hashes every file of the trees in `folder` and below it. It needs no network.
///
/// Rot changes neither a file's size nor its time, so the programs would go on trusting it. Damaged
/// files are therefore noted beside their records, and the next run that writes the tree fetches them.
///
/// # Errors
///
/// - [`Error::NoRecord`] if there is no tree.
/// - [`Error::Transfer`] if the folder or a record cannot be read, or the client is cancelled.
pub fn check(folder: &Path, client: &Client) -> Result<CheckReport, Error> {
    let inventory = Inventory::take(folder, client)?;

    let mut report = hash_files(folder, &inventory.manifest, client)?;

    let damaged: HashSet<&RelativePath> =
        report.damaged.iter().map(|finding| &finding.path).collect();
    if !damaged.is_empty() {
        for output in &inventory.outputs {
            // The disk may be read-only, and the findings are of use all the same.
            if let Err(error) = note_damage(output, &damaged) {
                client.warn(format_args!(
                    "{error}; delete the damaged files, so that the next run fetches them"
                ));
            }
        }
    }

    report.unknown = inventory.unknown;
    Ok(report)
}

fn hash_files(folder: &Path, manifest: &Manifest, client: &Client) -> Result<CheckReport, Error> {
    let mut report = CheckReport {
        trees: manifest.trees.len() as u64,
        ..CheckReport::default()
    };

    let mut checks = Vec::new();
    for file in &manifest.files {
        // The manifest has a record's checksum from that very file.
        if file.is_record() {
            continue;
        }
        checks.push(FileCheck {
            path: &file.path,
            source: Source::path(file.path.under(folder)),
            expected: file.expected(),
        });
        report.files += 1;
        report.bytes = report.bytes.saturating_add(file.size);
    }

    let results = client.measure_all(&checks, AUTOMATIC_WORKERS, |check| {
        (&check.source, &check.expected)
    });
    client.check_cancelled()?;

    for (check, result) in checks.iter().zip(results) {
        match result {
            Ok(_) => {}
            Err(error) if error.is_not_found() => report.missing.push(check.path.clone()),
            Err(error) => report.damaged.push(Finding {
                path: check.path.clone(),
                kind: error.kind(),
                // The finding names the file already.
                message: error.to_string().replace(&check.source.to_string(), "it"),
            }),
        }
    }
    Ok(report)
}

fn note_damage(output: &Output, damaged: &HashSet<&RelativePath>) -> Result<(), Error> {
    for owner in output.tree.owners()? {
        let record = output.tree.committed_record(&owner)?;
        let root = output.path.join(&record.folder);

        let mut files: Vec<&RecordedFile> = record.files().iter().collect();
        files.retain(|file| damaged.contains(&root.join(&file.path)));
        if !files.is_empty() {
            output.tree.distrust(&record, &files)?;
        }
    }
    Ok(())
}
