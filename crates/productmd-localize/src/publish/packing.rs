//! Spreads the layers of a compose over manifests, and links the manifests with indexes.
//!
//! The indexes form a chain: each has the one before as its subject, and the core has the last. So
//! everything can be reached from the core, and no index lists another, which skopeo and some
//! registries refuse.
//!
//! What is decided here shows in the digests of the published metadata. If it changed, a compose
//! that an earlier release has published could not be published again under its tag.

use oci_registry::{Descriptor, Manifest, ManifestLimits, Sealed};

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Within(ManifestLimits),
    /// As release 0.1.0 did: manifests of up to 4 MB, and indexes that are not linked.
    FirstRelease,
}

impl Packing {
    /// Returns manifests that hold `layers` in their order.
    pub(super) fn manifests(self, artifact_type: &str, layers: Vec<Descriptor>) -> Vec<Sealed> {
        let Self::Within(limits) = self else {
            let manifests = Manifest::artifacts(artifact_type, layers);
            return manifests.into_iter().map(Manifest::seal).collect();
        };

        let mut manifests = Vec::new();
        for run in limits.split(&layers, |layer| {
            without_version(layer.title().unwrap_or_default())
        }) {
            manifests.push(Manifest::artifact(artifact_type, layers[run].to_vec()).seal());
        }
        manifests
    }

    /// Adds to `chain` the indexes that list `manifests`. The last of them stands for all.
    pub(super) fn add_indexes(self, chain: &mut Vec<Sealed>, mut manifests: Vec<Descriptor>) {
        let Self::Within(limits) = self else {
            chain.push(Manifest::index(manifests).seal());
            return;
        };

        // skopeo 1.9 drops this key, and so gives its copy of the index another digest.
        for entry in &mut manifests {
            entry.artifact_type = None;
        }

        // Indexes are few, so it does not matter where they are cut.
        for run in limits.split(&manifests, |_| "") {
            let index = Manifest::index(manifests[run.clone()].to_vec());
            let linked = match chain.last() {
                None => index,
                Some(previous) if run.start == 0 => index.about(previous),
                Some(previous) => index.continuing(previous),
            };
            chain.push(linked.seal());
        }
    }
}

/// Cuts `name-version-release.arch.rpm` to its name, so that an update moves no cut between
/// manifests.
fn without_version(title: &str) -> &str {
    if !title.ends_with(".rpm") {
        return title;
    }
    title.rsplitn(3, '-').nth(2).unwrap_or(title)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use artifact_types::{Algorithm, Checksum};
    use oci_registry::{Descriptor, ManifestLimits, Sealed};

    use super::Packing;

    fn package(number: usize, release: usize) -> Descriptor {
        let title = format!("Packages/p/package{number:06}-1.0-{release}.x86_64.rpm");
        let digest = Checksum::of(Algorithm::Sha256, title.as_bytes());
        Descriptor::file(&title, "application/octet-stream", digest, 1)
    }

    fn pack(layers: Vec<Descriptor>) -> Vec<Sealed> {
        Packing::Within(ManifestLimits::default()).manifests("a/b", layers)
    }

    #[test]
    fn a_large_repository_stays_within_the_limits_with_few_manifests() {
        let manifests = pack((0..40_000).map(|number| package(number, 1)).collect());
        let mut chain = Vec::new();
        let entries = manifests.iter().map(Sealed::descriptor).collect();
        Packing::Within(ManifestLimits::default()).add_indexes(&mut chain, entries);

        assert!(manifests.len() < 40_000 / 130, "{}", manifests.len());
        assert_eq!(chain.len(), 2);
        for sealed in manifests.iter().chain(&chain) {
            let manifest = sealed.manifest();
            assert!(manifest.blobs().count() + manifest.links().count() <= 200);
            assert!(sealed.as_bytes().len() <= 256_000);
        }
    }

    #[test]
    fn a_few_changed_packages_change_a_few_manifests() {
        let mut layers: Vec<Descriptor> = (1..10_000).map(|number| package(number, 1)).collect();
        let yesterday = pack(layers.clone());

        layers[5000] = package(5001, 2);
        layers.remove(7000);
        layers.insert(0, package(0, 1));
        let today = pack(layers);

        let known: HashSet<_> = yesterday.iter().map(Sealed::digest).collect();
        let changed = today
            .iter()
            .filter(|sealed| !known.contains(sealed.digest()));
        assert!((3..=6).contains(&changed.count()));
    }
}
