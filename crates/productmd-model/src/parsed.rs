//! Reads a metadata file whose kind and format are not known yet.

use config_input::{Input, Problems};
use serde::{Deserializer, de::DeserializeSeed};
use serde_json::Value;

use crate::{
    compose_info::ComposeInfo,
    document_kind::DocumentKind,
    extra_file::ExtraFiles,
    image::Images,
    json::{Envelope, Fields, FromJson, Place, keyword},
    manifest::ByVariant,
    module::Modules,
    rpm::{Rpm, Rpms},
    rpm_stream::{FileSeed, Streamed},
    unknown_keys::UnknownKeys,
    version::FormatVersion,
};

/// A file of any kind.
#[derive(Debug)]
pub enum Parsed {
    Info(Box<ComposeInfo>),
    Rpms(Rpms),
    Images(Images),
    ExtraFiles(ExtraFiles),
    Modules(Modules),
}

struct Header {
    format: FormatVersion,
    kind: Option<DocumentKind>,
    unknown: UnknownKeys,
}

impl Parsed {
    pub(crate) fn read(input: &Input) -> Result<Self, Problems> {
        Place::read(input, |root| {
            let file = input.json_with(FileSeed(root))?;
            Ok(Self::from_file(file, &root))
        })
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Self, D::Error> {
        Place::deserialize(|root| {
            let file = FileSeed(root).deserialize(deserializer)?;

            // In YAML this number may have been written as 1.10, which is not format 1.1.
            let version = &file.rest["header"]["version"];
            if version.as_f64() == Some(1.1) {
                let header = root.key("header");
                return Ok(header
                    .key("version")
                    .refuse(version, "text; put it in quotes"));
            }
            Ok(Self::from_file(file, &root))
        })
    }

    pub(crate) fn kind(&self) -> DocumentKind {
        match self {
            Self::Info(_) => DocumentKind::ComposeInfo,
            Self::Rpms(_) => DocumentKind::Rpms,
            Self::Images(_) => DocumentKind::Images,
            Self::ExtraFiles(_) => DocumentKind::ExtraFiles,
            Self::Modules(_) => DocumentKind::Modules,
        }
    }

    fn from_file(file: Streamed, root: &Place<'_>) -> Option<Self> {
        let mut top = Fields::open(file.rest, root)?;
        if top.has("data") && !top.has("payload") {
            return root.report(
                "found the extra_files.json of one tree, expected the metadata of a compose",
            );
        }

        // Without the header nothing says how to read the rest, so a problem here ends the reading.
        let header: Header = top.required("header")?;
        let mut parsed = top.required_with("payload", |value, place| {
            Self::from_payload(
                value,
                &place.in_format(header.format),
                header.kind,
                file.rpms,
            )
        })?;

        let envelope = parsed.envelope_mut();
        envelope.format = header.format;
        envelope.unknown_in_header = header.unknown;
        envelope.unknown_at_top = top.finish();
        Some(parsed)
    }

    fn from_payload(
        value: Value,
        place: &Place<'_>,
        stated_kind: Option<DocumentKind>,
        streamed_rpms: Option<ByVariant<Rpm>>,
    ) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let payload = &mut fields;

        let mut parsed = match stated_kind.or_else(|| infer_kind(payload))? {
            DocumentKind::ComposeInfo => Self::Info(Box::new(ComposeInfo::from_payload(payload)?)),
            DocumentKind::Rpms => Self::Rpms(Rpms::from_payload(payload, streamed_rpms)?),
            DocumentKind::Images => Self::Images(Images::from_payload(payload)?),
            DocumentKind::ExtraFiles => Self::ExtraFiles(ExtraFiles::from_payload(payload)?),
            DocumentKind::Modules => Self::Modules(Modules::from_payload(payload)?),
        };

        parsed.envelope_mut().unknown_in_payload = fields.finish();
        Some(parsed)
    }

    fn envelope_mut(&mut self) -> &mut Envelope {
        match self {
            Self::Info(info) => &mut info.envelope,
            Self::Rpms(rpms) => &mut rpms.envelope,
            Self::Images(images) => &mut images.envelope,
            Self::ExtraFiles(files) => &mut files.envelope,
            Self::Modules(modules) => &mut modules.envelope,
        }
    }
}

/// Before 1.1, only the payload tells what a file is.
fn infer_kind(payload: &Fields<'_>) -> Option<DocumentKind> {
    for &kind in DocumentKind::ALL {
        if payload.has(kind.payload_key()) {
            return Some(kind);
        }
    }

    // This is what format 0.3 calls the list of packages.
    if payload.has("manifest") {
        return Some(DocumentKind::Rpms);
    }
    payload.place.report(
        "found none of the keys variants, rpms, images, extra_files and modules, expected one",
    )
}

impl FromJson for Header {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let format = fields.required("version")?;
        let kind = if format >= FormatVersion::V1_1 {
            Some(fields.required("type")?)
        } else {
            fields.optional("type")
        };

        Some(Self {
            format,
            kind,
            unknown: fields.finish(),
        })
    }
}

impl FromJson for DocumentKind {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::header_type)
    }
}

impl FromJson for FormatVersion {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        // People leave out the quotes, and no two versions are the same number.
        let text = match &value {
            Value::String(text) => text.clone(),
            // JSON does not tell 2 from 2.0, and neither does a schema.
            Value::Number(number) if number.is_u64() => format!("{number}.0"),
            other => other.to_string(),
        };

        match text.as_str() {
            "0.0" | "0.1" | "0.2" | "0.3" => Some(Self::V0_3),
            "1.0" => Some(Self::V1_0),
            "1.1" => Some(Self::V1_1),
            "1.2" => Some(Self::V1_2),
            "2.0" => Some(Self::V2_0),
            _ => place.refuse(&value, "format 0.3, 1.0, 1.1, 1.2 or 2.0"),
        }
    }
}
