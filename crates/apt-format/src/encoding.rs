//! Decodes control files, which are UTF-8 by policy and sometimes Latin-1 in fact.

/// Returns the text of an index or a control file. Each byte that is not UTF-8 is read as Latin-1,
/// in which old packages have their maintainer's name and their description.
pub fn decode_text(bytes: Vec<u8>) -> String {
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return text,
        Err(error) => error.into_bytes(),
    };

    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}
