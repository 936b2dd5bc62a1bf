use serde_json::Value;

use crate::{
    ExtraFiles, Location, OutputVersion, UnknownKeys, WriteError,
    json::{Fields, FromJson, Json, Object, Place, list},
};

/// A file that is no package, image or repodata, such as a licence or a kernel; or a bundle of such files.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ExtraFile {
    /// A label, most often the file's name. Only format 2.0 keeps it.
    pub name: String,
    /// Where it is, with its size and checksums.
    pub location: Location,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl ExtraFile {
    /// A file that is labelled with its name.
    pub fn new(location: Location) -> Self {
        Self {
            name: location.local_path().file_name().to_owned(),
            location,
            unknown: UnknownKeys::default(),
        }
    }

    /// Format 1.2 holds any extra file: a bundle becomes one entry a file.
    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        Ok(())
    }

    pub(crate) fn list_to_json(files: &[Self], version: OutputVersion) -> Json<'_> {
        let mut entries = Vec::new();
        for Self {
            name,
            location,
            unknown,
        } in files
        {
            match (version, location.contents()) {
                (OutputVersion::V1_2, []) => {
                    entries.push(location.measured_entry_json("file").keeping(unknown))
                }
                (OutputVersion::V1_2, bundled) => {
                    entries.extend(
                        bundled
                            .iter()
                            .map(|file| location.bundled_entry_json("file", file).keeping(unknown)),
                    );
                }
                (OutputVersion::V2_0, _) => {
                    entries.push(
                        Object::new()
                            .set("file", name)
                            .set("location", location.to_json())
                            .keeping(unknown),
                    );
                }
            }
        }
        entries.into_iter().collect()
    }
}

impl FromJson for ExtraFile {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        // Real 1.2 files have the whole path in `file`. The specification has a name there, beside `path`.
        let file_is_path = !place.has_locations() && !fields.has("path");
        let name = if file_is_path {
            None
        } else {
            fields.required("file")
        };
        let file = Self::new(Location::from_measured_entry(
            &mut fields,
            if file_is_path { "file" } else { "path" },
        )?);
        Some(Self {
            name: name.unwrap_or(file.name),
            location: file.location,
            unknown: fields.finish(),
        })
    }
}

impl ExtraFiles {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        Self::from_arches(payload, "extra_files", |_, value, place| {
            list(value, place, ExtraFile::from_json)
        })
    }
}
