use std::{collections::BTreeMap, io::BufRead};

/// What a client asked for.
#[derive(Clone, Debug)]
pub struct Request {
    /// The method.
    pub method: String,
    /// The target as it was sent.
    pub target: String,
    /// The decoded path, without the leading slash and the query.
    pub path: String,
    /// The body.
    pub body: Vec<u8>,
    /// Counts the server's connections, from 0.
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
        let value = self
            .target
            .split_once('?')?
            .1
            .split('&')
            .find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))?;
        Some(
            percent_encoding::percent_decode_str(&value.replace('+', " "))
                .decode_utf8_lossy()
                .into_owned(),
        )
    }

    pub(crate) fn read(reader: &mut impl BufRead, connection: usize) -> Option<Self> {
        let mut lines = reader
            .lines()
            .map_while(Result::ok)
            .take_while(|line| !line.is_empty());
        let first = lines.next()?;
        let mut words = first.split(' ').map(str::to_owned);
        let (method, target) = (words.next()?, words.next()?);
        let pair = |line: String| {
            line.split_once(':')
                .map(|(name, value)| (name.to_lowercase(), value.trim().to_owned()))
        };
        let headers: BTreeMap<String, String> = lines.filter_map(pair).collect();
        let mut body = vec![
            0;
            headers
                .get("content-length")
                .map_or(Some(0), |length| length.parse().ok())?
        ];
        reader.read_exact(&mut body).ok()?;
        let path = target.split('?').next()?.trim_start_matches('/');
        let path = percent_encoding::percent_decode_str(path)
            .decode_utf8_lossy()
            .into_owned();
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
