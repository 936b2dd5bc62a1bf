//! The `header` and `payload` that wrap the content of every metadata file.

use super::tree::{Json, Object};
use crate::{
    document_kind::DocumentKind,
    unknown_keys::UnknownKeys,
    version::{FormatVersion, OutputVersion},
};

/// What a file holds besides the known keys of its payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Envelope {
    /// The format that the file was read from.
    pub(crate) format: FormatVersion,
    pub(crate) unknown_at_top: UnknownKeys,
    pub(crate) unknown_in_header: UnknownKeys,
    pub(crate) unknown_in_payload: UnknownKeys,
}

impl Envelope {
    /// Returns the whole file around `payload`.
    pub(crate) fn wrap<'a>(
        &'a self,
        kind: DocumentKind,
        version: OutputVersion,
        payload: Object<'a>,
    ) -> Json<'a> {
        let header = Object::new()
            .set("type", kind.header_type())
            .set("version", version.to_string());

        Object::new()
            .set("header", header.keeping(&self.unknown_in_header))
            .set("payload", payload.keeping(&self.unknown_in_payload))
            .keeping(&self.unknown_at_top)
            .into()
    }
}
