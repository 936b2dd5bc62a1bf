//! Finds and reads the metadata of a compose.
//!
//! The reads come in a fixed order: `composeinfo.json`, then `STATUS`, then the other files. If
//! `STATUS` came last, a compose could finish just after its `images.json` was found absent.

use std::path::Path;

use artifact_transfer::{Client, Error as TransferError, Expected, Source};
use config_input::Input;
use oci_attach::{PublishedCompose, Reference, Registries, RegistryOptions, ViewOptions};
use productmd_model::{Compose, DocumentKind, LocationError};

use crate::{
    address::Address,
    base::Base,
    error::Error,
    loaded::LoadedCompose,
    paths::{COMPOSE_FOLDER, METADATA_FOLDER, TREEINFO_NAMES, metadata_path},
    status,
    unavailable::{Unavailable, warn_of_unavailable},
};

pub(crate) const MAX_DOCUMENT_SIZE: u64 = 4 << 30;

/// The number of steps from an OS tree, such as `Server/x86_64/os`, up to the root of its compose.
const TREE_DEPTH: usize = 3;

/// How a compose is opened.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Whether an input that is `composeinfo.json` is read without the files beside it.
    pub single_file: bool,
    /// How registries are reached, for the input and for its locations.
    pub registry: RegistryOptions,
    /// Which attachments are merged into a compose from a registry.
    pub view: ViewOptions,
    /// Whether a `STATUS` file that does not say `FINISHED` or `FINISHED_INCOMPLETE` gives a
    /// warning and not an error.
    pub allow_unfinished: bool,
}

impl LoadedCompose {
    /// Reads the metadata at `input`.
    ///
    /// The input is the path or the HTTP(S) URL of a compose's folder, its metadata folder, one
    /// metadata file or a `.treeinfo`. It may also be `oci://host/name:tag`, which is pinned to its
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
        let input = input.as_ref();
        let mut loaded = Self {
            compose: Compose::default(),
            client: client.clone(),
            registries: Registries::new(client, options.registry.clone()),
            root: Base::Plain(Source::path(input)),
            inputs: Vec::new(),
            sources: Vec::new(),
            lone_treeinfo: None,
            whole_compose_id: None,
            unavailable: Vec::new(),
        };

        if let Some(reference) = input.to_str()
            && reference.starts_with("oci://")
        {
            loaded.open_published(&reference.parse()?, &options.view)?;
            return Ok(loaded);
        }

        let input = Address::parse(input)?;
        if !input.is_file() {
            loaded.open_folder(&input, options)?;
        } else if input.is_treeinfo() {
            loaded.open_treeinfo(&input.parent(), &input.name(), options)?;
        } else {
            loaded.open_file(&input, options)?;
        }

