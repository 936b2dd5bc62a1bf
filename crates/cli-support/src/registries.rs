//! The flags of every command that reaches a registry, and of those that push to one.

use std::{env, path::PathBuf};

use clap::{Args, builder::BoolishValueParser};
use oci_attach::{PushOptions, Reference, RegistryOptions, Timestamp};

use crate::{SignArgs, UsageError, local_path, source_date_epoch};

const PASSWORD_VARIABLE: &str = "DISTROKIT_REGISTRY_PASSWORD";

/// The flags of every command that reaches a registry.
#[derive(Args, Debug)]
#[command(next_help_heading = "Registries", about = None, long_about = None)]
pub struct RegistryArgs {
    /// Connect to all registries without TLS
    #[arg(long, env = "DISTROKIT_PLAIN_HTTP", global = true)]
    #[arg(value_parser = BoolishValueParser::new())]
    plain_http: bool,

    /// Connect to this one registry without TLS. This flag can be repeated
    #[arg(long, value_name = "HOST[:PORT]", env = "DISTROKIT_PLAIN_HTTP_HOSTS")]
    #[arg(value_delimiter = ',', value_parser = parse_host, global = true)]
    plain_http_host: Vec<String>,

    /// Read logins from this file, and not from those of podman and docker
    #[arg(long, value_name = "FILE", visible_alias = "registry-config")]
    #[arg(value_parser = local_path(), global = true)]
    authfile: Option<PathBuf>,

    /// Log in to the compose's registry as this user, with the password in
    /// DISTROKIT_REGISTRY_PASSWORD
    #[arg(long, value_name = "USER", visible_alias = "username")]
    #[arg(env = "DISTROKIT_REGISTRY_USERNAME", global = true)]
    registry_username: Option<String>,

    /// Send that login to this registry instead
    #[arg(long, value_name = "HOST[:PORT]", value_parser = parse_host, global = true)]
    login_registry: Option<String>,
}

impl RegistryArgs {
    /// Returns the options that the flags ask for. A user and password are for the registry of
    /// `compose` alone, since metadata can name any host.
    ///
    /// # Errors
    ///
    /// Fails if the file of logins does not exist, or if a user has no password.
    pub fn options(&self, compose: Option<&Reference>) -> Result<RegistryOptions, UsageError> {
        let mut options = RegistryOptions::default().with_plain_http(self.plain_http);
        options.plain_http_hosts = self.plain_http_host.clone();

        if let Some(path) = &self.authfile {
            if let Err(error) = path.metadata() {
                let message = format!("--authfile: cannot read {}: {error}", path.display());
                return Err(UsageError::new(message));
            }
            options = options.with_auth_files([path.clone()]);
        }

        // CI systems set a variable that has no value to the empty string.
        let user = self.registry_username.as_deref().unwrap_or_default();
        let registry = self
            .login_registry
            .as_deref()
            .or(compose.map(Reference::registry));
        match registry {
            Some(registry) if !user.is_empty() => {
                let password = password_from(PASSWORD_VARIABLE, "--registry-username")?;
                Ok(options.with_password(registry, user, &password))
            }
            _ => Ok(options),
        }
    }
}

/// Reads the password that goes with `flag` from the environment.
///
/// # Errors
///
/// Fails if the variable is not set, or is empty.
pub fn password_from(variable: &str, flag: &str) -> Result<String, UsageError> {
    match env::var(variable) {
        Ok(password) if !password.is_empty() => Ok(password),
        _ => Err(UsageError::new(format!("{flag} requires {variable}"))),
    }
}

fn parse_host(text: &str) -> Result<String, String> {
    let host = text.trim().trim_start_matches("oci://");
    let host = host.trim_start_matches("http://").trim_end_matches('/');
    if host.contains(['/', '@', ' ']) {
        return Err("expected a host such as registry.example.com or localhost:5000".to_owned());
    }
    Ok(host.to_owned())
}

/// The flags of every command that pushes a core or an attachment.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
#[command(mut_arg("sign_key", |flag| flag.help(
    "Sign with this secret OpenPGP key; its passphrase goes in DISTROKIT_PASSPHRASE"
)))]
pub struct ManifestArgs {
    /// Give the manifest this annotation. This flag can be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_annotation)]
    annotation: Vec<(String, String)>,

    #[command(flatten)]
    signing: SignArgs,
}

impl ManifestArgs {
    /// Returns the options that the flags and `SOURCE_DATE_EPOCH` ask for.
    ///
    /// # Errors
    ///
    /// Fails if the key cannot be read, or that variable holds no time.
    pub fn options(&self) -> anyhow::Result<PushOptions> {
        let mut options = PushOptions::default().with_signing_key(self.signing.key()?);
        if let Some(seconds) = source_date_epoch()? {
            options = options.with_time(Timestamp::from_second(seconds)?);
        }
        for (key, value) in &self.annotation {
            options = options.with_annotation(key, value);
        }
        Ok(options)
    }
}

fn parse_annotation(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, _)) if key.starts_with("org.productmd.") => {
            Err("the keys that start with org.productmd. are filled in".to_owned())
        }
        // Registries read this one, and some refuse a manifest if they cannot.
        Some((key @ "org.opencontainers.image.created", time))
            if time.parse::<Timestamp>().is_err() =>
        {
            Err(format!(
                "expected a time such as {key}=2026-01-01T00:00:00Z"
            ))
        }
        Some((key, value)) if !key.is_empty() => Ok((key.to_owned(), value.to_owned())),
        _ => Err("expected KEY=VALUE".to_owned()),
    }
}
