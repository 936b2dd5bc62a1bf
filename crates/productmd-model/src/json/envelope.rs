//! The `header` and `payload` that wrap the content of every metadata file.

use crate::{unknown_keys::UnknownKeys, version::FormatVersion};

/// What a file holds besides the known keys of its payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Envelope {
    /// The format that the file was read from.
    pub(crate) format: FormatVersion,
    pub(crate) unknown_at_top: UnknownKeys,
    pub(crate) unknown_in_header: UnknownKeys,
    pub(crate) unknown_in_payload: UnknownKeys,
}
