//! What the size and the checksums of a location say about its file.

use artifact_transfer::Expected;
use artifact_types::{Algorithm, Checksum};
use productmd_model::{Location, Target};

/// Returns what the file must be, by the strongest checksum that is stated.
pub(crate) fn expected_of(location: &Location) -> Expected {
    let checksum = match location.checksum() {
        Some(preferred) if preferred.algorithm().resists_collisions() => Some(preferred.clone()),
        // Checksums are ordered by the strength of their algorithm.
        _ => location.checksums().max(),
    };
    Expected::new(location.size(), checksum)
}

pub(crate) fn expected_of_bytes(bytes: &[u8]) -> Expected {
    let checksum = Checksum::of(Algorithm::Sha256, bytes);
    Expected::new(Some(bytes.len() as u64), Some(checksum))
}

/// Tells whether the checksum only repeats the digest in an `oci://` URL. It may then be that of a
/// manifest and not of the file, which only the registry can tell.
pub(crate) fn repeats_digest(location: &Location) -> bool {
    // Most locations are local, and then the URL need not be parsed.
    if !location.is_remote() {
        return false;
    }

    match location.target() {
        Target::Oci(reference) => location.checksum() == Some(reference.digest()),
        _ => false,
    }
}