        warn_of_unavailable(&loaded.unavailable, client);
        Ok(loaded)
    }

    fn open_published(
        &mut self,
        reference: &Reference,
        options: &ViewOptions,
    ) -> Result<(), Error> {
        let published = PublishedCompose::open(&self.registries, reference)?;
        let view = published.view(options)?;

        let mut root = view.metadata_folder;
        if root.file_name() == METADATA_FOLDER {
            root = root.parent();
        }
        let artifact = Base::artifact(published.reference().to_string(), view.files, None);

        self.root = artifact.folder(root.as_str())?;
        self.compose = view.compose;
        self.inputs = view.inputs;
        Ok(())
    }

    fn open_file(&mut self, file: &Address, options: &OpenOptions) -> Result<(), Error> {
        let input = match file {
            // Unlike the client, this also reads a pipe.
            Address::Path(path) => Input::open(path)?,
            Address::Url(_) => fetch(&self.client, &file.source())?,
        };
        self.add_document(input, file.source())?;

        let folder = file.parent();
        self.enter_compose(&folder.compose_root(), file, options)?;

        if file.name() == DocumentKind::ComposeInfo.file_name() && !options.single_file {
            self.read_other_documents(&folder)?;
        }
        Ok(())
    }

    fn open_folder(&mut self, input: &Address, options: &OpenOptions) -> Result<(), Error> {
        let mut refusals = Vec::new();

        // The first round takes one request for each place, and finds nearly every compose.
        for kinds in [&[DocumentKind::ComposeInfo], DocumentKind::ALL] {
            for folder in input.metadata_folders() {
                refusals.extend(self.read_documents(&folder, kinds)?);
                if !self.inputs.is_empty() {
                    self.enter_compose(&folder.compose_root(), input, options)?;
                    return self.read_other_documents(&folder);
                }
            }

            // This comes before the second round, because a tree has an `extra_files.json` that is
            // not that of a compose.
            for folder in [input.clone(), input.child(COMPOSE_FOLDER)] {
                for name in TREEINFO_NAMES {
                    if self.has_file(&folder, name) {
                        return self.open_treeinfo(&folder, name, options);
                    }
                }
            }
        }

        // A compose that has failed early has a status and no metadata.
        if !options.allow_unfinished
            && let Err(unfinished @ Error::Unfinished { .. }) =
                status::check_finished(input, &self.client)
        {
            return Err(unfinished);
        }

        let hint = match refusals.first() {
            Some(refusal) => format!(" ({})", refusal.cause),
            None => String::new(),
        };
        Err(Error::NoMetadata {
            input: input.source().to_string(),
            hint,
        })
    }

    /// A `.treeinfo` may name files of other trees, so if it lies in a compose, that is the root.
    fn open_treeinfo(
        &mut self,
        folder: &Address,
        name: &str,
        options: &OpenOptions,
    ) -> Result<(), Error> {
        let mut compose_root = folder.clone();
        let mut path_in_compose = name.to_owned();
        for _ in 0..TREE_DEPTH {
            path_in_compose = format!("{}/{path_in_compose}", compose_root.name());
            compose_root = compose_root.parent();
        }

        let path = if self.has_file(&compose_root, "metadata/composeinfo.json") {
            self.enter_compose(&compose_root, folder, options)?;
            path_in_compose.trim_start_matches('/')
        } else {
            self.root = Base::Plain(folder.source());
            name
        };
        self.lone_treeinfo = Some(path.parse().map_err(LocationError::from)?);
        Ok(())
    }

    /// Takes `root` as the root of the compose, if the compose is finished.
    fn enter_compose(
        &mut self,
        root: &Address,
        input: &Address,
        options: &OpenOptions,
    ) -> Result<(), Error> {
        match status::check_finished(&status::folder_for(root, input), &self.client) {
            Ok(()) => {}
            Err(error) if options.allow_unfinished => self.client.warn(error),
            Err(error) => return Err(error),
        }

        self.root = Base::Plain(root.source());
        Ok(())
    }

    fn read_other_documents(&mut self, folder: &Address) -> Result<(), Error> {
        self.unavailable = self.read_documents(folder, DocumentKind::ALL)?;
        if let Some(info) = &self.compose.info {
            self.whole_compose_id = Some(info.compose.id.clone());
        }
        Ok(())
    }

    /// Reads those of `kinds` that `folder` has and that were not read yet. Returns the ones that
    /// the server refused.
    fn read_documents(
        &mut self,
        folder: &Address,
        kinds: &[DocumentKind],
    ) -> Result<Vec<Unavailable>, Error> {
        let mut refused = Vec::new();
        for &kind in kinds {
            if self.compose.format(kind).is_some() {
                continue;
            }
            match fetch_document(&self.client, folder, kind)? {
                Fetched::Document { input, source } => self.add_document(input, source)?,
                Fetched::Refused(unavailable) => refused.push(unavailable),
                Fetched::Absent => {}
            }
        }
        Ok(refused)
    }

    fn add_document(&mut self, input: Input, source: Source) -> Result<(), Error> {
        let kind = self.compose.read(&input)?;
        self.inputs.push((kind, input));
        self.sources.push((kind, source));
        Ok(())
    }

    fn has_file(&self, folder: &Address, path: &str) -> bool {
        match folder.source().follow(path) {
            Ok(source) => fetch(&self.client, &source).is_ok(),
            Err(_) => false,
        }
    }
}

/// The answer to the search for one metadata file.
enum Fetched {
    Document { input: Input, source: Source },
    Refused(Unavailable),
    Absent,
}

/// Fetches one metadata file, under today's name or an old one, and does not parse it.
fn fetch_document(client: &Client, folder: &Address, kind: DocumentKind) -> Result<Fetched, Error> {
    let mut outcome = Fetched::Absent;

    for &name in kind.file_names() {
        let source = folder.source().follow(name)?;
        let error = match fetch(client, &source) {
            Ok(input) => return Ok(Fetched::Document { input, source }),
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

fn fetch(client: &Client, source: &Source) -> Result<Input, TransferError> {
    let file = client.open(source, &Expected::default().document(MAX_DOCUMENT_SIZE))?;
    Ok(Input::from_file(source.to_string(), file))
}
