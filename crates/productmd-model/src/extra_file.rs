//! `extra_files.json`: the files that are not packages, images or repodata.

use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place},
    location::Location,
    manifest::Manifest,
    unknown_keys::UnknownKeys,
};

/// The content of a compose's `extra_files.json`.
pub type ExtraFiles = Manifest<ExtraFile>;

/// A file such as a licence or a kernel, or a bundle of such files.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExtraFile {
    /// A label, which is most often the file's name. Only format 2.0 keeps it.
    pub name: String,
    /// Where the file is, with its size and checksums.
    pub location: Location,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl ExtraFile {
    /// Describes a file that is labelled with its name.
    pub fn new(location: Location) -> Self {
        Self {
            name: location.local_path().file_name().to_owned(),
            location,
            unknown: UnknownKeys::default(),
        }
    }
}

impl FromJson for ExtraFile {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        // Real 1.2 files have the whole path in `file`. The specification has a name there, beside
        // a `path`, and 2.0 has one beside the `location`.
        let mut file = if place.has_locations() || fields.has("path") {
            let name = fields.required("file");
            let location = Location::from_measured_entry(&mut fields, "path");
            Self {
                name: name?,
                ..Self::new(location?)
            }
        } else {
            Self::new(Location::from_measured_entry(&mut fields, "file")?)
        };

        file.unknown = fields.finish();
        Some(file)
    }
}

impl ExtraFiles {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        Self::read_payload(payload, "extra_files", |_, value, place| {
            Vec::from_json(value, place)
        })
    }
}
