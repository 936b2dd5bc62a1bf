//! Decompresses an index by its magic number, since names and headers lie.

use std::io::{self, BufRead, BufReader, Read};

const BUFFER_SIZE: usize = 128 << 10;
const XZ_MEMORY_LIMIT: u64 = 256 << 20;

pub(crate) fn decompress<'a>(stored: impl Read + 'a) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut stored = BufReader::with_capacity(BUFFER_SIZE, stored);
    let plain: Box<dyn Read> = match stored.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(stored)?),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY_LIMIT, liblzma::stream::CONCATENATED)?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(stored, stream))
        }
        [0, b'Z', b'C', b'K', ..] => return Err(io::Error::other("found zchunk, expected gzip, zstd, xz or bzip2")),
        _ => Box::new(stored),
    };
    Ok(BufReader::with_capacity(BUFFER_SIZE, plain))
}
