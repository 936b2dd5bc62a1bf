/// Why repository metadata could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be read or decompressed.
    #[error("cannot read or decompress it: {0}")]
    Read(#[from] std::io::Error),
    /// The XML is broken, or is not the expected document.
    #[error("at byte {offset}: {message}")]
    Malformed {
        /// The position in the decompressed XML.
        offset: u64,
        /// What was found and what would be right.
        message: String,
    },
}
