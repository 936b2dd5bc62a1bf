//! Decompresses an index by its magic number, since names and headers lie.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

const BUFFER_SIZE: usize = 128 << 10;
const XZ_MEMORY_LIMIT: u64 = 256 << 20;

/// Unpacks gzip, zstd, xz or bzip2, and passes anything else through. The caller limits how much it reads.
pub fn decompress<'a>(stored: impl Read + 'a) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut stored = BufReader::with_capacity(BUFFER_SIZE, stored);
    let plain: Box<dyn Read> = match stored.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(Gzip(Some(GzDecoder::new(stored)))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(stored)?),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(
                XZ_MEMORY_LIMIT,
                liblzma::stream::CONCATENATED,
            )?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(stored, stream))
        }
        [0, b'Z', b'C', b'K', ..] => {
            return Err(io::Error::other(
                "found zchunk, expected gzip, zstd, xz or bzip2",
            ));
        }
        _ => Box::new(stored),
    };
    Ok(BufReader::with_capacity(BUFFER_SIZE, plain))
}

/// Reads all members of a gzip file. NUL padding may follow one, as gzip itself allows.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let stored = member.get_mut();
            while let padding @ 1.. = stored
                .fill_buf()?
                .iter()
                .take_while(|byte| **byte == 0)
                .count()
            {
                stored.consume(padding);
            }
            let has_more = !stored.fill_buf()?.is_empty();
            self.0 = self
                .0
                .take()
                .filter(|_| has_more)
                .map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}
