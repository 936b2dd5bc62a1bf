//! Reads `<checksum>`, `<location>` and `<size>`, which describe a file in `repomd.xml` and in
//! primary alike.
//!
//! The errors are messages without a position, which the caller knows and adds.

use artifact_types::{Algorithm, Checksum, ChecksumError};
use quick_xml::{XmlVersion, escape::unescape, events::BytesStart};

use crate::FileRecord;

/// What the text inside an element means.
pub(crate) enum TextMeaning {
    Digest { algorithm: String },
    Size,
    Unneeded,
}

/// Enters what the attributes of `element` say into `record`, and tells what to do with its text.
pub(crate) fn read_attributes(
    element: &BytesStart<'_>,
    record: &mut FileRecord,
) -> Result<TextMeaning, String> {
    match element.name().as_ref() {
        "checksum" => {
            let algorithm = attribute(element, "type")?.unwrap_or_default();
            return Ok(TextMeaning::Digest { algorithm });
        }
        "location" => {
            record.href = attribute(element, "href")?.unwrap_or_default();
            record.base = attribute(element, "xml:base")?.filter(|base| !base.is_empty());
        }
        // Primary has `<size package="1" installed="2"/>`, and `repomd.xml` has `<size>1</size>`.
        "size" => match attribute(element, "package")? {
            Some(bytes) => record.size = Some(parse_size(&bytes)?),
            None if element.attributes().next().is_none() => return Ok(TextMeaning::Size),
            None => {}
        },
        _ => {}
    }
    Ok(TextMeaning::Unneeded)
}

pub(crate) fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>, String> {
    let attribute = element
        .try_get_attribute(name)
        .map_err(|error| error.to_string())?;
    let Some(attribute) = attribute else {
        return Ok(None);
    };

    match attribute.normalized_value(XmlVersion::Implicit1_0) {
        Ok(value) => Ok(Some(value.into_owned())),
        Err(error) => Err(error.to_string()),
    }
}

pub(crate) fn parse_checksum(algorithm: &str, digits: &str) -> Result<Checksum, String> {
    let algorithm = match algorithm {
        // The first createrepo called SHA-1 just "sha".
        "sha" => Algorithm::Sha1,
        name => name
            .parse()
            .map_err(|error: ChecksumError| error.to_string())?,
    };
    Checksum::from_hex(algorithm, digits).map_err(|error| error.to_string())
}

pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    text.trim()
        .parse()
        .map_err(|_| format!("found the size {text:?}, expected a number of bytes"))
}

/// The text from `position` to the next tag. The parser would give it in pieces, cut at each
/// `&amp;`.
pub(crate) fn text_at(source: &str, position: u64) -> Result<String, String> {
    let rest = source.get(position as usize..).unwrap_or_default();
    let escaped = &rest[..rest.find('<').unwrap_or(0)];
    match unescape(escaped.trim()) {
        Ok(text) => Ok(text.into_owned()),
        Err(error) => Err(error.to_string()),
    }
}
