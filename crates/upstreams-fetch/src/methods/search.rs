//! What all methods work with, and what they answer.

use std::fs::File;

use artifact_transfer::{Error as TransferError, Expected, Source};
use artifact_types::Checksum;
use upstreams_registry::{Project, record::Resolution};

use crate::{
    options::Selection, repository::Repository, tarball::MAX_DOWNLOAD_SIZE, upstreams::Upstreams,
};

/// The search for the tarball of one release.
pub(crate) struct Search<'a, 'client> {
    pub(crate) upstreams: &'a Upstreams,
    pub(crate) project: &'a Project,
    pub(crate) selection: &'a Selection,
    /// A method may add warnings, or the tag that it has found.
    pub(crate) resolution: &'a mut Resolution,
    pub(crate) repository: &'a mut Repository<'client>,
}

pub(super) enum Attempt {
    Obtained(Obtained),
    /// The method has no tarball of this release, for this reason.
    Absent(String),
}

/// A tarball in a temporary file.
pub(crate) struct Obtained {
    pub(crate) file: File,
    pub(crate) from: Provider,
}

pub(crate) enum Provider {
    Server {
        /// Without a login or a query, since it gets into the record.
        url: String,
        /// The URLs at which its signature may be.
        signatures: Vec<String>,
    },
    Git {
        /// The folder at the top of the archive.
        prefix: String,
    },
}

/// A tarball on a server, with what an index says of it.
pub(super) struct Download<'a> {
    pub(super) url: &'a str,
    pub(super) size: Option<u64>,
    pub(super) checksum: Option<Checksum>,
    pub(super) signatures: Vec<String>,
}

impl<'a> Download<'a> {
    /// A file of which nothing is known, and whose signature has `.asc` added to its path.
    pub(super) fn new(url: &'a str) -> Self {
        let signature = match url.split_once('?') {
            Some((path, query)) => format!("{path}.asc?{query}"),
            None => format!("{url}.asc"),
        };
        Self {
            url,
            size: None,
            checksum: None,
            signatures: vec![signature],
        }
    }

    pub(super) fn run(self, upstreams: &Upstreams) -> Result<Attempt, TransferError> {
        // A stated size takes the place of the limit, so one above the limit is not passed on.
        let size = self.size.filter(|&size| size <= MAX_DOWNLOAD_SIZE);
        let expected = Expected::new(size, self.checksum).document(MAX_DOWNLOAD_SIZE);

        let source = Source::url(self.url);
        let file = upstreams.client.open_with_progress(&source, &expected)?;
        let from = Provider::Server {
            url: source.to_string(),
            signatures: self.signatures,
        };
        Ok(Attempt::Obtained(Obtained { file, from }))
    }
}
