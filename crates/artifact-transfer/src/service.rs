//! What the requests to one API have in common.

use std::{
    collections::HashSet,
    fmt,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use crate::{Error, net::ServiceTls, parallel::lock};

/// A server that words each warning differently must not be able to flood the log.
const MAX_WARNINGS: usize = 20;

/// An API, such as a registry, as opposed to a mirror of plain files.
///
/// A request that is [made for one](crate::Request::for_service) waits out a rate limit, and the
/// observer is warned with the server's own words: the body of a busy answer, and any `Warning`
/// header.
pub struct Service {
    describe_body: fn(&[u8]) -> String,
    pub(crate) max_connections: usize,
    pub(crate) tls: Option<Arc<ServiceTls>>,
    warnings: Mutex<HashSet<String>>,
}

impl Service {
    /// `describe_body` turns the body of a refusal into a short line, or into empty text.
    pub fn new(describe_body: fn(&[u8]) -> String) -> Self {
        Self {
            describe_body,
            max_connections: 0,
            tls: None,
            warnings: Mutex::default(),
        }
    }

    /// Lets the number of connections grow to `count`, as far as the link has room for them and the
    /// service turns none away. A mirror gets 20 at most.
    #[must_use]
    pub fn with_max_connections(mut self, count: usize) -> Self {
        self.max_connections = count;
        self
    }

    /// Trusts the certificates in the PEM files `authorities`, for this service alone. `identity`
    /// names a client certificate and its key, which take the place of the client's own.
    ///
    /// # Errors
    ///
    /// [`Error::Setup`] if a file cannot be read or does not hold what it should.
    pub fn with_tls_files(
        mut self,
        authorities: &[PathBuf],
        identity: Option<&(PathBuf, PathBuf)>,
    ) -> Result<Self, Error> {
        self.tls = Some(Arc::new(ServiceTls::read(authorities, identity)?));
        Ok(self)
    }

    pub(crate) fn describe_body(&self, body: &[u8]) -> String {
        (self.describe_body)(body)
    }

    /// Tells whether `warning` is still to be shown, and notes that it has been.
    pub(crate) fn is_new_warning(&self, warning: &str) -> bool {
        let mut warnings = lock(&self.warnings);
        warnings.len() < MAX_WARNINGS && warnings.insert(warning.to_owned())
    }
}

impl fmt::Debug for Service {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Service")
            .field("max_connections", &self.max_connections)
            .finish_non_exhaustive()
    }
}
