//! Finds and reads the metadata of a compose.
//!
//! The reads come in two steps: `composeinfo.json` and `STATUS`, and then all other files. If
//! `STATUS` came with those, a compose could finish just after its `images.json` was found absent.

use std::{fmt, path::Path};

use artifact_transfer::{Client, Error as TransferError, Expected, Source, parallel_map};
use config_input::Input;
use oci_attach::{PublishedCompose, Reference, Registries, RegistryOptions, ViewOptions};
use openpgp_signing::Keyring;
use productmd_model::{Compose, DocumentKind, LocationError};
use url::Url;

use crate::{
    address::Address,
    base::Base,
    error::Error,
    input::ComposeInput,
    loaded::LoadedCompose,
    mirrors,
    paths::{COMPOSE_FOLDER, METADATA_FOLDER, TREEINFO_NAMES, metadata_path},
    side_by_side::both,
    status,
    unavailable::{Unavailable, warn_of_unavailable},
};

pub(crate) const MAX_DOCUMENT_SIZE: u64 = 4 << 30;

/// The number of steps from an OS tree, such as `Server/x86_64/os`, up to the root of its compose.
const TREE_DEPTH: usize = 3;

/// How a compose is opened.
#[derive(Clone, Default)]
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
    /// Other places that have the same compose, each a URL or a path as the input is. Localizing
    /// takes files with a checksum from whichever delivers them. The metadata comes from a mirror
    /// only if the input is down or has none.
    pub mirrors: Vec<String>,
    /// The keys that must have signed the compose. Each job then refuses what no signature covers.
    pub keyring: Option<Keyring>,
}

impl OpenOptions {
    /// Sets whether an input that is `composeinfo.json` is read without the files beside it.
    #[must_use]
    pub fn with_single_file(mut self, single_file: bool) -> Self {
        self.single_file = single_file;
        self
    }

    /// Sets how registries are reached.
    #[must_use]
    pub fn with_registry(mut self, registry: RegistryOptions) -> Self {
        self.registry = registry;
        self
    }

    /// Sets which attachments are merged into a compose from a registry.
    #[must_use]
    pub fn with_view(mut self, view: ViewOptions) -> Self {
        self.view = view;
        self
    }

    /// Sets whether a compose that is still being built, or has failed, only gives a warning.
    #[must_use]
    pub fn with_allow_unfinished(mut self, allow_unfinished: bool) -> Self {
        self.allow_unfinished = allow_unfinished;
        self
    }

    /// Adds another place that has the same compose, as text or as a [`Url`].
    #[must_use]
    pub fn with_mirror(mut self, mirror: impl Into<String>) -> Self {
        self.mirrors.push(mirror.into());
        self
    }

    /// Sets the keys that must have signed the compose.
    #[must_use]
    pub fn with_keyring(mut self, keyring: Keyring) -> Self {
        self.keyring = Some(keyring);
        self
    }
}

