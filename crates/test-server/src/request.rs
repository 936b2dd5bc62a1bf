//! Reads HTTP/1.1 requests, as far as our own client and the peers need it.

use std::{collections::BTreeMap, io::BufRead, ops::Range};

use percent_encoding::percent_decode_str;

/// What a client asked for.
#[derive(Clone, Debug)]
pub struct Request {
    /// The method, such as `GET`.
    pub method: String,
    /// The target as it was sent.
    pub target: String,
    /// The decoded path, without the leading slash and the query.
    pub path: String,
    /// The body, which is empty for most requests.
    pub body: Vec<u8>,
    /// The number of the connection that it came on, from 0.
    pub connection: usize,
    /// How many earlier requests had this path.
    pub repeat: usize,
    headers: BTreeMap<String, String>,
}

impl Request {
    /// The value of the header with this lower-case name.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

    /// The decoded value of a key in the query. As in a form, `+` is a space.
    pub fn query(&self, key: &str) -> Option<String> {
        self.queries(key).into_iter().next()
    }

    /// Every value of a key that the query may have several times.
    pub fn queries(&self, key: &str) -> Vec<String> {
        let (_, query) = self.target.split_once('?').unwrap_or_default();

        let mut values = Vec::new();
        for pair in query.split('&') {
            if let Some((name, value)) = pair.split_once('=')
                && name == key
            {
                values.push(decode(&value.replace('+', " ")));
            }
        }
        values
    }

    /// The bytes that the `Range` header asks for. An open range ends at `usize::MAX`.
    pub(crate) fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self
            .header("range")?
            .strip_prefix("bytes=")?
            .split_once('-')?;
        let end = match last {
            "" => usize::MAX,
            last => last.parse::<usize>().ok()? + 1,
        };
        Some(first.parse().ok()?..end)
    }

    /// Returns `None` when the connection ends, or carries something else than HTTP.
    pub(crate) fn read(reader: &mut impl BufRead, connection: usize) -> Option<Self> {
        let mut lines = reader.lines().map_while(Result::ok);
        let request_line = lines.next()?;
        let mut words = request_line.split(' ');
        let method = words.next()?.to_owned();
        let target = words.next()?.to_owned();

        let mut headers = BTreeMap::new();
        for line in lines.take_while(|line| !line.is_empty()) {
            if let Some((name, value)) = line.split_once(':') {
                headers.insert(name.to_lowercase(), value.trim().to_owned());
            }
        }

        let length = match headers.get("content-length") {
            Some(length) => length.parse().ok()?,
            None => 0,
        };
        let mut body = vec![0; length];
        reader.read_exact(&mut body).ok()?;

        let path = decode(target.split('?').next()?.trim_start_matches('/'));
        Some(Self {
            method,
            target,
            path,
            body,
            connection,
            repeat: 0,
            headers,
        })
    }
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}
