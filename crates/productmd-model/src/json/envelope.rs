//! The `header` and `payload` that wrap every metadata file.

use config_input::{Input, Problems};
use serde_json::Value;

use super::{Fields, FromJson, Json, Object, Place, keyword, rpm_stream::FileSeed};
use crate::{
    ComposeInfo, DocumentKind, ExtraFiles, FormatVersion, Images, Modules, OutputVersion, Rpms,
    UnknownKeys,
};

/// What a file holds outside its payload's known keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Envelope {
    pub(crate) format: FormatVersion,
    top: UnknownKeys,
    header: UnknownKeys,
    payload: UnknownKeys,
}

/// A file of any kind.
pub enum Parsed {
    Info(Box<ComposeInfo>),
    Rpms(Rpms),
    Images(Images),
    ExtraFiles(ExtraFiles),
    Modules(Modules),
}

impl Envelope {
    pub(crate) fn wrap<'a>(
        &'a self,
        kind: DocumentKind,
        version: OutputVersion,
        payload: Object<'a>,
    ) -> Json<'a> {
        let header = Object::new()
            .set("type", kind.header_type())
            .set("version", version.to_string());
        let file = Object::new().set("header", header.keeping(&self.header));
        file.set("payload", payload.keeping(&self.payload))
            .keeping(&self.top)
            .into()
    }
}

impl Parsed {
    pub(crate) fn read(input: &Input) -> Result<Self, Problems> {
        Place::read(input, |root| {
            let (file, streamed_rpms) = input.json_with(FileSeed { root })?;
            Ok(Self::from_file(file, streamed_rpms, &root))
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

    fn from_file(
        file: Value,
        streamed_rpms: Option<crate::manifest::Entries<crate::Rpm>>,
        root: &Place<'_>,
    ) -> Option<Self> {
        let mut file = Fields::open(file, root)?;
        if file.has("data") && !file.has("payload") {
            return root.report(
                "found the extra_files.json of one tree, expected the metadata of a compose",
            );
        }
        let (format, stated_kind, header) = file.required_with("header", read_header)?;
        let (mut parsed, payload) = file.required_with("payload", |value, place| {
            let place = place.in_format(format);
            let mut payload = Fields::open(value, &place)?;
            let parsed = match stated_kind.or_else(|| infer_kind(&payload))? {
                DocumentKind::ComposeInfo => {
                    Self::Info(Box::new(ComposeInfo::from_payload(&mut payload)?))
                }
                DocumentKind::Rpms => Self::Rpms(Rpms::from_payload(&mut payload, streamed_rpms)?),
                DocumentKind::Images => Self::Images(Images::from_payload(&mut payload)?),
                DocumentKind::ExtraFiles => {
                    Self::ExtraFiles(ExtraFiles::from_payload(&mut payload)?)
                }
                DocumentKind::Modules => Self::Modules(Modules::from_payload(&mut payload)?),
            };
            Some((parsed, payload.finish()))
        })?;
        *parsed.envelope_mut() = Envelope {
            format,
            top: file.finish(),
            header,
            payload,
        };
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

fn read_header(
    value: Value,
    place: &Place<'_>,
) -> Option<(FormatVersion, Option<DocumentKind>, UnknownKeys)> {
    let mut header = Fields::open(value, place)?;
    let format: FormatVersion = header.required("version")?;
    let kind = if format >= FormatVersion::V1_1 {
        Some(header.required("type")?)
    } else {
        header.optional("type")
    };
    Some((format, kind, header.finish()))
}

/// Before 1.1, only the payload tells what a file is.
fn infer_kind(payload: &Fields<'_>) -> Option<DocumentKind> {
    let stated = DocumentKind::ALL
        .iter()
        .copied()
        .find(|kind| payload.has(kind.payload_key()));
    stated.or_else(|| payload.has("manifest").then_some(DocumentKind::Rpms)).or_else(|| {
        payload.place.report("found none of the keys variants, rpms, images, extra_files and modules, expected one")
    })
}

impl FromJson for DocumentKind {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::header_type)
    }
}
