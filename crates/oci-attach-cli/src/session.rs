//! What every command needs to reach its compose.

use std::path::PathBuf;

use anyhow::Result;
use artifact_transfer::Client;
use clap::{Args, builder::TypedValueParser};
use cli_support::{NetworkArgs, OutputArgs, RegistryArgs, UsageError, local_path};
use oci_attach::{Keyring, PublishedCompose, Reference, Registries, RegistryOptions};

#[derive(Args)]
pub struct GlobalArgs {
    /// Run every check, also of the right to push, but change nothing
    #[arg(long, global = true)]
    dry_run: bool,
    /// Take only a core and attachments that a key in this file has signed
    #[arg(long, value_name = "FILE", global = true)]
    #[arg(value_parser = local_path().try_map(read_keyring))]
    keyring: Option<Keyring>,
    #[command(flatten)]
    registries: RegistryArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

fn read_keyring(path: PathBuf) -> Result<Keyring, String> {
    Keyring::open(&path).map_err(|error| error.to_string())
}

#[derive(Args)]
pub struct Target {
    /// The compose, as oci://host/name:tag or oci://host/name@digest. The scheme is optional
    #[arg(value_name = "REF")]
    reference: String,
}

impl Target {
    /// Clap does not parse the reference, since its error would quote a login in it.
    pub fn parse(&self) -> Result<Reference, UsageError> {
        self.reference.parse().map_err(UsageError::new)
    }
}

pub struct Session {
    pub client: Client,
    pub output: OutputArgs,
    pub is_dry_run: bool,
    keyring: Option<Keyring>,
    registries: RegistryArgs,
}

impl Session {
    pub fn new(args: GlobalArgs) -> Result<Self> {
        Ok(Self {
            client: Client::new(args.network.options(args.output.reporter()))?,
            output: args.output,
            is_dry_run: args.dry_run,
            keyring: args.keyring,
            registries: args.registries,
        })
    }

    /// A user and password on the command line are for the registry of `compose`.
    pub fn registry_options(&self, compose: &Reference) -> Result<RegistryOptions> {
        let options = self.registries.options(Some(compose))?;
        Ok(options.with_dry_run(self.is_dry_run))
    }

    pub fn open(&self, target: &Target) -> Result<PublishedCompose> {
        let reference = target.parse()?;
        self.open_with(&reference, self.registry_options(&reference)?)
    }

    pub fn open_with(
        &self,
        reference: &Reference,
        options: RegistryOptions,
    ) -> Result<PublishedCompose> {
        let registries = Registries::new(&self.client, options);
        let published = PublishedCompose::open(&registries, reference)?;

        match &self.keyring {
            Some(keyring) => Ok(published.trusting(keyring)?),
            None => Ok(published),
        }
    }
}
