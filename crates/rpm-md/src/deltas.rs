//! Reads the delta RPMs that a `prestodelta` or `deltainfo` index names.

use std::io::Read;

use quick_xml::{Reader, events::Event};

use crate::{
    Error, FileRecord,
    record_fields::{attribute, parse_checksum, parse_size, text_at},
};

/// Fedora's largest such index has about 20 MB.
const MAX_INDEX_SIZE: u64 = 512 << 20;

/// Returns the files of a delta index that is plain, or compressed with gzip, zstd, xz or bzip2.
///
/// # Errors
///
/// Returns [`Error::Read`] if the index cannot be read, and [`Error::Malformed`] if it is broken,
/// cut short or larger than 512 MiB.
pub fn delta_files(stored: impl Read) -> Result<Vec<FileRecord>, Error> {
    let mut text = String::new();
    let mut plain = config_input::decompress(stored)?.take(MAX_INDEX_SIZE);
    plain.read_to_string(&mut text)?;

    let mut xml = Reader::from_str(&text);
    xml.config_mut().expand_empty_elements = true;
    read_deltas(&text, &mut xml).map_err(|message| Error::Malformed {
        offset: xml.buffer_position(),
        message,
    })
}

fn read_deltas(text: &str, xml: &mut Reader<&[u8]>) -> Result<Vec<FileRecord>, String> {
    let mut deltas = Vec::new();
    let mut delta = FileRecord::default();
    let mut depth = 0_usize;

    loop {
        match xml.read_event().map_err(|error| error.to_string())? {
            Event::Start(element) => {
                depth += 1;
                let content = || text_at(text, xml.buffer_position());
                match element.local_name().as_ref() {
                    "filename" => delta.href = content()?,
                    "size" => delta.size = Some(parse_size(&content()?)?),
                    "checksum" => {
                        let algorithm = attribute(&element, "type")?.unwrap_or_default();
                        delta.checksum = Some(parse_checksum(&algorithm, &content()?)?);
                    }
                    _ => {}
                }
            }
            Event::End(_) if depth <= 1 => return Ok(deltas),
            Event::End(element) => {
                depth -= 1;
                if element.local_name().as_ref() != "delta" {
                    continue;
                }
                if delta.href.is_empty() {
                    return Err("found a <delta> without <filename>".to_owned());
                }
                delta.kind = "drpm".to_owned();
                deltas.push(std::mem::take(&mut delta));
            }
            Event::Eof => {
                let limit = MAX_INDEX_SIZE >> 20;
                return Err(format!("the XML is cut short, or larger than {limit} MiB"));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::delta_files;

    const INDEX: &str = r#"<prestodelta><newpackage name="a"><delta oldversion="1">
        <filename>drpms/a&amp;b-1_2.drpm</filename><sequence>a-1-ff</sequence><size>7</size>
        <checksum type="md5">d41d8cd98f00b204e9800998ecf8427e</checksum>
    </delta></newpackage></prestodelta>"#;

    #[test]
    fn a_delta_has_its_path_size_and_checksum() {
        let deltas = delta_files(INDEX.as_bytes()).unwrap();

        assert_eq!(deltas.len(), 1);
        assert_eq!(deltas[0].href, "drpms/a&b-1_2.drpm");
        assert_eq!(deltas[0].size, Some(7));
        assert!(deltas[0].checksum.is_some());
    }

    #[test]
    fn an_index_that_is_cut_anywhere_is_no_shorter_list() {
        for length in 0..INDEX.len() {
            assert!(delta_files(&INDEX.as_bytes()[..length]).is_err());
        }
    }
}
