//! Bundles. An import stays in its folder, spares the user's files, and happens whole or not at all.
//!
//! Checksums would refuse nearly every mutation of a whole bundle. So an input that starts with `{`
//! is packed as the manifest of a sound tar, and any other input is damage to a sound bundle.

#![no_main]

use std::path::Path;

use artifact_tree::{Error, ImportOptions, ImportReport};
use artifact_types::{Algorithm, Checksum};
use distrokit_fuzz::{CLIENT, CONTENT, Scratch, files_in, write};

const MANIFEST: &[u8] = include_bytes!("../seeds/bundle/manifest.json");

/// A file that is in the output before the import.
const USERS_FILE: &str = "os/notes";

fn pack(manifest: &[u8]) -> Vec<u8> {
    let sha256 = |bytes| Checksum::of(Algorithm::Sha256, bytes).hex();
    let checksums = format!("{}  manifest.json\n", sha256(manifest));
    let content_name = format!("files/{}", sha256(CONTENT));
    let members = [
        ("manifest.json", manifest),
        ("SHA256SUMS", checksums.as_bytes()),
        (content_name.as_str(), CONTENT),
    ];

    let mut tar = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        tar.append_data(&mut header, name, bytes).unwrap();
    }
    tar.into_inner().unwrap()
}

/// Imports `bundle` into the scratch folder's output, and checks what holds for any bundle.
fn import(bundle: &[u8], scratch: &Scratch) -> Result<ImportReport, Error> {
    let path = scratch.path("bundle.tar");
    write(&path, bundle);
    let inside = files_in(&scratch.output);
    let outside = scratch.files_outside_output();

    let outcome = artifact_tree::import(&path, &scratch.output, &ImportOptions::default(), &CLIENT);

    assert_eq!(scratch.files_outside_output(), outside);
    if let Err(error) = &outcome {
        assert_eq!(files_in(&scratch.output), inside, "after: {error}");
    }
    outcome
}

fn check_manifest(manifest: &[u8]) {
    let scratch = Scratch::create();
    write(&scratch.output.join(USERS_FILE), b"mine");
    let bundle = pack(manifest);

    if import(&bundle, &scratch).is_err() {
        return;
    }

    // A manifest may replace the user's file, or need its name for a folder. It may not delete it.
    assert!(scratch.output.join(USERS_FILE).exists());
    for (path, bytes) in files_in(&scratch.output) {
        assert!(
            bytes == CONTENT || path == Path::new(USERS_FILE),
            "{path:?}"
        );
    }
    let again = import(&bundle, &scratch).expect("a bundle can be imported twice");
    assert_eq!((again.written, again.pruned), (0, 0));
}

/// Writes `damage` over a sound bundle. Headers have bytes that mean nothing, so that may pass.
fn check_damage(offset: usize, damage: &[u8]) {
    let mut bundle = pack(MANIFEST);
    let start = offset % bundle.len();
    let end = bundle.len().min(start + damage.len());
    bundle.splice(start..end, damage.iter().copied());

    let scratch = Scratch::create();
    if import(&bundle, &scratch).is_ok() {
        let files = files_in(&scratch.output);
        assert_eq!(files.len(), 3);
        assert!(files.values().all(|bytes| bytes == CONTENT));
    }
}

fn check_seed() {
    let report = import(&pack(MANIFEST), &Scratch::create()).unwrap();
    assert_eq!(report.written, 4);
}

libfuzzer_sys::fuzz_target!(init: check_seed(), |bytes: &[u8]| {
    match bytes {
        [b'{', ..] => check_manifest(bytes),
        [low, high, damage @ ..] => check_damage(u16::from_le_bytes([*low, *high]).into(), damage),
        _ => {}
    }
});