/// Shows the mirrors without their logins.
impl fmt::Debug for OpenOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mirrors: Vec<ComposeInput> = self.mirrors.iter().map(ComposeInput::from).collect();

        formatter
            .debug_struct("OpenOptions")
            .field("single_file", &self.single_file)
            .field("registry", &self.registry)
            .field("view", &self.view)
            .field("allow_unfinished", &self.allow_unfinished)
            .field("mirrors", &mirrors)
            .field("has_keyring", &self.keyring.is_some())
            .finish()
    }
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
        let mut mirrors = Vec::new();
        for mirror in &options.mirrors {
            mirrors.push(Address::parse(Path::new(mirror))?);
        }

        let error = match Self::open_at(input, &mirrors, options, client) {
            Err(error) if is_unavailable(&error) => error,
            opened => return opened,
        };

        // All metadata comes from one place, since two may be at different composes.
        for (mirror, address) in options.mirrors.iter().zip(&mirrors) {
            match Self::open_at(Path::new(mirror), &mirrors, options, client) {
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
        client: &Client,
    ) -> Result<Self, Error> {
        let mut loaded = Self {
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
        let root = if !input.is_file() {
            loaded.open_folder(&input, options)?
        } else if input.is_treeinfo() {
            loaded.open_treeinfo(&input.parent(), &input.name(), options)?
        } else {
            loaded.open_file(&input, options)?
        };

        loaded.root = Base::Plain(root.source());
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
        let mut published = PublishedCompose::open(&self.registries, reference)?;
        if let Some(keyring) = &self.keyring {
            published = published.trusting(keyring)?;
            self.is_signed_in_registry = true;
        }
        self.registries = self.registries.preferring(reference);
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

    /// This and the next two methods return the root of the compose.
    fn open_file(&mut self, file: &Address, options: &OpenOptions) -> Result<Address, Error> {
        let folder = file.parent();
        let root = folder.compose_root();

        let read_file = || match file {
            // Unlike the client, this also reads a pipe.
            Address::Path(path) => Ok(Input::open(path)?),
            Address::Url(_) => fetch(&self.client, &file.source()).map_err(Error::from),
        };
        let (input, status) = both(read_file, || check_status(&root, file, &self.client));
        self.add_document(input?, file.source())?;
        self.accept_status(status, options)?;

        if file.name() == DocumentKind::ComposeInfo.file_name() && !options.single_file {
            self.read_other_documents(&folder)?;
        }
        Ok(root)
    }

    fn open_folder(&mut self, input: &Address, options: &OpenOptions) -> Result<Address, Error> {
        let client = self.client.clone();
        let mut refusals = Vec::new();

        // The first round takes one request for each place, and finds nearly every compose.
        for (round, kinds) in [&[DocumentKind::ComposeInfo], DocumentKind::ALL]
            .into_iter()
            .enumerate()
        {
            for (place, folder) in input.metadata_folders().iter().enumerate() {
                let root = folder.compose_root();
                let read_status = || check_status(&root, input, &client);

                // Only at the likeliest place is the status worth asking for on a guess.
                let (refused, status) = if round == 0 && place == 0 {
                    let (refused, status) =
                        both(|| self.read_documents(folder, kinds), read_status);
                    (refused, Some(status))
                } else {
                    (self.read_documents(folder, kinds), None)
                };
                refusals.extend(refused?);

                if !self.inputs.is_empty() {
                    self.accept_status(status.unwrap_or_else(read_status), options)?;
                    self.read_other_documents(folder)?;
                    return Ok(root);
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
        self.client.check_cancelled()?;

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
    ) -> Result<Address, Error> {
        let mut compose_root = folder.clone();
        let mut path_in_compose = name.to_owned();
        for _ in 0..TREE_DEPTH {
            path_in_compose = format!("{}/{path_in_compose}", compose_root.name());
            compose_root = compose_root.parent();
        }

        if !self.has_file(&compose_root, "metadata/composeinfo.json") {
            self.lone_treeinfo = Some(name.parse().map_err(LocationError::from)?);
            return Ok(folder.clone());
        }

        self.accept_status(check_status(&compose_root, folder, &self.client), options)?;
        let path = path_in_compose.trim_start_matches('/');
        self.lone_treeinfo = Some(path.parse().map_err(LocationError::from)?);
        Ok(compose_root)
    }

    /// Fails if `status` did, unless an unfinished compose is allowed.
    fn accept_status(&self, status: Result<(), Error>, options: &OpenOptions) -> Result<(), Error> {
        self.client.check_cancelled()?;
        match status {
            Err(error) if options.allow_unfinished => {
                self.client.warn(error);
                Ok(())
            }
            status => status,
        }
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
        let mut missing = kinds.to_vec();
        missing.retain(|kind| self.compose.format(*kind).is_none());
        let results = parallel_map(&missing, missing.len(), |kind| {
            fetch_document(&self.client, folder, *kind)
        });

        let mut refused = Vec::new();
        for result in results {
            match result? {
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

fn check_status(root: &Address, input: &Address, client: &Client) -> Result<(), Error> {
    status::check_finished(&status::folder_for(root, input), client)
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
