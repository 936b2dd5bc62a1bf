use std::{
    io::{self, Read, Write},
    net::TcpStream,
    path::Path,
};

use crate::Request;

/// An answer, and the fault to send it with.
pub struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
    ending: Ending,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    KeepAlive,
    Close,
    Unsized,
    Cut(usize),
    Stall(usize),
    HangUp,
}

impl Reply {
    /// Any status and body.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            headers: String::new(),
            body: body.into(),
            ending: Ending::KeepAlive,
        }
    }

    /// `content`, or the part of it that the request's `Range` asks for.
    pub fn file(request: &Request, content: &[u8]) -> Self {
        let start = request.header("range").and_then(|range| {
            range
                .strip_prefix("bytes=")?
                .strip_suffix('-')?
                .parse()
                .ok()
        });
        match (start, content.len()) {
            (None, _) => Self::new(200, content),
            (Some(start), length) if start >= length => Self::new(416, ""),
            (Some(start), length) => Self::new(206, &content[start..]).header(
                "content-range",
                &format!("bytes {start}-{}/{length}", length - 1),
            ),
        }
    }

    /// The requested file below `root`, or 404.
    pub fn from_folder(request: &Request, root: &Path) -> Self {
        std::fs::read(root.join(&request.path)).map_or_else(
            |_| Self::new(404, ""),
            |content| Self::file(request, &content),
        )
    }

    /// Adds a header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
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

    /// Tells whether the connection stays open.
    pub(crate) fn send(mut self, mut stream: &TcpStream, with_body: bool) -> io::Result<bool> {
        if self.ending == Ending::HangUp {
            return Ok(false);
        }
        if self.ending != Ending::Unsized {
            self.headers += &format!("content-length: {}\r\n", self.body.len());
        }
        if let Ending::Cut(bytes) | Ending::Stall(bytes) = self.ending {
            self.body.truncate(bytes);
        }
        let head = format!("HTTP/1.1 {} Status\r\n{}\r\n", self.status, self.headers);
        stream.write_all(&[head.as_bytes(), if with_body { &self.body } else { &[] }].concat())?;
        if let Ending::Stall(_) = self.ending {
            stream.read_to_end(&mut Vec::new())?;
        }
        Ok(self.ending == Ending::KeepAlive)
    }
}
