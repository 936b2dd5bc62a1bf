//! The flags for reaching a compose, which every command has.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::Result;
use artifact_transfer::{Client, Credentials, Observer};
use clap::Args;
use cli_support::{NetworkArgs, OutputArgs, RegistryArgs, UsageError};
use productmd_localize::{
    Error, ErrorKind, LoadedCompose, OpenOptions, Reference, TransferError, ViewOptions,
    limit_to_input_origin,
};

use crate::place::PlaceArgs;

const PASSWORD_VARIABLE: &str = "PRODUCTMD_HTTP_PASSWORD";

const TOKEN_VARIABLE: &str = "PRODUCTMD_HTTP_TOKEN";

#[derive(Args)]
pub(crate) struct AccessArgs {
    /// Take the compose even if its STATUS file says that it is still running or has failed
    #[arg(long)]
    allow_unfinished: bool,

    #[command(flatten)]
    place: PlaceArgs,

    #[command(flatten)]
    pub(crate) output: OutputArgs,

    #[command(flatten)]
    network: NetworkArgs,

    /// Read logins from this netrc file and not from ~/.netrc
    #[arg(long, value_name = "FILE", env = "PRODUCTMD_NETRC_FILE")]
    #[arg(help_heading = "Logins")]
    netrc_file: Option<PathBuf>,

    /// Log in as this user, with the password in PRODUCTMD_HTTP_PASSWORD. For a bearer token, set
    /// PRODUCTMD_HTTP_TOKEN instead
    #[arg(long, value_name = "USER", help_heading = "Logins")]
    http_username: Option<String>,

    /// Also send the password or token to this server. If the input is a URL, only its own server
    /// gets them otherwise
    #[arg(long, value_name = "URL", help_heading = "Logins")]
    auth_origin: Vec<String>,

    #[command(flatten)]
    registries: RegistryArgs,

    /// Leave out everything that pipelines have attached to an oci:// input
    #[arg(long, help_heading = "Registries")]
    core_only: bool,

    /// Leave out the attachments that are not valid, and keep the others
    #[arg(long, help_heading = "Registries")]
    skip_invalid_attachments: bool,
}

impl AccessArgs {
    /// Returns the options that the flags ask for. A command may change them before it opens.
    pub(crate) fn open_options(&self) -> OpenOptions {
        let view = ViewOptions::default()
            .with_core_only(self.core_only)
            .with_skip_invalid_attachments(self.skip_invalid_attachments);

        self.place
            .apply(OpenOptions::default())
            .with_allow_unfinished(self.allow_unfinished)
            .with_view(view)
    }

    /// Opens `input`, and warns of what is amiss in its metadata.
    pub(crate) fn open(&self, input: &Path, options: &OpenOptions) -> Result<LoadedCompose> {
        self.open_for(input, reference_in(input).as_ref(), options)
    }

    /// Does [`open`](Self::open), with a user and password being for the registry of `compose`.
    pub(crate) fn open_for(
        &self,
        input: &Path,
        compose: Option<&Reference>,
        options: &OpenOptions,
    ) -> Result<LoadedCompose> {
        let client = self.client(input)?;
        let loaded = open_with_advice(input, &self.with_registries(options, compose)?, &client)?;

        for finding in loaded.findings() {
            client.warn(finding);
        }
        Ok(loaded)
    }

    /// Opens `input` for a command that reports the findings itself.
    pub(crate) fn open_without_warnings(
        &self,
        input: &Path,
        options: &OpenOptions,
    ) -> Result<LoadedCompose> {
        let options = self.with_registries(options, reference_in(input).as_ref())?;
        open_with_advice(input, &options, &self.client(input)?)
    }

    /// Returns the options with which a job of the library opens `input` by itself.
    pub(crate) fn options_for(&self, input: &Path) -> Result<OpenOptions> {
        self.with_registries(&self.open_options(), reference_in(input).as_ref())
    }

    fn with_registries(
        &self,
        options: &OpenOptions,
        compose: Option<&Reference>,
    ) -> Result<OpenOptions> {
        let registry = self.registries.options(compose)?;
        let registry = registry.with_dry_run(options.registry.dry_run);
        Ok(options.clone().with_registry(registry))
    }

    pub(crate) fn client(&self, input: &Path) -> Result<Client> {
        let reporter = self.output.reporter();

        let credentials = self.credentials(input, &*reporter)?;
        let options = self.network.options(reporter).with_credentials(credentials);
        Ok(Client::new(options)?)
    }

    fn credentials(&self, input: &Path, observer: &dyn Observer) -> Result<Credentials> {
        let mut credentials = self.token_or_password()?;
        for url in &self.auth_origin {
            credentials = credentials.limited_to(url)?;
        }
        credentials = limit_to_input_origin(credentials, input)?;

        match &self.netrc_file {
            // CI systems set a variable that has no value to the empty string.
            Some(path) if !path.as_os_str().is_empty() => Ok(credentials.with_netrc(path)?),
            _ => Ok(cli_support::with_home_netrc(credentials, observer)),
        }
    }

    fn token_or_password(&self) -> Result<Credentials> {
        let password = secret_from(PASSWORD_VARIABLE);
        let token = secret_from(TOKEN_VARIABLE);
        let anonymous = Credentials::default();

        let mistake = match (&self.http_username, password, token) {
            (None, None, None) => return Ok(anonymous),
            (None, None, Some(token)) => return Ok(anonymous.with_token(&token)?),
            (Some(user), Some(password), None) => {
                return Ok(anonymous.with_password(user, &password));
            }
            (_, _, Some(_)) => {
                format!("{TOKEN_VARIABLE} is mutually exclusive with a user or password")
            }
            (Some(_), None, None) => format!("--http-username requires {PASSWORD_VARIABLE}"),
            (None, Some(_), None) => format!("{PASSWORD_VARIABLE} requires --http-username"),
        };
        Err(UsageError::new(mistake).into())
    }
}

fn reference_in(input: &Path) -> Option<Reference> {
    input.to_str()?.strip_prefix("oci://")?.parse().ok()
}

fn secret_from(variable: &str) -> Option<String> {
    env::var(variable).ok().filter(|value| !value.is_empty())
}

/// Opens `input`, and adds the way round to an error that has one.
fn open_with_advice(input: &Path, options: &OpenOptions, client: &Client) -> Result<LoadedCompose> {
    LoadedCompose::open(input, options, client).map_err(|error| with_advice(error, input))
}

pub(crate) fn with_advice(error: Error, input: &Path) -> anyhow::Error {
    let advice = match error {
        Error::Unfinished { .. } => "--allow-unfinished takes the compose as it is",
        Error::Attachments(oci_attach::Error::InvalidAttachments(_)) => {
            "--skip-invalid-attachments or --core-only opens the compose without them"
        }
        _ if looks_like_reference(input) => "a compose in a registry starts with oci://",
        _ => return error.into(),
    };
    let message = format!("{error}\n{advice}");
    anyhow::Error::new(error).context(message)
}

/// Returns the kind of an error that opening a compose has given.
pub(crate) fn kind_of(error: &anyhow::Error) -> ErrorKind {
    if let Some(error) = error.downcast_ref::<Error>() {
        return error.kind();
    }
    match error.downcast_ref::<TransferError>() {
        Some(error) => error.kind(),
        None => ErrorKind::Other,
    }
}

/// `oci-attach` and `--to` take a reference without its scheme, so people type it here too.
fn looks_like_reference(input: &Path) -> bool {
    let text = input.to_string_lossy();
    !input.exists() && !text.contains("://") && text.parse::<Reference>().is_ok()
}
