//! Tests the library's API against a registry on loopback.

mod errors;
#[cfg(feature = "interop")]
mod interop;
mod reports;
mod waiting;

use artifact_transfer::{Client, ClientOptions, Source};
use oci_attach::{Core, PublishedCompose, Reference, Registries, RegistryOptions};
use productmd_model::{DocumentKind, Timestamp};
use test_server::Server;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");
const METADATA_2_0: &str = "Demo-1.0/compose/metadata";

/// A client that does not retry, so that a failure shows at once.
fn client() -> Client {
    Client::new(ClientOptions::default().with_retries(0)).unwrap()
}

fn registry_options() -> RegistryOptions {
    RegistryOptions::default()
        .with_plain_http(true)
        .with_auth_files([])
}

fn registries(client: &Client) -> Registries {
    Registries::new(client, registry_options())
}

fn reference(server: &Server) -> Reference {
    format!("{}/demo:1.0", server.address()).parse().unwrap()
}

/// A core that has only the `composeinfo.json` from this folder of the fixtures.
fn core(folder: &str) -> Core {
    let info = Source::path(format!("{FIXTURES}/{folder}/composeinfo.json"));
    Core::new([(DocumentKind::ComposeInfo, info)], &client()).unwrap()
}

/// Pushes the fixture's core, and opens it.
fn publish(server: &Server) -> PublishedCompose {
    let registries = registries(&client());
    let reference = reference(server);

    core(METADATA_2_0).push(&registries, &reference).unwrap();
    PublishedCompose::open(&registries, &reference).unwrap()
}

/// Does [`publish`], and declares a pipeline `cloud` that has not started.
fn publish_with_pending_pipeline(server: &Server) -> PublishedCompose {
    let published = publish(server);
    published
        .expect(vec!["cloud".to_owned()], Timestamp::now())
        .unwrap();
    published
}
