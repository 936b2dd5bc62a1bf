//! What a manifest says besides its files: when it was made, its annotations and its signature.

use std::{collections::BTreeMap, panic::AssertUnwindSafe, sync::Arc};

use oci_registry::Manifest;
use openpgp_signing::SigningKey;
use productmd_model::Timestamp;

/// The annotation that registries show, and that their retention rules go by.
const CREATED: &str = "org.opencontainers.image.created";

/// How a core or an attachment is pushed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PushOptions {
    /// The time that stands in for the clock, in the annotation and in a signature.
    pub time: Option<Timestamp>,
    /// Further annotations of the manifest.
    pub annotations: BTreeMap<String, String>,
    // The key is only read. Its type could hold a callback for the passphrase, and ours never does.
    signing_key: Option<Arc<AssertUnwindSafe<SigningKey>>>,
}

impl PushOptions {
    /// Sets the time that stands in for the clock.
    #[must_use]
    pub fn with_time(mut self, time: impl Into<Option<Timestamp>>) -> Self {
        self.time = time.into();
        self
    }

    /// Adds an annotation.
    #[must_use]
    pub fn with_annotation(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.annotations.insert(key.into(), value.into());
        self
    }

    /// Sets the key to sign with.
    #[must_use]
    pub fn with_signing_key(mut self, key: impl Into<Option<SigningKey>>) -> Self {
        self.signing_key = key.into().map(|key| Arc::new(AssertUnwindSafe(key)));
        self
    }

    pub(crate) fn signing_key(&self) -> Option<&SigningKey> {
        Some(&self.signing_key.as_ref()?.0)
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.time.unwrap_or_else(Timestamp::now)
    }

    /// Gives `manifest` the annotations. It says that it was `made` then, unless a time is set.
    pub(crate) fn annotate(&self, mut manifest: Manifest, made: Option<Timestamp>) -> Manifest {
        if let Some(time) = self.time.or(made) {
            let text = time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
            manifest = manifest.with_annotation(CREATED, text);
        }
        for (key, value) in &self.annotations {
            manifest = manifest.with_annotation(key, value);
        }
        manifest
    }

    /// Whether a manifest that was pushed before has every annotation that is asked for.
    pub(crate) fn is_annotated(&self, manifest: &Manifest) -> bool {
        let mut wanted = self.annotations.iter();
        wanted.all(|(key, value)| manifest.annotations().get(key) == Some(value))
    }
}
