//! Compares an RPM with the sizes and digests that it carries, as `rpm --checksig --nosignature`
//! does.
//!
//! The signature header describes the rest of the file: its size, a digest of the main header, and
//! in old packages an MD5 of both header and payload. Since rpm 4.14, the main header has the
//! SHA-256 of the payload.

use std::{fs::File, path::Path, sync::Arc};

use artifact_transfer::{Client, Expected, Source};
use artifact_types::{Algorithm, Checksum};
use rpm::{IndexSignatureTag, IndexTag, PackageMetadata};

use crate::{Error, error::Within};

/// A package whose headers have been read.
pub(super) struct RpmFile<'a> {
    pub(super) path: &'a Path,
    pub(super) file: Arc<File>,
    pub(super) size: u64,
    pub(super) headers: PackageMetadata,
}

impl RpmFile<'_> {
    /// Checks that the file is not cut short. This reads nothing more of it.
    pub(super) fn check_is_whole(&self) -> Result<(), Error> {
        let Some(stated) = self.stated_size() else {
            return Ok(());
        };
        if self.size < stated {
            return Err(Error::invalid(
                self.path.display(),
                format_args!(
                    "it is cut short: found {} bytes, expected {stated}",
                    self.size
                ),
            ));
        }
        Ok(())
    }

    fn stated_size(&self) -> Option<u64> {
        let offsets = self.headers.get_package_segment_offsets();
        let signature = &self.headers.signature;

        if let Ok(size) = signature.get_entry_data_as_u64(IndexSignatureTag::RPMSIGTAG_LONGSIZE) {
            return Some(offsets.header.saturating_add(size));
        }
        if let Ok(size) = signature.get_entry_data_as_u32(IndexSignatureTag::RPMSIGTAG_SIZE) {
            return Some(offsets.header + u64::from(size));
        }
        // Version 6 of the format has the size in the main header alone.
        let payload_size = self
            .headers
            .header
            .get_entry_data_as_u64(IndexTag::RPMTAG_PAYLOADSIZE);
        Some(offsets.payload.saturating_add(payload_size.ok()?))
    }

    /// Checks the main header and the payload against their digests.
    pub(super) fn check_digests(&self, client: &Client) -> Result<(), Error> {
        let name = self.path.display();
        let header_digests = self.headers.check_digests().within(&name)?;
        if header_digests.result().is_err() {
            return Err(self.damaged("header"));
        }

        let Some((start, checksum)) = self.payload_digest() else {
            return Err(Error::invalid(
                name,
                "it has no digest of its payload, and what cannot be verified is not signed",
            ));
        };
        let payload = Source::part(name.to_string(), Arc::clone(&self.file), start..self.size);
        match client.measure(&payload, &Expected::new(None, Some(checksum))) {
            Ok(_) => Ok(()),
            Err(error) if error.is_mismatch() => Err(self.damaged("payload")),
            Err(error) => Err(error.into()),
        }
    }

    /// The best digest that reaches to the end of the file, and the offset at which it starts.
    fn payload_digest(&self) -> Option<(u64, Checksum)> {
        let offsets = self.headers.get_package_segment_offsets();

        let sha256 = self
            .headers
            .header
            .get_entry_data_as_string_array(IndexTag::RPMTAG_PAYLOADSHA256);
        if let Ok([digits, ..]) = sha256.as_deref() {
            return Some((
                offsets.payload,
                Checksum::from_hex(Algorithm::Sha256, digits).ok()?,
            ));
        }

        let md5 = self
            .headers
            .signature
            .get_entry_data_as_binary(IndexSignatureTag::RPMSIGTAG_MD5);
        let digits: String = md5.ok()?.iter().map(|byte| format!("{byte:02x}")).collect();
        Some((
            offsets.header,
            Checksum::from_hex(Algorithm::Md5, &digits).ok()?,
        ))
    }

    fn damaged(&self, part: &str) -> Error {
        Error::invalid(
            self.path.display(),
            format_args!(
                "it is damaged: its {part} does not match its digest; replace or remove the file"
            ),
        )
    }
}
