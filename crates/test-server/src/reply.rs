//! An answer, and the faults that it can be sent with.

use std::{
    fs::File,
    io::{self, Read, Write},
    net::TcpStream,
    os::unix::fs::FileExt,
    path::Path,
    thread,
    time::Duration,
};

use crate::Request;

/// A paced body is sent in this many pieces a second.
const PIECES_A_SECOND: u32 = 50;

/// An answer, and the fault to send it with.
pub struct Reply {
    status: u16,
    /// Whole lines, each with its CRLF.
    headers: String,
    body: Vec<u8>,
    ending: Ending,
    bytes_per_second: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    KeepAlive,
    Chunked,
    Close,
    Unsized,
    Cut(usize),
    Stall(usize),
    HangUp,
}

impl Reply {
    /// An answer with any status and body.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            headers: String::new(),
            body: body.into(),
            ending: Ending::KeepAlive,
            bytes_per_second: None,
        }
    }

    /// `content`, or the part of it that the request's `Range` asks for.
    pub fn file(request: &Request, content: &[u8]) -> Self {
        Self::ranged(request, content.len(), usize::MAX, |start, length| {
            content[start..start + length].to_vec()
        })
    }

    /// Like [`file`](Self::file), from a server that sends at most `cap` bytes of any range.
    pub fn file_in_capped_ranges(request: &Request, content: &[u8], cap: usize) -> Self {
        Self::ranged(request, content.len(), cap, |start, length| {
            content[start..start + length].to_vec()
        })
    }

    /// The requested file below `root`, or 404.
    pub fn from_folder(request: &Request, root: &Path) -> Self {
        let path = root.join(&request.path);
        let file = match File::open(&path) {
            Ok(file) if path.is_file() => file,
            _ => return Self::new(404, ""),
        };

        let size = file.metadata().unwrap().len() as usize;
        Self::ranged(request, size, usize::MAX, |start, length| {
            let mut bytes = vec![0; length];
            file.read_exact_at(&mut bytes, start as u64).unwrap();
            bytes
        })
    }

    /// `read` gives the bytes at a start and of a length, out of a file of `size` bytes.
    fn ranged(
        request: &Request,
        size: usize,
        cap: usize,
        read: impl FnOnce(usize, usize) -> Vec<u8>,
    ) -> Self {
        let Some(range) = request.range() else {
            return Self::new(200, read(0, size));
        };
        if range.start >= size {
            return Self::new(416, "");
        }

        let length = cap.min(range.end.min(size) - range.start);
        let content_range = format!("bytes {}-{}/{size}", range.start, range.start + length - 1);
        Self::new(206, read(range.start, length)).header("content-range", &content_range)
    }

    /// Adds a header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    /// Sends the body no faster than this.
    pub fn paced(self, bytes_per_second: usize) -> Self {
        Self {
            bytes_per_second: Some(bytes_per_second),
            ..self
        }
    }

    /// States no length, and sends the body in the chunked encoding.
    pub fn chunked(self) -> Self {
        Self {
            ending: Ending::Chunked,
            ..self
        }
    }

    /// Closes the connection after the body, without saying so.
    pub fn then_close(self) -> Self {
        Self {
            ending: Ending::Close,
            ..self
        }
    }

    /// States no length, and ends the body by closing.
    pub fn without_length(self) -> Self {
        Self {
            ending: Ending::Unsized,
            ..self
        }
    }

    /// Closes the connection after `bytes` of the body.
    pub fn cut_after(self, bytes: usize) -> Self {
        Self {
            ending: Ending::Cut(bytes),
            ..self
        }
    }

    /// Falls silent after `bytes` of the body.
    pub fn stall_after(self, bytes: usize) -> Self {
        Self {
            ending: Ending::Stall(bytes),
            ..self
        }
    }

    /// Closes the connection without a word.
    pub fn hang_up(self) -> Self {
        Self {
            ending: Ending::HangUp,
            ..self
        }
    }

    /// Changes the byte of the body at `offset`.
    pub fn corrupted(mut self, offset: usize) -> Self {
        self.body[offset] ^= 0x20;
        self
    }

    /// The size of the body.
    pub fn size(&self) -> usize {
        self.body.len()
    }

    /// Sends the answer, and tells whether the connection stays open.
    pub(crate) fn send(mut self, mut stream: &TcpStream, with_body: bool) -> io::Result<bool> {
        match self.ending {
            Ending::HangUp => return Ok(false),
            Ending::Unsized => {}
            Ending::Chunked => {
                self.headers += "transfer-encoding: chunked\r\n";
                self.body = in_chunks(&self.body);
            }
            _ => self.headers += &format!("content-length: {}\r\n", self.body.len()),
        }

        // The length has been stated in full by now.
        if let Ending::Cut(bytes) | Ending::Stall(bytes) = self.ending {
            self.body.truncate(bytes);
        }
        if !with_body {
            self.body.clear();
        }
        self.write_to(stream)?;

        if let Ending::Stall(_) = self.ending {
            // This returns when the client gives up.
            stream.read_to_end(&mut Vec::new())?;
        }
        Ok(matches!(self.ending, Ending::KeepAlive | Ending::Chunked))
    }

    fn write_to(&self, mut stream: &TcpStream) -> io::Result<()> {
        let head = format!("HTTP/1.1 {} Status\r\n{}\r\n", self.status, self.headers);
        let Some(rate) = self.bytes_per_second else {
            return stream.write_all(&[head.as_bytes(), &self.body].concat());
        };

        stream.write_all(head.as_bytes())?;
        for piece in self.body.chunks(rate.div_ceil(PIECES_A_SECOND as usize)) {
            stream.write_all(piece)?;
            thread::sleep(Duration::from_secs(1) / PIECES_A_SECOND);
        }
        Ok(())
    }
}

/// One chunk with the whole body, and the empty chunk that ends it.
fn in_chunks(body: &[u8]) -> Vec<u8> {
    let mut encoded = Vec::new();
    if !body.is_empty() {
        encoded.extend(format!("{:x}\r\n", body.len()).bytes());
        encoded.extend(body);
        encoded.extend(b"\r\n");
    }
    encoded.extend(b"0\r\n\r\n");
    encoded
}
