//! Reads clearsigned files, such as `InRelease` and `.dsc` (RFC 9580, section 7).

use pgp::packet::Signature;

use crate::{Error, armor};

const MESSAGE_BEGIN: &str = "-----BEGIN PGP SIGNED MESSAGE-----";
const SIGNATURE_BEGIN: &str = "-----BEGIN PGP SIGNATURE-----";

/// A clearsigned file, taken apart but not verified.
pub(crate) struct Cleartext {
    /// What was signed. Its lines are separated by `\n`, and no line break follows the last.
    pub(crate) text: String,
    pub(crate) signatures: Vec<Signature>,
}

/// Returns the text inside a clearsigned file, without checking who signed it.
///
/// # Errors
///
/// Returns [`Error::Malformed`] if `signed` is not a clearsigned file.
pub fn unverified_text(signed: &str) -> Result<String, Error> {
    Ok(Cleartext::parse(signed)?.text)
}

impl Cleartext {
    pub(crate) fn parse(file: &str) -> Result<Self, Error> {
        const MALFORMED: Error = Error::Malformed("a clearsigned text");

        // Text before or after the armor is refused, as by apt: a reader could take it for signed.
        let Some(rest) = file.strip_prefix(MESSAGE_BEGIN) else {
            return Err(MALFORMED);
        };
        let last_line = rest.trim_end().lines().next_back().unwrap_or_default();
        if !last_line.starts_with("-----END PGP ") {
            return Err(MALFORMED);
        }

        // Dashes in the text are escaped, so the first line that starts with five ends it.
        let Some(text_end) = rest.find("\n-----") else {
            return Err(MALFORMED);
        };
        let (message, signature_blocks) = rest.split_at(text_end + 1);
        if !signature_blocks.starts_with(SIGNATURE_BEGIN) {
            return Err(MALFORMED);
        }

        let mut lines = message.lines();
        if lines.next().map(str::trim_end) != Some("") {
            return Err(MALFORMED);
        }
        loop {
            match lines.next().map(str::trim_end) {
                Some("") => break,
                Some(header) if header.starts_with("Hash: ") => {}
                _ => return Err(MALFORMED),
            }
        }

        let unescaped: Vec<&str> = lines.map(unescape).collect();
        Ok(Self {
            text: unescaped.join("\n"),
            signatures: armor::signatures(signature_blocks.as_bytes()),
        })
    }
}

/// Neither the dash that escapes a line nor the white space at its end is signed.
fn unescape(line: &str) -> &str {
    let line = line.strip_prefix("- ").unwrap_or(line);
    line.trim_end_matches([' ', '\t', '\r'])
}
