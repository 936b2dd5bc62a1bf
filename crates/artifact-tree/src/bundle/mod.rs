//! Carries trees across an air gap.
//!
//! A bundle is a plain tar with these members, in this order:
//!
//! | Member | Content |
//! |---|---|
//! | `manifest.json` | Every file of the trees, also those that a difference leaves out |
//! | `manifest.json.asc` | Its detached signature, if the bundle is signed |
//! | `SHA256SUMS` | The checksums of those two, so that damage shows without a keyring too |
//! | `files/DIGEST` | Each distinct content once, named by its SHA-256 |

mod export;
mod import;
mod reader;
mod rules;
mod writer;

use std::time::{SystemTime, UNIX_EPOCH};

use artifact_transfer::{Algorithm, Checksum};

pub use self::{
    export::{ExportOptions, ExportReport, export},
    import::{ImportOptions, ImportReport, import},
};

const MANIFEST: &str = "manifest.json";
const SIGNATURE: &str = "manifest.json.asc";
const CHECKSUMS: &str = "SHA256SUMS";
const FILES: &str = "files/";

/// tar pads each header and each content to this size.
const BLOCK_SIZE: u64 = 512;

/// A tar ends with two empty blocks.
const END_SIZE: u64 = 2 * BLOCK_SIZE;

/// The content of [`CHECKSUMS`], as `sha256sum` writes it.
fn checksum_list(manifest: &[u8], signature: Option<&[u8]>) -> String {
    let line = |bytes, name| format!("{}  {name}\n", Checksum::of(Algorithm::Sha256, bytes).hex());

    let mut list = line(manifest, MANIFEST);
    if let Some(signature) = signature {
        list.push_str(&line(signature, SIGNATURE));
    }
    list
}

/// The time in seconds since 1970.
fn now() -> i64 {
    let since_1970 = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default();
    since_1970.as_secs().try_into().unwrap_or(i64::MAX)
}
