//! A prefix in an S3 bucket, and the credentials for it.

use std::{collections::HashMap, fmt, sync::Arc, time::Duration};

use artifact_transfer::ErrorKind;
use artifact_types::redact_url;
use object_store::{
    Certificate, ClientOptions, ObjectStore, RetryConfig,
    aws::{AmazonS3Builder, AmazonS3ConfigKey},
    path::Path as Key,
};

use crate::Error;

/// One request carries at most a part of a file, and has to fit through a slow uplink.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(15 * 60);
const MAX_RETRIES: usize = 5;

/// A prefix in an S3 bucket.
#[derive(Clone)]
pub struct Bucket {
    pub(super) store: Arc<dyn ObjectStore>,
    name: String,
    /// Empty, or it ends with a slash.
    prefix: String,
}

impl Bucket {
    /// Prepares access to `url`, which is `s3://bucket` or `s3://bucket/prefix`. Nothing is connected
    /// to yet.
    ///
    /// `variables` are those of the environment, of which the `AWS_*` ones count. They must hold
    /// credentials, unless `may_ask_instance` lets the machine's metadata service be asked for some.
    ///
    /// # Errors
    ///
    /// [`Error::NoCredentials`], or [`Error::BucketSetup`] if the URL or a variable cannot be used.
    pub fn new(
        url: &str,
        variables: impl IntoIterator<Item = (String, String)>,
        may_ask_instance: bool,
    ) -> Result<Self, Error> {
        let (name, prefix) = split_url(url)?;

        // CI systems set a secret that does not exist to an empty text.
        let mut variables: HashMap<String, String> = variables.into_iter().collect();
        variables.retain(|name, value| name.starts_with("AWS_") && !value.is_empty());
        if !may_ask_instance && !has_credentials(&variables) {
            return Err(Error::NoCredentials);
        }

        let mut builder = AmazonS3Builder::new()
            .with_client_options(client_options(&variables)?)
            .with_retry(RetryConfig {
                max_retries: MAX_RETRIES,
                ..RetryConfig::default()
            });
        for (variable, value) in &variables {
            if let Ok(key) = variable.to_ascii_lowercase().parse::<AmazonS3ConfigKey>() {
                builder = builder.with_config(key, value);
            }
        }

        match builder.with_bucket_name(name).build() {
            Ok(store) => Ok(Self::in_store(Arc::new(store), name, prefix)),
            Err(error) => Err(Error::BucketSetup(error.to_string())),
        }
    }

    pub(super) fn in_store(store: Arc<dyn ObjectStore>, name: &str, prefix: &str) -> Self {
        let prefix = match prefix {
            "" => String::new(),
            prefix => format!("{prefix}/"),
        };
        Self {
            store,
            name: name.to_owned(),
            prefix,
        }
    }

    /// The key of `path` below the prefix. It is the path as it is spelled, with nothing escaped.
    pub(super) fn key(&self, path: &str) -> Result<Key, Error> {
        Key::parse(format!("{}{path}", self.prefix)).map_err(|cause| Error::Bucket {
            object: format!("{self}{path}"),
            kind: ErrorKind::InvalidInput,
            cause: cause.into(),
        })
    }

    /// The path of `key` below the prefix.
    pub(super) fn path_of<'a>(&self, key: &'a Key) -> &'a str {
        let key: &str = key.as_ref();
        key.strip_prefix(&self.prefix).unwrap_or(key)
    }

    /// For `map_err`: says which object a request was for.
    pub(super) fn failure_at(&self, path: &str) -> impl FnOnce(object_store::Error) -> Error {
        move |cause| {
            let kind = match &cause {
                object_store::Error::NotFound { .. } => ErrorKind::NotFound,
                object_store::Error::PermissionDenied { .. }
                | object_store::Error::Unauthenticated { .. } => ErrorKind::Denied,
                object_store::Error::Precondition { .. }
                | object_store::Error::AlreadyExists { .. } => ErrorKind::Conflict,
                _ => ErrorKind::Network,
            };
            Error::Bucket {
                object: format!("{self}{path}"),
                kind,
                cause: cause.into(),
            }
        }
    }
}

/// Returns the name of the bucket, and the prefix without a slash at its end.
fn split_url(url: &str) -> Result<(&str, &str), Error> {
    let rest = url.strip_prefix("s3://").unwrap_or_default();
    let (name, prefix) = rest.split_once('/').unwrap_or((rest, ""));
    let prefix = prefix.trim_end_matches('/');

    let is_in_name =
        |character: char| character.is_ascii_alphanumeric() || "-._".contains(character);
    if name.is_empty()
        || !name.chars().all(is_in_name)
        || prefix.starts_with('/')
        || Key::parse(prefix).is_err()
    {
        return Err(Error::BucketSetup(format!(
            "found {:?}, expected s3://BUCKET or s3://BUCKET/PREFIX",
            redact_url(url)
        )));
    }
    Ok((name, prefix))
}

/// Without any of these, object_store would turn to a metadata service.
fn has_credentials(variables: &HashMap<String, String>) -> bool {
    let has = |name: &str| variables.contains_key(name);
    let has_key = has("AWS_ACCESS_KEY_ID") && has("AWS_SECRET_ACCESS_KEY");
    has_key || (has("AWS_WEB_IDENTITY_TOKEN_FILE") && has("AWS_ROLE_ARN"))
}

fn client_options(variables: &HashMap<String, String>) -> Result<ClientOptions, Error> {
    // As with the AWS command line, whoever writes `http://` means it.
    let is_plain_endpoint = |(name, value): (&String, &String)| {
        name.starts_with("AWS_ENDPOINT") && value.starts_with("http://")
    };
    let mut options = ClientOptions::new()
        .with_timeout(REQUEST_TIMEOUT)
        .with_allow_http(variables.iter().any(is_plain_endpoint));

    if let Some(path) = variables.get("AWS_CA_BUNDLE") {
        let unusable = |cause: &dyn fmt::Display| {
            Error::BucketSetup(format!("AWS_CA_BUNDLE: {path}: {cause}"))
        };
        let pem = std::fs::read(path).map_err(|error| unusable(&error))?;
        for certificate in Certificate::from_pem_bundle(&pem).map_err(|error| unusable(&error))? {
            options = options.with_root_certificate(certificate);
        }
    }
    Ok(options)
}

impl fmt::Display for Bucket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "s3://{}/{}", self.name, self.prefix)
    }
}

/// The store is left out, since it holds the credentials.
impl fmt::Debug for Bucket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
