//! Indexes that a server answers with 403 or a web page. Some servers say "absent" that way, and others "not for you".

use std::path::Path;

use artifact_transfer::{Client, Error};
use artifact_types::RelativePath;

use crate::Failure;

pub(crate) struct Withheld {
    pub(crate) path: RelativePath,
    pub(crate) cause: String,
}

impl Withheld {
    pub(crate) fn after(path: &RelativePath, error: &Error) -> Option<Self> {
        let is_doubtful = matches!(
            error,
            Error::WebPage { .. } | Error::Status { status: 403, .. }
        );
        is_doubtful.then(|| Self {
            path: path.clone(),
            cause: error.to_string(),
        })
    }

    /// One line for all, since such a server answers so for every file that it lacks.
    pub(crate) fn warn_of(all: &[Self], client: &Client) {
        if let Some(first) = all.first() {
            let paths: Vec<&str> = all
                .iter()
                .map(|withheld| withheld.path.as_str())
                .take(6)
                .collect();
            client.warn(format_args!(
                "{} optional file(s) are taken as absent: {} ({})",
                all.len(),
                paths.join(", "),
                first.cause
            ));
        }
    }

    /// Going on would drop metadata that the output has, or replace its verified packages with unverified ones.
    pub(crate) fn failure_over(&self, output: &Path) -> Option<Failure> {
        let is_relied_on = self.path.file_name() == "repomd.xml"
            || self.path.parent().as_str() == crate::open::METADATA_FOLDER;
        (is_relied_on && self.path.under(output).exists()).then(|| {
            Failure::new(
                &self.path,
                format_args!(
                    "{}; the output has this file, so remove it there if it is really gone",
                    self.cause
                ),
            )
        })
    }
}
