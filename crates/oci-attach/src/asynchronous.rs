//! Waits for pipelines from async code.

use artifact_transfer::Client;
use oci_registry::{Reference, Registries, RegistryOptions};
use productmd_model::{PipelineOverview, Timestamp};

use crate::{Error, PublishedCompose, WaitOptions};

/// Opens the compose at `reference` and does [`PublishedCompose::wait`], without blocking.
///
/// Any executor can await it. Dropping the future cancels the wait. `on_change` is called on
/// another thread.
///
/// ```no_run
/// use artifact_transfer::{Client, ClientOptions};
/// use oci_attach::{RegistryOptions, WaitOptions, wait_async};
/// use productmd_model::Timestamp;
///
/// # async fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let client = Client::new(ClientOptions::default())?;
/// let reference = "oci://registry.example.com/demo/compose:1.0".parse()?;
/// let registry = RegistryOptions::default();
/// let options = WaitOptions::default();
///
/// let now = Timestamp::now();
/// let overview = wait_async(&reference, &registry, &options, now, |_| {}, &client).await?;
///
/// println!("{:?}", overview.outcome);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Fails as [`PublishedCompose::open`] and [`PublishedCompose::wait`] do.
pub async fn wait_async(
    reference: &Reference,
    registry: &RegistryOptions,
    options: &WaitOptions,
    now: Timestamp,
    on_change: impl FnMut(&PipelineOverview) + Send + 'static,
    client: &Client,
) -> Result<PipelineOverview, Error> {
    let reference = reference.clone();
    let registry = registry.clone();
    let options = options.clone();

    let waiting = client.run_async(move |client| {
        // Only this handle is cancelled with the future, so every request has to go through it.
        let registries = Registries::new(client, registry);
        let published = PublishedCompose::open(&registries, &reference)?;
        published.wait(&options, now, on_change)
    });
    waiting.await
}
