//! Where bytes come from.

use std::{
    fmt,
    fs::File,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use artifact_types::RelativePath;
use bytes::Bytes;
use url::Url;

use crate::{
    Error, Request,
    request::{Body, Content},
    url_text::shown_url,
};

/// Where bytes come from: a file or folder on disk or on a server, or bytes at hand.
///
/// It is shown without credentials and without a query, which may hold a signature.
#[derive(Clone)]
pub struct Source(pub(crate) Kind);

// A plan holds hundreds of thousands of sources, so the rare kinds are behind a pointer.
#[derive(Clone)]
pub(crate) enum Kind {
    Path(PathBuf),
    Url(String),
    Bytes(Arc<NamedBytes>),
    Request(Arc<Request>),
    Part(Arc<FilePart>),
    Deferred(Arc<Deferred>),
    /// Two or more sources of the same content, none of them mirrored itself. The first is the
    /// origin.
    Mirrored(Arc<[Source]>),
}

#[derive(Clone)]
pub(crate) struct NamedBytes {
    name: String,
    pub(crate) bytes: Bytes,
    pub(crate) modified: Option<SystemTime>,
}

#[derive(Clone)]
pub(crate) struct FilePart {
    name: String,
    pub(crate) file: Arc<File>,
    pub(crate) range: Range<u64>,
    pub(crate) modified: Option<SystemTime>,
}

pub(crate) struct Deferred {
    name: String,
    pub(crate) resolve: Box<dyn Fn() -> Result<Source, Error> + Send + Sync>,
    pub(crate) may_block: bool,
}

impl Source {
    /// A file or folder on disk.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Kind::Path(path.into()))
    }

    /// An `http` or `https` URL, which is sent as it is spelled. It is checked when it is used.
    pub fn url(url: impl Into<String>) -> Self {
        Self(Kind::Url(url.into()))
    }

    /// Bytes in memory. `name` stands for them in messages.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let named = NamedBytes {
            name: name.into(),
            bytes: Bytes::from(bytes.into()),
            modified: None,
        };
        Self(Kind::Bytes(Arc::new(named)))
    }

    /// An open file, which is read from its start. `name` stands for it in messages.
    pub fn file(name: impl Into<String>, file: File) -> Self {
        Self::part(name, Arc::new(file), 0..u64::MAX)
    }

    /// The bytes of an open file that are in `range`.
    pub fn part(name: impl Into<String>, file: Arc<File>, range: Range<u64>) -> Self {
        let part = FilePart {
            name: name.into(),
            file,
            range,
            modified: None,
        };
        Self(Kind::Part(Arc::new(part)))
    }

    /// Gives bytes in memory or an open file a modification time, for the copy in a tree to get.
    /// Other sources state their own.
    #[must_use]
    pub fn with_modified(mut self, time: SystemTime) -> Self {
        match &mut self.0 {
            Kind::Bytes(named) => Arc::make_mut(named).modified = Some(time),
            Kind::Part(part) => Arc::make_mut(part).modified = Some(time),
            _ => {}
        }
        self
    }

    /// The body of the answer to `request`.
    pub fn request(request: Request) -> Self {
        Self(Kind::Request(Arc::new(request)))
    }

    /// The source that `resolve` returns. It is called each time this one is read, and never if it
    /// is not. It may block and may use the client.
    pub fn deferred(
        name: impl Into<String>,
        resolve: impl Fn() -> Result<Self, Error> + Send + Sync + 'static,
    ) -> Self {
        let deferred = Deferred {
            name: name.into(),
            resolve: Box::new(resolve),
            may_block: true,
        };
        Self(Kind::Deferred(Arc::new(deferred)))
    }

    /// The body of the answer to the request that `build` returns. That is called each time this
    /// source is read, and must not block. A plan of many such sources holds no request in memory.
    pub fn deferred_request(
        name: impl Into<String>,
        build: impl Fn() -> Result<Request, Error> + Send + Sync + 'static,
    ) -> Self {
        let deferred = Deferred {
            name: name.into(),
            resolve: Box::new(move || build().map(Self::request)),
            may_block: false,
        };
        Self(Kind::Deferred(Arc::new(deferred)))
    }

    /// Adds other places that have the same file or folder.
    ///
    /// A file with a checksum goes to whichever server is free first, and to another if it is
    /// absent or wrong there. A mirror on disk is tried before any server. A file without a
    /// checksum comes from `self` alone, since nothing could show that a mirror's copy is stale.
    ///
    /// ```
    /// use artifact_transfer::Source;
    ///
    /// let folder = Source::url("https://example.com/compose")
    ///     .with_mirrors([Source::url("https://example.net/pub/compose")]);
    ///
    /// // The file has the same mirrors, and is shown by its origin.
    /// let file = folder.follow("iso/boot.iso")?;
    /// assert_eq!(file.to_string(), "https://example.com/compose/iso/boot.iso");
    /// # Ok::<(), artifact_transfer::Error>(())
    /// ```
    #[must_use]
    pub fn with_mirrors(self, mirrors: impl IntoIterator<Item = Self>) -> Self {
        let mut all = self.alternatives().to_vec();
        for mirror in mirrors {
            all.extend_from_slice(mirror.alternatives());
        }

        if all.len() == 1 {
            return self;
        }
        Self(Kind::Mirrored(all.into()))
    }

    /// The origin, followed by its mirrors.
    pub(crate) fn alternatives(&self) -> &[Self] {
        match &self.0 {
            Kind::Mirrored(all) => all,
            _ => std::slice::from_ref(self),
        }
    }

    /// Whether the source can be read with no request and no callback.
    pub(crate) fn is_local(&self) -> bool {
        matches!(self.0, Kind::Path(_) | Kind::Bytes(_) | Kind::Part(_))
    }

    /// The path, if this is on disk and has no mirrors.
    pub fn as_path(&self) -> Option<&Path> {
        match &self.0 {
            Kind::Path(path) => Some(path),
            _ => None,
        }
    }

    /// The URL, if this or its origin is a plain one. Unlike the text that is shown, it may hold a
    /// login and a query.
    pub fn as_url(&self) -> Option<&str> {
        match &self.alternatives()[0].0 {
            Kind::Url(url) => Some(url),
            _ => None,
        }
    }

    /// The size in bytes, if it can be told without a request.
    pub fn local_size(&self) -> Option<u64> {
        match &self.alternatives()[0].0 {
            Kind::Path(path) => Some(path.metadata().ok()?.len()),
            Kind::Bytes(named) => Some(named.bytes.len() as u64),
            Kind::Part(part) => {
                let end = part.file.metadata().ok()?.len().min(part.range.end);
                Some(end.saturating_sub(part.range.start))
            }
            _ => None,
        }
    }

    /// The source of `path` below this folder. A URL's query stays at the end.
    ///
    /// # Errors
    ///
    /// Fails if this is no folder, as bytes in memory are not.
    pub fn join(&self, path: &RelativePath) -> Result<Self, Error> {
        match self.as_path() {
            Some(folder) => Ok(Self::path(path.under(folder))),
            None => self.follow(path.as_str()),
        }
    }

    /// Follows `reference` from this folder. It is a plain path that may start with `../`.
    ///
    /// # Errors
    ///
    /// Fails if this is no folder, or `reference` is absolute or leads above the root of a server.
    pub fn follow(&self, reference: &str) -> Result<Self, Error> {
        let refuse = |cause: String| Error::BadUrl {
            url: self.to_string(),
            cause,
        };

        let (levels_up, rest) = split_leading_parents(reference);
        let below = match rest.parse() {
            Ok(path) => path,
            // `resolve` also takes an empty path, and `..` in the middle.
            Err(_) => RelativePath::root()
                .resolve(rest)
                .map_err(|error| refuse(error.to_string()))?,
        };

        match &self.0 {
            Kind::Path(folder) => {
                let mut folder = folder.clone();
                folder.extend(std::iter::repeat_n("..", levels_up));
                Ok(Self::path(below.under(&folder)))
            }
            Kind::Url(url) => match follow_url(url, levels_up, &below) {
                Some(url) => Ok(Self::url(url)),
                None => Err(refuse(format!(
                    "{reference} leads above the root of the server"
                ))),
            },
            Kind::Mirrored(all) => {
                let origin = all[0].follow(reference)?;
                // A mirror that cannot have the file is no reason to do without the file.
                let mirrors = all[1..]
                    .iter()
                    .filter_map(|mirror| mirror.follow(reference).ok());
                Ok(origin.with_mirrors(mirrors))
            }
            _ => Err(refuse("it is no folder".to_owned())),
        }
    }
}

