//! The secrets that a registry takes as a login.

use std::fmt;

use base64::{Engine, prelude::BASE64_STANDARD};

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Credentials {
    /// `user:password`, in Base64.
    Basic(String),
    /// An OAuth refresh token, which the token service takes in place of a password.
    IdentityToken(String),
    /// A token for the registry itself.
    Bearer(String),
}

impl Credentials {
    pub(crate) fn basic(user: &str, password: &str) -> Self {
        Self::Basic(BASE64_STANDARD.encode(format!("{user}:{password}")))
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("<secret>")
    }
}
