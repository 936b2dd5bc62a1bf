//! Every service that a fetch uses, as a folder or a server on loopback.

use std::{fs, path::PathBuf};

use artifact_transfer::{Client, ClientOptions};
use serde_json::{Value, json};
use tempfile::TempDir;
use test_server::Server;
use upstreams_fetch::{Error, FetchOptions, Selection, Services, Upstreams};
use upstreams_registry::{Input, Registry, record::Provenance};

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");
pub const TARBALL: &str = "www/openstack/demo/demo-1.0.tar.gz";
const DELIVERABLE: &str = "releases:
  - version: 1.0
    projects: [{repo: openstack/demo, hash: 0123456789abcdef0123456789abcdef01234567}]";

/// A world in which `demo` 1.0 is released with an unsigned tarball, and has no git repository.
pub struct World {
    folder: TempDir,
    pub server: Server,
    pub client: Client,
    /// The defaults of the registry.
    pub defaults: Value,
    pub selection: Selection,
    pub options: FetchOptions,
}

impl World {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut client_options = ClientOptions::default();
        client_options.retries = 0;

        let world = Self {
            server: Server::folder(folder.path().join("www")),
            client: Client::new(client_options).unwrap(),
            defaults: json!({}),
            selection: Selection::default(),
            options: FetchOptions::new(folder.path().join("out")),
            folder,
        };
        let tarball = fs::read(format!(
            "{FIXTURES}/released/provenance/demo_1.0.orig.tar.gz"
        ))
        .unwrap();
        world.write(TARBALL, tarball);
        world.write("releases/deliverables/epoxy/demo.yaml", DELIVERABLE);
        world
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join(path)
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn services(&self) -> Services {
        let mut services = Services::default();
        services.releases = Some(self.path("releases").display().to_string());
        services.git = self.path("git").display().to_string();
        services.tarballs = self.server.url("");
        services.pypi = self.server.url("");
        services.github = self.server.url("");
        services
    }

    pub fn registry(&self) -> Registry {
        let file = json!({"version": 1, "defaults": self.defaults}).to_string();
        Registry::read(&Input::from_bytes("registry", file), None)
            .unwrap()
            .value
    }

    pub fn upstreams(&self) -> Upstreams {
        Upstreams::new(self.registry(), self.services(), &self.client).unwrap()
    }

    pub fn fetch(&self, name: &str) -> Result<Provenance, Error> {
        self.upstreams().fetch(name, &self.selection, &self.options)
    }

    /// The error of fetching `demo`.
    #[track_caller]
    pub fn failure(&self) -> Error {
        self.fetch("demo").unwrap_err()
    }
}
