//! Reads the JSON files in one folder.

use std::time::SystemTime;

use artifact_transfer::{Error as TransferError, Expected, Source, parallel_map};
use config_input::Input;
use productmd_model::DocumentKind;

use super::{
    options::OpenOptions,
    per_arch::{arch_of, path_of_document},
};
use crate::{
    address::Address,
    discovery::MAX_SMALL_INDEX_SIZE,
    error::Error,
    loaded::{DocumentFile, Extent, LoadedCompose},
    paths::{MAX_DOCUMENT_SIZE, metadata_path},
    reader::Reader,
    unavailable::Unavailable,
};

/// One copy of a file, to be parsed and also to be hashed or copied.
pub(super) struct Download {
    pub(super) input: Input,
    pub(super) content: Source,
    pub(super) modified: Option<SystemTime>,
}

/// The answer to the search for one metadata file.
enum Fetched {
    Document(Download, Address),
    Refused(Unavailable),
    Absent,
}

impl LoadedCompose {
    /// Reads the files in `folder` that were not read yet.
    pub(super) fn read_other_documents(
        &mut self,
        folder: &Address,
        options: &OpenOptions,
    ) -> Result<(), Error> {
        let mut kinds = DocumentKind::ALL.to_vec();
        if options.skip_packages {
            kinds.retain(|kind| *kind != DocumentKind::Rpms);
        }
        self.unavailable = self.read_documents(folder, &kinds)?;

        if let Some(info) = &self.compose.info {
            self.whole_compose_id = Some(info.compose.id.clone());
            self.extent = Extent {
                arches: arch_of(folder).into_iter().collect(),
                skips_packages: options.skip_packages,
                ..Extent::whole()
            };
        }
        Ok(())
    }

    /// Reads those of `kinds` that `folder` has and that were not read yet. Returns the ones that
    /// the server refused.
    pub(super) fn read_documents(
        &mut self,
        folder: &Address,
        kinds: &[DocumentKind],
    ) -> Result<Vec<Unavailable>, Error> {
        let mut missing = kinds.to_vec();
        missing.retain(|kind| self.compose.format(*kind).is_none());
        let results = parallel_map(&missing, missing.len(), |kind| {
            fetch_document(&self.reader, folder, *kind)
        });

        let mut refused = Vec::new();
        for result in results {
            match result? {
                Fetched::Document(download, file) => self.add_document(download, &file)?,
                Fetched::Refused(unavailable) => refused.push(unavailable),
                Fetched::Absent => {}
            }
        }
        Ok(refused)
    }

    pub(super) fn add_document(&mut self, download: Download, file: &Address) -> Result<(), Error> {
        let Download {
            input,
            content,
            modified,
        } = download;
        let kind = self.compose.read(&input)?;
        self.inputs.push((kind, input));
        self.sources.push((kind, file.source()));

        let path = match path_of_document(file) {
            Some(path) => path,
            None => metadata_path(kind)?,
        };
        self.documents.push(DocumentFile {
            path,
            content,
            modified,
        });
        Ok(())
    }

    pub(super) fn has_file(&self, folder: &Address, path: &str) -> bool {
        self.read_small_file(folder, path).is_ok()
    }

    /// Tells whether the source says that it has no such file. A server that is down does not.
    pub(super) fn lacks_file(&self, folder: &Address, path: &str) -> bool {
        match self.read_small_file(folder, path) {
            Ok(_) => false,
            Err(TransferError::BadUrl { .. }) => true,
            Err(error) => error.means_absent(),
        }
    }

    pub(super) fn read_small_file(
        &self,
        folder: &Address,
        path: &str,
    ) -> Result<Vec<u8>, TransferError> {
        let expected = Expected::default().document(MAX_SMALL_INDEX_SIZE);
        Ok(self
            .reader
            .read(&folder.source().follow(path)?, &expected)?
            .bytes)
    }
}

/// Fetches one metadata file, under today's name or an old one, and does not parse it.
fn fetch_document(reader: &Reader, folder: &Address, kind: DocumentKind) -> Result<Fetched, Error> {
    let mut outcome = Fetched::Absent;

    for &name in kind.file_names() {
        let file = folder.child(name);
        let error = match fetch(reader, &file.source()) {
            Ok(download) => return Ok(Fetched::Document(download, file)),
            Err(error) if error.means_absent() => error,
            Err(error) => return Err(error.into()),
        };

        if name == kind.file_name()
            && let Some(unavailable) = Unavailable::from_error(&metadata_path(kind)?, &error)
        {
            outcome = Fetched::Refused(unavailable);
        }
    }
    Ok(outcome)
}

pub(super) fn fetch(reader: &Reader, source: &Source) -> Result<Download, TransferError> {
    let name = source.to_string();
    let file = reader.open(source, &Expected::default().document(MAX_DOCUMENT_SIZE))?;
    let modified = file
        .metadata()
        .and_then(|metadata| metadata.modified())
        .ok();

    match file.try_clone() {
        Ok(twin) => Ok(Download {
            input: Input::from_file(&name, file),
            content: Source::file(name, twin),
            modified,
        }),
        Err(cause) => Err(TransferError::Read { name, cause }),
    }
}
