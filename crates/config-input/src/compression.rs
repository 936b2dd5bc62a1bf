//! Decompresses an index by its magic number, since names and headers lie.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

const BUFFER_SIZE: usize = 128 << 10;
/// An xz header may ask for gigabytes of dictionary. `xz -9` needs 65 MiB.
const XZ_MEMORY_LIMIT: u64 = 256 << 20;

/// Unpacks gzip, zstd, xz or bzip2, and passes anything else through.
///
/// The output has no size limit, so the caller must limit how much it reads.
///
/// # Errors
///
/// Fails if the first bytes cannot be read, or are those of zchunk.
pub fn decompress<'a>(stored: impl Read + 'a) -> io::Result<BufReader<Box<dyn Read + 'a>>> {
    let mut stored = BufReader::with_capacity(BUFFER_SIZE, stored);
    let plain: Box<dyn Read> = match stored.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(Gzip {
            member: Some(GzDecoder::new(stored)),
        }),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(stored)?),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(
                XZ_MEMORY_LIMIT,
                liblzma::stream::CONCATENATED,
            )?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(stored, stream))
        }
        // RPM repositories offer zchunk, which would otherwise pass for plain text.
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
struct Gzip<R> {
    /// The member being read, or `None` after the last one.
    member: Option<GzDecoder<R>>,
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Reading nothing into an empty buffer must not be taken for the end of a member.
        if buffer.is_empty() {
            return Ok(0);
        }

        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }

            let stored = member.get_mut();
            skip_padding(stored)?;
            let has_more = !stored.fill_buf()?.is_empty();

            if let Some(finished) = self.member.take()
                && has_more
            {
                self.member = Some(GzDecoder::new(finished.into_inner()));
            }
        }
        Ok(0)
    }
}

fn skip_padding(stored: &mut impl BufRead) -> io::Result<()> {
    loop {
        let buffered = stored.fill_buf()?;
        let padding = buffered.iter().take_while(|byte| **byte == 0).count();
        if padding == 0 {
            return Ok(());
        }
        stored.consume(padding);
    }
}
