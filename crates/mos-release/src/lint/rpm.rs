use std::{fs::File, io::BufReader, path::Path};

use mos_versioning::{Entry, Kind, Metadata, Pocket, ReleaseName};
use rpm::{IndexSignatureTag, PackageMetadata};

use crate::{Error, error::About};

/// The header of an RPM that is whole.
pub(crate) struct Header {
    fields: PackageMetadata,
    name: String,
    version: String,
    arch: String,
}

/// The name and version in `NAME-VERSION-RELEASE.src.rpm`.
pub(crate) fn split_source(file: &str) -> Option<(&str, &str)> {
    let stem = file.strip_suffix(".rpm")?.rsplit_once('.')?.0;
    let (start, _) = stem.rmatch_indices('-').nth(1)?;
    Some((&stem[..start], &stem[start + 1..]))
}

impl Header {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let read = || -> Result<Self, Box<dyn std::error::Error>> {
            let file = File::open(path)?;
            let fields = PackageMetadata::parse(&mut BufReader::new(&file))?;
            let size = fields
                .signature
                .get_entry_data_as_u32(IndexSignatureTag::RPMSIGTAG_SIZE)
                .map(u64::from);
            let size = size.or_else(|_| {
                fields
                    .signature
                    .get_entry_data_as_u64(IndexSignatureTag::RPMSIGTAG_LONGSIZE)
            });
            if size.is_ok_and(|size| {
                file.metadata().is_ok_and(|found| {
                    found.len()
                        < fields
                            .get_package_segment_offsets()
                            .header
                            .saturating_add(size)
                })
            }) {
                return Err("it is cut short".into());
            }
            let epoch = fields
                .get_epoch()
                .ok()
                .filter(|epoch| *epoch > 0)
                .map(|epoch| format!("{epoch}:"))
                .unwrap_or_default();
            let version = format!("{epoch}{}-{}", fields.get_version()?, fields.get_release()?);
            let arch = if fields.is_source_package() {
                "src"
            } else {
                fields.get_arch()?
            }
            .to_owned();
            Ok(Self {
                name: fields.get_name()?.to_owned(),
                version,
                arch,
                fields,
            })
        };
        read()
            .map_err(|error| format!("not a readable .rpm: {error}"))
            .about(path)
    }

    pub(crate) fn metadata(&self) -> Metadata {
        let entries = self.fields.get_changelog_entries().unwrap_or_default();
        let latest = entries
            .first()
            .map(|entry| (entry.name.as_str(), entry.description.as_str()));
        Metadata::of_rpm(
            &self.name,
            &self.version,
            self.fields.get_packager().ok(),
            latest,
        )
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
        if let Some((name, version)) = self.fields.get_source_rpm().ok().and_then(split_source) {
            (entry.source, entry.source_version) = (name.to_owned(), version.to_owned());
        }
        entry
    }
}
