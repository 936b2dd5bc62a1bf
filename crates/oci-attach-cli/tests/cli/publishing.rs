//! Publishes the whole fixture for a test, and localizes it again.

use oci_attach::{PushOptions, SigningKey};
use productmd_localize::{LocalizeOptions, ManifestLimits, PublishOptions};

use crate::*;

const CLOUD_IMAGE: &str = "a cloud image";

impl Scene {
    pub fn published_at(address: String) -> Self {
        let mut scene = Self::unpublished(&address);
        scene.publish("1.0", "");
        scene.digest = scene.show()["digest"].as_str().unwrap().to_owned();
        scene
    }

    /// Publishes and signs the fixture, with `readme` in a further file. Returns the reference.
    pub fn publish(&self, tag: &str, readme: &str) -> String {
        let source = self.folder.path().join(format!("source-{tag}"));
        for (path, bytes) in test_server::Scene::of("").files_below(FIXTURE) {
            let path = source.join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        fs::write(source.join("compose/README"), readme).unwrap();

        // With so few layers, even the fixture needs a chain of indexes.
        let key = SigningKey::open(&self.folder.path().join("keys/test-secret.asc"), None);
        let options = PublishOptions::default()
            .with_limits(ManifestLimits::default().with_max_layers(3))
            .with_core(PushOptions::default().with_signing_key(key.unwrap()));
        let (repository, _) = self.reference.rsplit_once(':').unwrap();
        let reference = format!("{repository}:{tag}");

        let loaded = self.open(&source, OpenOptions::default()).unwrap();
        loaded
            .publish(&reference.parse().unwrap(), &options)
            .unwrap();
        reference
    }

    /// Returns the digest of the attachment. `flags` starts with a space, or is empty.
    pub fn attach_cloud_image(&self, flags: &str) -> String {
        fs::write(self.folder.path().join("cloud.qcow2"), CLOUD_IMAGE).unwrap();

        let image = "cloud.qcow2 --variant Server --arch x86_64 --subvariant Cloud";
        let line = format!("image REF {image}{flags}");
        let run = Run::of(self.command(&line).env("SOURCE_DATE_EPOCH", "0")).passes();
        run.stdout.trim().to_owned()
    }

    #[track_caller]
    pub fn assert_localizes_with_cloud_image(&self) {
        let output = tempfile::tempdir().unwrap();
        let input = format!("oci://{}", self.reference);

        let loaded = self
            .open(Path::new(&input), OpenOptions::default())
            .unwrap();
        let plan = loaded
            .plan(output.path(), &LocalizeOptions::default())
            .unwrap();
        let report = plan.execute().unwrap().into_result().unwrap();
        assert!(report.downloaded > 10, "{report:?}");

        let copy = output.path().join("compose");
        let image = fs::read_to_string(copy.join("Server/x86_64/images/cloud.qcow2"));
        assert_eq!(image.unwrap(), CLOUD_IMAGE);
        assert_eq!(fs::read(copy.join("README")).unwrap(), b"");
    }
}
