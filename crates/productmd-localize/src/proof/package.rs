//! Checks the signature inside an RPM file, as `rpmkeys --checksig` does.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom},
    path::Path,
    sync::Arc,
};

use artifact_transfer::{Client, Expected, Source};
use artifact_types::ErrorKind;
use openpgp_signing::Keyring;
use rpm_md::PackageSignatures;

use crate::{cause::Cause, signed_list::now};

/// Fails unless a key of `keyring` has signed both the header and the payload of the file.
pub(super) fn check(path: &Path, keyring: &Keyring, client: &Client) -> Result<(), Cause> {
    let package = PackageSignatures::read(path)?;
    let file = Arc::new(File::open(path)?);
    let mut refusal = "the package is not signed".to_owned();

    // Without a checksum of the payload, a signature of the header says nothing about that.
    if let Some(checksum) = &package.payload_checksum {
        for signature in &package.of_header {
            if let Err(error) =
                keyring.verify_artifact(Cursor::new(&package.header), signature, now())
            {
                refusal = error.to_string();
                continue;
            }

            let start = package.header_offset + package.header.len() as u64;
            let payload = Source::part("its payload", file, start..u64::MAX);
            client.measure(&payload, &Expected::new(None, Some(checksum.clone())))?;
            return Ok(());
        }
    }

    for signature in &package.of_header_and_payload {
        let signed = Tail {
            file: &file,
            start: package.header_offset,
        };
        match keyring.verify_artifact(signed, signature, now()) {
            Ok(_) => return Ok(()),
            Err(error) => refusal = error.to_string(),
        }
    }
    Err(Cause::new(ErrorKind::BadSignature, refusal))
}

/// A file from `start` to its end.
struct Tail<'a> {
    file: &'a File,
    start: u64,
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer)
    }
}

impl Seek for Tail<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let in_file = match position {
            SeekFrom::Start(offset) => SeekFrom::Start(self.start + offset),
            relative => relative,
        };
        Ok(self.file.seek(in_file)?.saturating_sub(self.start))
    }
}
