//! What all methods work with, and what they answer.

use std::fs::File;

use artifact_transfer::{Error as TransferError, Expected, Source};
use artifact_types::Checksum;
use upstreams_registry::{Project, record::Resolution};

use crate::{
    earlier::Earlier, options::Selection, repository::Repository, tarball::MAX_DOWNLOAD_SIZE,
    upstreams::Upstreams,
};

/// The search for the tarball of one release.
pub(crate) struct Search<'a, 'client> {
    pub(crate) upstreams: &'a Upstreams,
    pub(crate) project: &'a Project,
    pub(crate) selection: &'a Selection,
    /// Whether the tarball may differ from what upstream has.
    pub(crate) may_repack: bool,
    pub(crate) earlier: Option<&'a Earlier>,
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

/// Where a tarball has come from.
pub(crate) enum Provider {
    Server(Downloaded),
    Git {
        /// The folder at the top of the archive.
        prefix: String,
        /// The text of the `PKG-INFO` that was added.
        pkg_info: Option<String>,
    },
}

/// What is known of a tarball that has come from a server.
pub(crate) struct Downloaded {
    /// Without a login or a query, since it gets into the record.
    pub(crate) url: String,
    /// The URLs at which its signature may be.
    pub(crate) signatures: Vec<String>,
    /// The signature that an earlier run has fetched for these bytes.
    pub(crate) kept_signature: Option<String>,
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

    pub(super) fn run(self, search: &Search<'_, '_>) -> Result<Attempt, TransferError> {
        if let Some(obtained) = self.reuse_earlier(search) {
            return Ok(Attempt::Obtained(obtained));
        }

        // A stated size takes the place of the limit, so one above the limit is not passed on.
        let size = self.size.filter(|&size| size <= MAX_DOWNLOAD_SIZE);
        let expected = Expected::new(size, self.checksum).document(MAX_DOWNLOAD_SIZE);

        let source = Source::url(self.url);
        let file = search
            .upstreams
            .client
            .open_with_progress(&source, &expected)?;
        let from = Provider::Server(Downloaded {
            url: source.to_string(),
            signatures: self.signatures,
            kept_signature: None,
        });
        Ok(Attempt::Obtained(Obtained { file, from }))
    }

    /// The file of an earlier run, if it is from this URL and has any digest that is stated.
    fn reuse_earlier(&self, search: &Search<'_, '_>) -> Option<Obtained> {
        let earlier = search.earlier?;
        let provenance = &earlier.record.provenance;
        let url = Source::url(self.url).to_string();
        if provenance.tarball.url.as_ref() != Some(&url) {
            return None;
        }

        let file = earlier.original()?;
        let source = Source::file(&url, file.try_clone().ok()?);
        let expected = Expected::new(self.size, self.checksum.clone());
        search.upstreams.client.measure(&source, &expected).ok()?;

        let from = Provider::Server(Downloaded {
            url,
            signatures: self.signatures.clone(),
            kept_signature: provenance.verification.detached_signature.clone(),
        });
        Some(Obtained { file, from })
    }
}
