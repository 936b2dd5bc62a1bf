//! The value that every job starts from.

use std::{
    fmt,
    sync::{Mutex, OnceLock},
};

use artifact_transfer::Client;
use upstreams_registry::Registry;

use crate::{
    Error,
    options::{OPENDEV, Services},
    releases::Checkout,
};

/// A registry, and the services that it speaks of. One value serves any number of threads.
pub struct Upstreams {
    pub(crate) registry: Registry,
    pub(crate) services: Services,
    pub(crate) client: Client,
    /// openstack/releases is read once, and a failure to read it is kept too.
    checkout: OnceLock<Result<Checkout, Error>>,
    /// Threads take turns at the output, so that none takes another for a second process.
    pub(crate) output_lock: Mutex<()>,
}

impl fmt::Debug for Upstreams {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Upstreams")
            .field("registry", &self.registry.summary())
            .field("services", &self.services)
            .finish_non_exhaustive()
    }
}

impl Upstreams {
    /// Joins a registry with the services to ask. No service is asked anything before it is needed.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Input`] if a URL in `services` holds a login or a query, since it would get
    /// into records.
    pub fn new(registry: Registry, services: Services, client: &Client) -> Result<Self, Error> {
        Ok(Self {
            registry,
            services: services.checked()?,
            client: client.clone(),
            checkout: OnceLock::new(),
            output_lock: Mutex::default(),
        })
    }

    pub(crate) fn checkout(&self) -> Result<&Checkout, Error> {
        let outcome = self.checkout.get_or_init(|| {
            let location = match &self.services.releases {
                Some(location) => location.clone(),
                None => self
                    .services
                    .repository(&format!("{OPENDEV}/openstack/releases.git")),
            };
            Checkout::open(&location, &self.client)
        });
        outcome.as_ref().map_err(Error::clone)
    }
}
