//! Finds and reads the metadata of a compose.
//!
//! The reads come in two steps: `composeinfo.json` and `STATUS`, and then all other files. If
//! `STATUS` came with those, a compose could finish just after its `images.json` was found absent.

mod documents;
mod options;
mod per_arch;
mod trees;

use std::path::Path;

use artifact_transfer::{Client, Error as TransferError, Source};
use config_input::Input;
use oci_attach::{Reference, Registries, View, ViewOptions};
use productmd_model::{Compose, DocumentKind};
use url::Url;

pub use self::options::OpenOptions;
use self::{
    documents::{Download, fetch},
    per_arch::compose_root,
};
use crate::{
    address::Address,
    base::Base,
    error::Error,
    input::ComposeInput,
    loaded::{Extent, LoadedCompose, Top},
    mirrors,
    paths::{COMPOSE_FOLDER, METADATA_FOLDER, TREEINFO_NAMES},
    reader::Reader,
    side_by_side::both,
    status::{self, Status},
    unavailable::warn_of_unavailable,
};

impl LoadedCompose {
    /// Reads the metadata at `input`.
    ///
    /// The input is the path or the HTTP(S) URL of a compose's folder, its metadata folder, one
    /// metadata file or a `.treeinfo`. A folder without metadata stands for the trees and
    /// repositories below it. The input may also be `oci://host/name:tag`, which is pinned to its
    /// digest and merged with its attachments.
    ///
    /// # Errors
    ///
    /// - [`Error::NoMetadata`] if the folder holds no compose.
    /// - [`Error::Invalid`] if a metadata file does not load.
    /// - [`Error::Unfinished`] if the compose is still being built or has failed.
    /// - [`Error::Transfer`] if the input cannot be read.
    /// - [`Error::Registry`] or [`Error::Attachments`] for an `oci://` input.
    pub fn open(
        input: impl AsRef<Path>,
        options: &OpenOptions,
        client: &Client,
    ) -> Result<Self, Error> {
        Self::open_with(input.as_ref(), options, &Reader::new(client))
    }

    pub(crate) fn open_with(
        input: &Path,
        options: &OpenOptions,
        reader: &Reader,
    ) -> Result<Self, Error> {
        let client = &reader.client;
        let mut mirrors = Vec::new();
        for mirror in &options.mirrors {
            mirrors.push(Address::parse(Path::new(mirror))?);
        }

        let error = match Self::open_at(input, &mirrors, options, reader) {
            Err(error) if is_unavailable(&error) => error,
            opened => return opened,
        };

        // All metadata comes from one place, since two may be at different composes.
        for (mirror, address) in options.mirrors.iter().zip(&mirrors) {
            match Self::open_at(Path::new(mirror), &mirrors, options, reader) {
                Err(other_error) if is_unavailable(&other_error) => client.warn(other_error),
                opened => {
                    let source = address.source();
                    client.warn(format_args!("{error}; the metadata is taken from {source}"));
                    return opened;
                }
            }
        }
        Err(error)
    }

    /// Does what [`open`](Self::open) does, for a [`Url`].
    ///
    /// # Errors
    ///
    /// Fails as [`open`](Self::open) does.
    pub fn open_url(url: &Url, options: &OpenOptions, client: &Client) -> Result<Self, Error> {
        Self::open(ComposeInput::from(url), options, client)
    }

    fn open_at(
        input: &Path,
        mirrors: &[Address],
        options: &OpenOptions,
        reader: &Reader,
    ) -> Result<Self, Error> {
        let client = &reader.client;
        let mut loaded = Self {
            reader: reader.clone(),
            compose: Compose::default(),
            client: client.clone(),
            registries: Registries::new(client, options.registry.clone()),
            root: Base::Plain(Source::path(input)),
            mirrors: Vec::new(),
            inputs: Vec::new(),
            sources: Vec::new(),
            lone_treeinfo: None,
            whole_compose_id: None,
            unavailable: Vec::new(),
            keyring: options.keyring.clone(),
            is_signed_in_registry: false,
            allow_unsigned: options.allow_unsigned.clone(),
            documents: Vec::new(),
            extent: Extent::default(),
            top: None,
            status: None,
        };

        if let Some(reference) = input.to_str()
            && reference.starts_with("oci://")
        {
            loaded.open_published(&reference.parse()?, &options.view)?;
            for mirror in mirrors {
                loaded.mirrors.push(mirrors::root_at(mirror, None, None));
            }
            return Ok(loaded);
        }

        let input = Address::parse(input)?;
        let mut root = if !input.is_file() {
            loaded.open_folder(&input, options)?
        } else if input.is_treeinfo() {
            loaded.open_treeinfo(&input.parent(), &input.name(), options)?
        } else {
            loaded.open_file(&input, options)?
        };

        if loaded.compose.identity().is_some() {
            root = stated_root(options)?.unwrap_or(root);
        }
        loaded.set_root(&root, &input);
        for mirror in mirrors {
            if *mirror != input {
                loaded
                    .mirrors
                    .push(mirrors::root_at(mirror, Some(&input), Some(&root)));
            }
        }
        warn_of_unavailable(&loaded.unavailable, client);
        Ok(loaded)
    }

