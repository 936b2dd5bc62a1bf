//! Tells when a body is not simply the file: a web page in its place, or the file compressed.

use std::io::{self, Write};

use flate2::write::MultiGzDecoder;

use super::receiver::Receiver;
use crate::{Error, http::Response};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Files that are gzip by nature. Apache and S3 often label them with `Content-Encoding: gzip`,
/// though nothing was added that should be undone.
const GZIP_SUFFIXES: [&str; 4] = [".gz", ".tgz", ".svgz", ".crate"];

/// Whether a body that begins with `start` is a web page. Servers give files without a known suffix
/// any type, so the content has to look like a page too.
pub(super) fn is_web_page(response: &Response, start: &[u8]) -> bool {
    let without_bom = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start);
    let text = without_bom.trim_ascii_start();
    let starts_with = |tag: &str| {
        text.get(..tag.len())
            .is_some_and(|head| head.eq_ignore_ascii_case(tag.as_bytes()))
    };

    if starts_with("<!doctype html") || starts_with("<html") {
        return true;
    }
    let is_other_markup = starts_with("<") && !starts_with("<?xml") && !starts_with("<repomd");
    is_other_markup && content_type(response).contains("html")
}

fn content_type(response: &Response) -> String {
    response
        .header("content-type")
        .unwrap_or_default()
        .to_ascii_lowercase()
}

/// Undoes `Content-Encoding: gzip`, which object stores send even when they are asked not to.
pub(super) struct Decoder {
    gzip: MultiGzDecoder<Vec<u8>>,
    url: String,
}

impl Decoder {
    /// Returns `None` if the body, which begins with `start`, is the file as it is.
    pub(super) fn for_body(response: &Response, start: &[u8]) -> Result<Option<Self>, Error> {
        let Some(encoding) = response.header("content-encoding") else {
            return Ok(None);
        };
        let encoding = encoding.trim().to_ascii_lowercase();
        let path = response.url().path();

        match encoding.as_str() {
            "gzip" | "x-gzip" => {
                let is_gzip_file = GZIP_SUFFIXES.iter().any(|suffix| path.ends_with(suffix))
                    || content_type(response).contains("gzip");
                let looks_encoded = start.first() == GZIP_MAGIC.first();
                if is_gzip_file || !looks_encoded {
                    return Ok(None);
                }
                Ok(Some(Self {
                    gzip: MultiGzDecoder::new(Vec::new()),
                    url: response.shown_url(),
                }))
            }
            "zstd" if path.ends_with(".zst") => Ok(None),
            "br" | "zstd" | "deflate" | "compress" => Err(Error::Protocol {
                url: response.shown_url(),
                cause: format!(
                    "the server sent it in the encoding {encoding}, expected gzip or none"
                ),
            }),
            // Servers also put `identity`, `UTF-8` or `aws-chunked` here, and change no byte.
            _ => Ok(None),
        }
    }

    /// Decodes step by step, so that the receiver's limit stops a bomb before it fills the memory.
    pub(super) fn decode(
        &mut self,
        mut encoded: &[u8],
        receiver: &mut Receiver<'_>,
    ) -> Result<(), Error> {
        while !encoded.is_empty() {
            let count = match self.gzip.write(encoded) {
                Ok(0) => return Err(self.error(&io::ErrorKind::InvalidData.into())),
                Ok(count) => count,
                Err(cause) => return Err(self.error(&cause)),
            };
            encoded = &encoded[count..];
            self.pass_on(receiver)?;
        }
        Ok(())
    }

    /// Checks that the encoded stream was whole.
    pub(super) fn finish(mut self, receiver: &mut Receiver<'_>) -> Result<(), Error> {
        self.gzip.try_finish().map_err(|cause| self.error(&cause))?;
        self.pass_on(receiver)
    }

    fn pass_on(&mut self, receiver: &mut Receiver<'_>) -> Result<(), Error> {
        let decoded = self.gzip.get_mut();
        receiver.accept(decoded)?;
        decoded.clear();
        Ok(())
    }

    /// The body may have been cut or damaged on the way, so this is worth another try.
    fn error(&self, cause: &io::Error) -> Error {
        Error::Connection {
            url: self.url.clone(),
            cause: format!("its gzip encoding is damaged: {cause}"),
        }
    }
}
