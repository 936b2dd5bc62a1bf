//! Reads the header of an RPM file.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    path::Path,
};

use artifact_types::{Algorithm, Hasher};
use mos_versioning::{Entry, Kind, Metadata, Pocket, ReleaseName};
use rpm::{IndexSignatureTag, IndexTag, PackageMetadata};

use crate::{
    Error,
    error::{About, Cause},
};

/// The header of an RPM whose file is as long as it states.
pub(crate) struct Header {
    fields: PackageMetadata,
    name: String,
    /// `[EPOCH:]VERSION-RELEASE`
    version: String,
    arch: String,
}

/// Splits `NAME-VERSION-RELEASE.src.rpm` into the name and `VERSION-RELEASE`.
pub(crate) fn split_source(file_name: &str) -> Option<(&str, &str)> {
    let (stem, _arch) = file_name.strip_suffix(".rpm")?.rsplit_once('.')?;
    // The name may have dashes, but the version and the release may not.
    let (dash, _) = stem.rmatch_indices('-').nth(1)?;
    Some((&stem[..dash], &stem[dash + 1..]))
}

impl Header {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(path)
            .map_err(|cause| Error::file(path, format!("not a readable .rpm: {cause}")))
    }

    fn parse(path: &Path) -> Result<Self, Cause> {
        // The parser allocates whatever size a header states.
        match rpm_md::check_header_sizes(path) {
            Err(rpm_md::Error::Package { cause, .. }) => return Err(cause.into()),
            result => result?,
        }

        let file = File::open(path)?;
        let fields = PackageMetadata::parse(&mut BufReader::new(&file))?;
        if let Some(size) = stated_file_size(&fields)
            && file.metadata()?.len() < size
        {
            return Err("it is cut short".into());
        }

        let mut version = format!("{}-{}", fields.get_version()?, fields.get_release()?);
        // rpm takes an epoch of 0 and a missing one for the same.
        if let Ok(epoch @ 1..) = fields.get_epoch() {
            version = format!("{epoch}:{version}");
        }
        // A source package states the architecture of the machine that built it.
        let arch = if fields.is_source_package() {
            "src"
        } else {
            fields.get_arch()?
        };
        let name = fields.get_name()?;

        // These go into file names and line-based reports.
        if [name, &version, arch].concat().contains(char::is_control) {
            return Err("its name, version or arch has a control character".into());
        }
        Ok(Self {
            name: name.to_owned(),
            arch: arch.to_owned(),
            version,
            fields,
        })
    }

    /// Compares the header and the payload with the SHA-256 digests that rpmbuild stored for them.
    ///
    /// rpm has written these since 4.14. An older package is not checked.
    pub(crate) fn verify_digests(&self, path: &Path) -> Result<(), Error> {
        let offsets = self.fields.get_package_segment_offsets();
        let damaged = |part: &str| {
            Error::file(
                path,
                format!("it is damaged: its {part} does not match its digest"),
            )
        };

        let signature = &self.fields.signature;
        if let Ok(stated) = signature.get_entry_data_as_string(IndexSignatureTag::RPMSIGTAG_SHA256)
        {
            let found = sha256_of(path, offsets.header, offsets.payload).about(path)?;
            if found != stated {
                return Err(damaged("header"));
            }
        }

        let header = &self.fields.header;
        if let Ok(stated) = header.get_entry_data_as_string_array(IndexTag::RPMTAG_PAYLOADSHA256) {
            let found = sha256_of(path, offsets.payload, u64::MAX).about(path)?;
            if !stated.iter().any(|digest| *digest == found) {
                return Err(damaged("payload"));
            }
        }
        Ok(())
    }

    pub(crate) fn metadata(&self) -> Metadata {
        let changelog = self.fields.get_changelog_entries().unwrap_or_default();
        // rpm stores the newest entry first.
        let latest = changelog
            .first()
            .map(|entry| (entry.name.as_str(), entry.description.as_str()));
        let packager = self.fields.get_packager().ok();
        Metadata::of_rpm(&self.name, &self.version, packager, latest)
    }

    pub(crate) fn entry(&self, release: &ReleaseName, pocket: Pocket) -> Entry {
        let mut entry = Entry::new(
            Kind::Rpm,
            release,
            pocket,
            &self.name,
            &self.version,
            &self.arch,
        );
        if let Ok(source_rpm) = self.fields.get_source_rpm()
            && let Some((name, version)) = split_source(source_rpm)
        {
            entry.source = name.to_owned();
            entry.source_version = version.to_owned();
        }
        entry
    }
}

/// The signature states the size of what follows it, in another tag if that is 4 GiB or more.
fn stated_file_size(fields: &PackageMetadata) -> Option<u64> {
    let signature = &fields.signature;
    let size = match signature.get_entry_data_as_u32(IndexSignatureTag::RPMSIGTAG_SIZE) {
        Ok(size) => u64::from(size),
        Err(_) => signature
            .get_entry_data_as_u64(IndexSignatureTag::RPMSIGTAG_LONGSIZE)
            .ok()?,
    };
    Some(
        fields
            .get_package_segment_offsets()
            .header
            .saturating_add(size),
    )
}

/// Hashes the bytes of a file from `start` to `end`, or to the end of the file.
fn sha256_of(path: &Path, start: u64, end: u64) -> std::io::Result<String> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(start))?;
    let mut reader = BufReader::with_capacity(64 << 10, file.take(end.saturating_sub(start)));

    let mut hasher = Hasher::new(Algorithm::Sha256);
    loop {
        let piece = reader.fill_buf()?;
        if piece.is_empty() {
            return Ok(hasher.finish().hex());
        }
        hasher.update(piece);
        let length = piece.len();
        reader.consume(length);
    }
}
