use config_input::{Input, Problems};

use crate::{
    ExtraFile, OutputVersion, UnknownKeys,
    json::{Fields, Json, Object, Place, matching},
};

/// The `extra_files.json` inside one tree, with paths from that tree. It has no 2.0 form.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TreeExtraFiles {
    /// The files.
    pub files: Vec<ExtraFile>,
    header: UnknownKeys,
    top: UnknownKeys,
}

impl TreeExtraFiles {
    /// Reads the `{header, data}` form.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let value = input.json()?;
        let read = |place: &Place<'_>| {
            let mut fields = Fields::open(value, place)?;
            let header = fields.required_with("header", |value, place| {
                let mut header = Fields::open(value, place)?;
                header.required_with(
                    "version",
                    matching("format 1.0", |version| version.starts_with("1.")),
                )?;
                Some(header.finish())
            });
            let files = fields.required("data");
            Some(Self {
                files: files?,
                header: header?,
                top: fields.finish(),
            })
        };
        Place::read(input, |place| Ok(read(&place)))
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        let file = Object::new()
            .set(
                "data",
                ExtraFile::list_to_json(&self.files, OutputVersion::V1_2),
            )
            .set(
                "header",
                Object::new().set("version", "1.0").keeping(&self.header),
            );
        Json::from(file.keeping(&self.top)).into_text()
    }
}
