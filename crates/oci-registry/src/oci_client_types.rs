//! Conversions to and from the references and manifests of the `oci-client` crate.
//!
//! Both crates model the same JSON, so manifests and descriptors are converted through it. A
//! converted manifest may serialize to other bytes, and so have another digest: take the digest
//! from the registry, or from a [`Sealed`](crate::Sealed) manifest, and never from a converted one.

use oci_client::manifest::{OciDescriptor, OciManifest};
use serde::{Serialize, de::DeserializeOwned};

use crate::{Descriptor, Error, Manifest, Reference};

impl From<&Reference> for oci_client::Reference {
    fn from(reference: &Reference) -> Self {
        let registry = reference.registry().to_owned();
        let repository = reference.repository().to_owned();
        let tag = reference.tag().map(str::to_owned);
        let digest = reference.digest().map(ToString::to_string);

        match (tag, digest) {
            (Some(tag), Some(digest)) => {
                Self::with_tag_and_digest(registry, repository, tag, digest)
            }
            (Some(tag), None) => Self::with_tag(registry, repository, tag),
            // A reference without a tag has a digest.
            (None, digest) => Self::with_digest(registry, repository, digest.unwrap_or_default()),
        }
    }
}

impl TryFrom<&oci_client::Reference> for Reference {
    type Error = Error;

    /// Fails if the digest is neither SHA-256 nor SHA-512.
    fn try_from(reference: &oci_client::Reference) -> Result<Self, Error> {
        // `docker.io` is only a name. The resolved registry is the host that answers.
        let host = reference.resolve_registry();
        let mut text = format!("{host}/{}", reference.repository());
        if let Some(tag) = reference.tag() {
            text += &format!(":{tag}");
        }
        if let Some(digest) = reference.digest() {
            text += &format!("@{digest}");
        }

        text.parse()
    }
}

impl TryFrom<&Manifest> for OciManifest {
    type Error = Error;

    /// Fails if the manifest is no index and has no config, which `oci-client` requires.
    fn try_from(manifest: &Manifest) -> Result<Self, Error> {
        // Each kind is named, because a failure to read either would not tell what is missing.
        if manifest.manifests().is_some() {
            convert("index", manifest).map(Self::ImageIndex)
        } else {
            convert("manifest", manifest).map(Self::Image)
        }
    }
}

impl TryFrom<&OciManifest> for Manifest {
    type Error = Error;

    /// Fails if a digest or size is not valid. The platforms of an index are left out.
    fn try_from(manifest: &OciManifest) -> Result<Self, Error> {
        convert("manifest", manifest)
    }
}

impl TryFrom<&Descriptor> for OciDescriptor {
    type Error = Error;

    /// Fails if the size is beyond `i64`.
    fn try_from(descriptor: &Descriptor) -> Result<Self, Error> {
        convert("descriptor", descriptor)
    }
}

impl TryFrom<&OciDescriptor> for Descriptor {
    type Error = Error;

    /// Fails if the digest or size is not valid.
    fn try_from(descriptor: &OciDescriptor) -> Result<Self, Error> {
        convert("descriptor", descriptor)
    }
}

fn convert<T: DeserializeOwned>(name: &str, value: &impl Serialize) -> Result<T, Error> {
    let json = serde_json::to_value(value).map_err(|cause| Error::malformed(name, cause))?;

    serde_json::from_value(json).map_err(|cause| Error::malformed(name, cause))
}

// Named so that `cargo xtask interop` runs them, since only that turns the feature on.
#[cfg(test)]
mod interop {
    use super::*;
    use crate::Blob;

    #[test]
    fn references_keep_their_tag_and_digest() {
        let digest = format!("sha256:{}", "ab".repeat(32));
        let suffixes = [
            ":1.0".to_owned(),
            format!("@{digest}"),
            format!(":1.0@{digest}"),
        ];

        for suffix in suffixes {
            let text = format!("registry.example:5000/team/compose{suffix}");
            let ours: Reference = text.parse().unwrap();

            let theirs = oci_client::Reference::from(&ours);

            assert_eq!(theirs.whole(), text);
            assert_eq!(Reference::try_from(&theirs).unwrap(), ours);
        }
    }

    #[test]
    fn a_short_name_leads_to_the_host_that_answers() {
        let theirs: oci_client::Reference = "debian".parse().unwrap();

        let ours = Reference::try_from(&theirs).unwrap();

        assert_eq!(ours.registry(), theirs.resolve_registry());
        assert_eq!(ours.repository(), "library/debian");
        assert_eq!(ours.tag(), Some("latest"));
    }

    #[test]
    fn manifests_and_indexes_come_back_unchanged() {
        let layer = Blob::from_bytes("note.txt", "text/plain", b"hello".to_vec()).descriptor;
        let artifact = Manifest::artifact("application/vnd.example.note", vec![layer]);
        let sealed = artifact.clone().seal();
        let referrer = artifact.clone().about(&sealed);
        let index = Manifest::index(vec![sealed.descriptor()]);

        for ours in [artifact, referrer, index] {
            let theirs = OciManifest::try_from(&ours).unwrap();

            assert_eq!(Manifest::try_from(&theirs).unwrap(), ours);
        }
    }

    #[test]
    fn a_negative_size_is_refused() {
        let mut theirs = OciDescriptor::try_from(&Blob::empty().descriptor).unwrap();
        theirs.size = -1;

        let error = Descriptor::try_from(&theirs).unwrap_err();

        assert!(error.to_string().contains("-1"), "{error}");
    }
}
