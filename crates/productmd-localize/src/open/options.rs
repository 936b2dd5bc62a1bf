//! The settings for opening a compose.

use std::fmt;

use oci_attach::{RegistryOptions, ViewOptions};
use openpgp_signing::Keyring;

use crate::{glob::Glob, input::ComposeInput};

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
    /// The files that need no signature, in spite of the keyring.
    pub allow_unsigned: Vec<Glob>,
    /// The folder that the paths in the metadata start from, as a URL or a path, where that cannot
    /// be guessed from the input.
    pub root: Option<String>,
    /// Which arches are read, where each has its own metadata in `metadata/ARCH/`. If this is empty,
    /// all are.
    pub arches: Vec<String>,
    /// Whether `rpms.json` is left unread, for a job that needs no packages.
    pub skip_packages: bool,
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

    /// Adds another place that has the same compose, as text or as a [`Url`](url::Url).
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

    /// Adds files that need no signature, in spite of the keyring.
    #[must_use]
    pub fn with_allow_unsigned(mut self, glob: Glob) -> Self {
        self.allow_unsigned.push(glob);
        self
    }

    /// Sets the folder that the paths in the metadata start from, as a URL or a path.
    #[must_use]
    pub fn with_root(mut self, root: impl Into<String>) -> Self {
        self.root = Some(root.into());
        self
    }

    /// Adds an arch to read, where each has its own metadata.
    #[must_use]
    pub fn with_arch(mut self, arch: impl Into<String>) -> Self {
        self.arches.push(arch.into());
        self
    }

    /// Sets whether `rpms.json` is left unread.
    #[must_use]
    pub fn with_skip_packages(mut self, skip_packages: bool) -> Self {
        self.skip_packages = skip_packages;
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
            .field("allow_unsigned", &self.allow_unsigned)
            .field("root", &self.root.as_ref().map(ComposeInput::from))
            .field("arches", &self.arches)
            .field("skip_packages", &self.skip_packages)
            .finish()
    }
}
