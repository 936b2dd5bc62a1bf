//! The `extra_files.json` that Pungi writes into each tree. It shares its name and its entries with
//! the file of a compose, but not its layout.

use config_input::{Input, Problems};
use serde_json::Value;

use crate::{
    extra_file::ExtraFile,
    json::{Fields, FromJson, Place, matching, python_text, read_value},
    unknown_keys::UnknownKeys,
};

/// The `extra_files.json` inside one tree, with paths from that tree. It has no 2.0 form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TreeExtraFiles {
    /// The files that it lists.
    pub files: Vec<ExtraFile>,
    pub(crate) unknown_in_header: UnknownKeys,
    pub(crate) unknown_at_top: UnknownKeys,
}

impl TreeExtraFiles {
    /// Reads a file with the keys `header` and `data`.
    ///
    /// # Errors
    ///
    /// Reports every problem of the file with its line.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        read_value(input, input.json()?)
    }

    /// Returns the text of the file.
    pub fn to_json(&self) -> String {
        python_text(self)
    }
}

impl FromJson for TreeExtraFiles {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let unknown_in_header = fields.required_with("header", read_header);
        let files = fields.required("data");

        Some(Self {
            files: files?,
            unknown_in_header: unknown_in_header?,
            unknown_at_top: fields.finish(),
        })
    }
}

/// Checks the version, and returns the other keys.
fn read_header(value: Value, place: &Place<'_>) -> Option<UnknownKeys> {
    let mut header = Fields::open(value, place)?;
    header.required_with(
        "version",
        matching("format 1.0", |text| text.starts_with("1.")),
    )?;
    Some(header.finish())
}