    fn open_published(
        &mut self,
        reference: &Reference,
        options: &ViewOptions,
    ) -> Result<(), Error> {
        let keyring = self.keyring.as_ref();
        let view = View::open(&self.registries, reference, keyring, options)?;
        self.is_signed_in_registry = keyring.is_some();
        self.registries = self.registries.preferring(reference);

        let mut root = view.metadata_folder;
        if root.file_name() == METADATA_FOLDER {
            root = root.parent();
        }
        let artifact = Base::artifact(view.reference.to_string(), view.files, None);

        self.root = artifact.folder(root.as_str())?;
        self.compose = view.compose;
        self.inputs = view.inputs;
        self.extent = Extent::whole();
        // Attachments come and go under one digest, which no conditional request shows.
        self.reader.note_gap();
        Ok(())
    }

    fn set_root(&mut self, root: &Address, input: &Address) {
        self.root = Base::Plain(root.source());

        let top = status::folder_for(root, input);
        if self.whole_compose_id.is_some() && top != *root {
            self.top = Some(Top {
                source: top.source(),
                is_input: mirrors::is_same_folder(&top, input),
            });
        }
    }

    /// This and the other `open_*` methods return the root of the compose.
    fn open_file(&mut self, file: &Address, options: &OpenOptions) -> Result<Address, Error> {
        let folder = file.parent();
        let root = compose_root(&folder);

        let read_file = || match file {
            // Unlike the client, this also reads a pipe.
            Address::Path(path) if !path.is_file() => {
                let input = Input::open(path)?;
                let content = Source::bytes(input.name(), input.bytes()?);
                self.reader.note_gap();
                Ok(Download {
                    input,
                    content,
                    modified: None,
                })
            }
            _ => fetch(&self.reader, &file.source()).map_err(Error::from),
        };
        let (fetched, status) = both(read_file, || read_status(&root, file, &self.reader));
        self.add_document(fetched?, file)?;
        self.accept_status(status, options)?;

        if file.name() == DocumentKind::ComposeInfo.file_name() && !options.single_file {
            self.read_other_documents(&folder, options)?;
        }
        Ok(root)
    }

    fn open_folder(&mut self, input: &Address, options: &OpenOptions) -> Result<Address, Error> {
        // This takes one request for each place, and finds nearly every compose.
        if let Some(root) = self.find_metadata(input, &[DocumentKind::ComposeInfo], options)? {
            return Ok(root);
        }

        // A tree has an `extra_files.json` that is not that of a compose, so this comes next.
        for folder in [input.clone(), input.child(COMPOSE_FOLDER)] {
            for name in TREEINFO_NAMES {
                if self.has_file(&folder, name) {
                    return self.open_treeinfo(&folder, name, options);
                }
            }
        }

        if let Some(root) = self.find_metadata(input, DocumentKind::ALL, options)? {
            return Ok(root);
        }
        if let Some(root) = self.open_per_arch(input, options)? {
            return Ok(root);
        }
        self.client.check_cancelled()?;

        // A compose that has failed early has a status and no metadata.
        if let Ok(status) = read_status(input, input, &self.reader) {
            self.accept_status(Ok(status), options)?;
        }
        self.open_trees(input, options)
    }

    /// Opens the first place below `input` that has any of `kinds`.
    fn find_metadata(
        &mut self,
        input: &Address,
        kinds: &[DocumentKind],
        options: &OpenOptions,
    ) -> Result<Option<Address>, Error> {
        let reader = self.reader.clone();

        for (place, folder) in input.metadata_folders().iter().enumerate() {
            let root = compose_root(folder);
            let fetch_status = || read_status(&root, input, &reader);

            // Only at the likeliest place is the status worth asking for on a guess.
            let (refused, status) = if place == 0 && kinds.len() == 1 {
                let (refused, status) = both(|| self.read_documents(folder, kinds), fetch_status);
                (refused, Some(status))
            } else {
                (self.read_documents(folder, kinds), None)
            };
            self.unavailable.extend(refused?);

            if !self.inputs.is_empty() {
                self.accept_status(status.unwrap_or_else(fetch_status), options)?;
                self.read_other_documents(folder, options)?;
                return Ok(Some(root));
            }
        }
        Ok(None)
    }

    /// Fails unless the compose is finished, or an unfinished one is allowed.
    fn accept_status(
        &mut self,
        status: Result<Option<Status>, Error>,
        options: &OpenOptions,
    ) -> Result<(), Error> {
        self.client.check_cancelled()?;

        let verdict = match status {
            Ok(Some(status)) => self.status.insert(status).check_finished(),
            Ok(None) => Ok(()),
            Err(error) => Err(error),
        };
        match verdict {
            Err(error) if options.allow_unfinished => {
                self.client.warn(error);
                Ok(())
            }
            verdict => verdict,
        }
    }
}

fn stated_root(options: &OpenOptions) -> Result<Option<Address>, Error> {
    match &options.root {
        Some(root) => Ok(Some(Address::parse(Path::new(root))?)),
        None => Ok(None),
    }
}

/// Whether a mirror may do better: the server is down, or has no compose there.
fn is_unavailable(error: &Error) -> bool {
    match error {
        Error::NoMetadata { .. } => true,
        Error::Transfer(error) => matches!(
            error,
            TransferError::Connection { .. } | TransferError::Status { .. }
        ),
        _ => false,
    }
}

fn read_status(root: &Address, input: &Address, reader: &Reader) -> Result<Option<Status>, Error> {
    status::read(&status::folder_for(root, input), reader)
}