/// Counts the `..` that `reference` starts with, and returns what follows them.
fn split_leading_parents(reference: &str) -> (usize, &str) {
    let mut levels = 0;
    let mut rest = reference;
    while let Some(below) = rest.strip_prefix("../") {
        levels += 1;
        rest = below;
    }

    if rest == ".." {
        (levels + 1, "")
    } else {
        (levels, rest)
    }
}

/// Works on the text, because a URL parser would respell what the user wrote and break a signature.
fn follow_url(url: &str, levels_up: usize, below: &RelativePath) -> Option<String> {
    let query_start = url.find(['?', '#']).unwrap_or(url.len());
    let (folder, query) = url.split_at(query_start);

    let mut folder = folder.trim_end_matches('/');
    for _ in 0..levels_up {
        let (parent, _) = folder.rsplit_once('/')?;
        if !parent.contains("://") {
            return None;
        }
        folder = parent;
    }

    if below.is_root() {
        return Some([folder, "/", query].concat());
    }
    Some([folder, "/", &below.to_url_path(), query].concat())
}

impl Request {
    /// Sets the body: `length` bytes of a source that is on disk or in memory.
    #[must_use]
    pub fn body(mut self, source: Source, length: u64) -> Self {
        let content = match &source.0 {
            Kind::Bytes(named) => Content::Bytes(named.bytes.clone()),
            Kind::Path(path) => Content::Path(path.clone()),
            Kind::Part(part) => Content::File {
                file: part.file.clone(),
                offset: part.range.start,
            },
            _ => Content::Remote,
        };

        self.headers
            .insert(http::header::CONTENT_LENGTH, length.into());
        self.body = Some(Body {
            name: source.to_string(),
            content,
            length,
            reported: Arc::default(),
        });
        self
    }
}

impl From<Url> for Source {
    fn from(url: Url) -> Self {
        Self::url(url)
    }
}

impl From<&Url> for Source {
    fn from(url: &Url) -> Self {
        Self::url(url.as_str())
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Path(path) => path.display().fmt(formatter),
            Kind::Url(url) => formatter.write_str(&shown_url(url)),
            Kind::Bytes(named) => formatter.write_str(&named.name),
            Kind::Request(request) => formatter.write_str(&request.shown_url()),
            Kind::Part(part) => formatter.write_str(&part.name),
            Kind::Deferred(deferred) => formatter.write_str(&deferred.name),
            Kind::Mirrored(all) => all[0].fmt(formatter),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
