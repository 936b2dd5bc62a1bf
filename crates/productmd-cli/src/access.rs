//! The flags for reaching a compose, which every command has.

use std::{
    env,
    path::{Path, PathBuf},
};

use anyhow::{Result, anyhow};
use artifact_transfer::{Client, Credentials, Observer};
use clap::Args;
use cli_support::{NetworkArgs, OutputArgs, UsageError};
use productmd_localize::{Error, LoadedCompose, OpenOptions};

const PASSWORD_VARIABLE: &str = "PRODUCTMD_HTTP_PASSWORD";
const TOKEN_VARIABLE: &str = "PRODUCTMD_HTTP_TOKEN";

#[derive(Args)]
pub(crate) struct AccessArgs {
    #[command(flatten)]
    pub(crate) output: OutputArgs,
    #[command(flatten)]
    network: NetworkArgs,
    /// A netrc file, in place of ~/.netrc
    #[arg(
        long,
        value_name = "FILE",
        env = "PRODUCTMD_NETRC_FILE",
        help_heading = "Logins"
    )]
    netrc_file: Option<PathBuf>,
    /// The user for PRODUCTMD_HTTP_PASSWORD; a bearer token goes in PRODUCTMD_HTTP_TOKEN
    #[arg(long, value_name = "USER", help_heading = "Logins")]
    http_username: Option<String>,
    /// Also send that password or token to this server; remote metadata gets it only for its own
    #[arg(long, value_name = "URL", help_heading = "Logins")]
    auth_origin: Vec<String>,
    /// Speak to registries without TLS
    #[arg(long, env = "DISTROKIT_PLAIN_HTTP", value_parser = clap::builder::BoolishValueParser::new(), help_heading = "Registries")]
    plain_http: bool,
    /// Leave out what pipelines have attached to an oci:// input
    #[arg(long, help_heading = "Registries")]
    core_only: bool,
    /// Leave out only the attachments that are not valid
    #[arg(long, help_heading = "Registries")]
    skip_invalid_attachments: bool,
    /// For a command's `--dry-run`.
    #[arg(skip)]
    pub(crate) writes_nothing: bool,
}

impl AccessArgs {
    /// Opens `input`, and warns of what is amiss in its metadata.
    pub(crate) fn open(&self, input: &Path, single_file: bool) -> Result<LoadedCompose> {
        let (loaded, client) = self.open_unchecked(input, single_file)?;
        loaded
            .findings()
            .into_iter()
            .for_each(|finding| client.warn(finding));
        Ok(loaded)
    }

    pub(crate) fn open_unchecked(
        &self,
        input: &Path,
        single_file: bool,
    ) -> Result<(LoadedCompose, Client)> {
        let reporter = self.output.reporter();
        let mut options = self.network.options(reporter.clone());
        options.credentials = self.credentials(input, &*reporter)?;
        let client = Client::new(options)?;
        let mut options = OpenOptions::default();
        options.single_file = single_file && input.is_file();
        (options.registry.plain_http, options.registry.dry_run) =
            (self.plain_http, self.writes_nothing);
        options.view.core_only = self.core_only;
        options.view.skip_invalid_attachments = self.skip_invalid_attachments;
        let loaded = LoadedCompose::open(input, &options, &client).map_err(|error| match error {
            Error::Attachments(oci_attach::Error::InvalidAttachments(_)) => {
                anyhow!("{error}\n--skip-invalid-attachments or --core-only opens the compose without them")
            }
            other if looks_like_reference(input) => anyhow!("{other}\na compose in a registry starts with oci://"),
            other => other.into(),
        })?;
        Ok((loaded, client))
    }

    fn credentials(&self, input: &Path, observer: &dyn Observer) -> Result<Credentials> {
        let secret = |name| env::var(name).ok().filter(|value| !value.is_empty());
        let wrong = |message: String| Err(UsageError::new(message).into());
        let mut credentials = match (
            &self.http_username,
            secret(PASSWORD_VARIABLE),
            secret(TOKEN_VARIABLE),
        ) {
            (None, None, None) => Credentials::default(),
            (None, None, Some(token)) => Credentials::default().with_token(&token)?,
            (Some(user), Some(password), None) => {
                Credentials::default().with_password(user, &password)
            }
            (_, _, Some(_)) => {
                return wrong(format!(
                    "{TOKEN_VARIABLE} is mutually exclusive with a user or password"
                ));
            }
            (Some(_), None, None) => {
                return wrong(format!("--http-username requires {PASSWORD_VARIABLE}"));
            }
            (None, Some(_), None) => {
                return wrong(format!("{PASSWORD_VARIABLE} requires --http-username"));
            }
        };
        // Metadata from a server must not be able to send the secret to any host that it names.
        let own_server = input
            .to_str()
            .and_then(|input| match input.split_once("://")? {
                (scheme, _) if scheme.eq_ignore_ascii_case("file") => None,
                ("oci", rest) => Some(format!("https://{rest}")),
                _ => Some(input.to_owned()),
            });
        for url in self.auth_origin.iter().chain(&own_server) {
            credentials = credentials.limited_to(url)?;
        }
        if let Some(path) = self
            .netrc_file
            .as_ref()
            .filter(|path| !path.as_os_str().is_empty())
        {
            return Ok(credentials.with_netrc(path)?);
        }
        Ok(cli_support::with_home_netrc(credentials, observer))
    }
}

fn looks_like_reference(input: &Path) -> bool {
    let text = input.to_string_lossy();
    !input.exists()
        && !text.contains("://")
        && text.parse::<productmd_localize::Reference>().is_ok()
        && text.contains(':')
}
