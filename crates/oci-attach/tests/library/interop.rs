//! Tests against docker-registry and the crate oci-client; `cargo xtask interop` runs them.

use std::{collections::BTreeMap, fs};

use oci_registry::{
    Descriptor, Manifest,
    oci_client::{
        self,
        client::{ClientConfig, ClientProtocol},
        manifest::{OciDescriptor, OciManifest},
        secrets::RegistryAuth,
    },
};
use test_server::Daemon;

use crate::*;

const FILES: [(DocumentKind, &str); 3] = [
    (DocumentKind::ComposeInfo, "composeinfo.json"),
    (DocumentKind::Images, "images.json"),
    (DocumentKind::Rpms, "rpms.json"),
];

/// Pulls with oci-client alone. Returns the manifest, and the bytes of each layer by its title.
async fn pull(reference: &Reference) -> (OciManifest, BTreeMap<String, Vec<u8>>) {
    // oci-client wants a provider also for plain HTTP. Another test may have installed it.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();

    let client = oci_client::Client::new(ClientConfig {
        protocol: ClientProtocol::Http,
        ..ClientConfig::default()
    });
    let reference = oci_client::Reference::from(reference);
    let (manifest, _digest) = client
        .pull_manifest(&reference, &RegistryAuth::Anonymous)
        .await
        .unwrap();

    let mut files = BTreeMap::new();
    for layer in Manifest::try_from(&manifest).unwrap().layers() {
        let theirs = OciDescriptor::try_from(layer).unwrap();
        let mut bytes = Vec::new();
        client
            .pull_blob(&reference, &theirs, &mut bytes)
            .await
            .unwrap();

        assert_eq!(&Descriptor::try_from(&theirs).unwrap(), layer);
        files.insert(layer.title().unwrap().to_owned(), bytes);
    }
    (manifest, files)
}

#[test]
fn oci_client_pulls_the_files_of_a_compose() {
    let storage = tempfile::tempdir().unwrap();
    let registry = Daemon::registry(storage.path(), None, None);
    let reference: Reference = format!("{}/demo:1.0", registry.address()).parse().unwrap();
    let registries = registries(&client());
    let path_of = |name: &str| format!("{FIXTURES}/{METADATA_2_0}/{name}");
    let sources = FILES.map(|(kind, name)| (kind, Source::path(path_of(name))));
    let core = Core::new(sources, &client()).unwrap();
    core.push(&registries, &reference).unwrap();

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (manifest, files) = runtime.block_on(pull(&reference));

    let ours = registries.for_pull(&reference).resolve(&reference).unwrap();
    assert_eq!(&Manifest::try_from(&manifest).unwrap(), ours.manifest());
    assert_eq!(files.len(), FILES.len());
    for (_, name) in FILES {
        assert_eq!(files[name], fs::read(path_of(name)).unwrap(), "{name}");
    }
}
