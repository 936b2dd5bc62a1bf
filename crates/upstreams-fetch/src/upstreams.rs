use std::sync::{Mutex, OnceLock};

use artifact_transfer::Client;
use upstreams_registry::Registry;

use crate::{Error, Services, options::OPENDEV, releases::Checkout};

/// A registry, and the services that it speaks of. One value serves any number of threads.
pub struct Upstreams {
    pub(crate) registry: Registry,
    pub(crate) services: Services,
    pub(crate) client: Client,
    checkout: OnceLock<Result<Checkout, Error>>,
    /// Threads take turns at the output, so that none takes another for a second process.
    pub(crate) writing: Mutex<()>,
}

impl Upstreams {
    /// Checks `services`. None of them is asked anything before it is needed.
    pub fn new(registry: Registry, services: Services, client: &Client) -> Result<Self, Error> {
        let services = services.checked()?;
        Ok(Self {
            registry,
            services,
            client: client.clone(),
            checkout: OnceLock::new(),
            writing: Mutex::default(),
        })
    }

    pub(crate) fn checkout(&self) -> Result<&Checkout, Error> {
        let open = || {
            let standard = || {
                self.services
                    .repository(&format!("{OPENDEV}/openstack/releases.git"))
            };
            Checkout::open(
                &self.services.releases.clone().unwrap_or_else(standard),
                &self.client,
            )
        };
        self.checkout
            .get_or_init(open)
            .as_ref()
            .map_err(Error::clone)
    }
}
