use std::{
    fmt,
    fs::File,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use artifact_types::RelativePath;

use crate::{Error, Request, http::redact};

/// Where bytes come from: a file or folder on disk or on a server, or bytes at hand.
///
/// It is shown without credentials and without a query, which may hold a signature.
#[derive(Clone)]
pub struct Source(pub(crate) Kind);

#[derive(Clone)]
pub(crate) enum Kind {
    Path(PathBuf),
    Url(String),
    Bytes(Arc<(String, Vec<u8>)>),
    Request(Arc<Request>),
    Open(Arc<(String, Arc<File>, Range<u64>)>),
    Deferred(Arc<(String, Box<Resolve>)>),
}

type Resolve = dyn Fn() -> Result<Source, Error> + Send + Sync;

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
        Self(Kind::Bytes(Arc::new((name.into(), bytes.into()))))
    }

    /// An open file, which is read from its start. `name` stands for it in messages.
    pub fn file(name: impl Into<String>, file: File) -> Self {
        Self::part(name, Arc::new(file), 0..u64::MAX)
    }

    /// The bytes of an open file that are in `range`.
    pub fn part(name: impl Into<String>, file: Arc<File>, range: Range<u64>) -> Self {
        Self(Kind::Open(Arc::new((name.into(), file, range))))
    }

    /// The body of the answer to `request`.
    pub fn request(request: Request) -> Self {
        Self(Kind::Request(Arc::new(request)))
    }

    /// The source that `resolve` returns. It is called each time this one is read, and never if it is not.
    pub fn deferred(
        name: impl Into<String>,
        resolve: impl Fn() -> Result<Self, Error> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Deferred(Arc::new((name.into(), Box::new(resolve)))))
    }

    /// The path, if this is on disk.
    pub fn as_path(&self) -> Option<&Path> {
        if let Kind::Path(path) = &self.0 {
            Some(path)
        } else {
            None
        }
    }

    /// `path` below this folder. A URL's query stays at the end.
    pub fn join(&self, path: &RelativePath) -> Result<Self, Error> {
        self.as_path().map_or_else(
            || self.follow(path.as_str()),
            |folder| Ok(Self::path(path.under(folder))),
        )
    }

    /// Follows `reference` from this folder. It is a plain path that may start with `../`.
    pub fn follow(&self, reference: &str) -> Result<Self, Error> {
        let refuse = |cause: String| Error::BadUrl {
            url: self.to_string(),
            cause,
        };
        let (mut rest, mut levels) = (reference, 0);
        while let Some(below) = rest.strip_prefix("../").or((rest == "..").then_some("")) {
            (rest, levels) = (below, levels + 1);
        }
        let rest = rest
            .parse()
            .or_else(|_| RelativePath::root().resolve(rest))
            .map_err(|error| refuse(error.to_string()))?;
        match &self.0 {
            Kind::Path(folder) => Ok(Self::path(
                rest.under(&(0..levels).fold(folder.clone(), |path, _| path.join(".."))),
            )),
            Kind::Url(url) => {
                let (mut folder, query) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
                folder = folder.trim_end_matches('/');
                for _ in 0..levels {
                    let above = folder
                        .rsplit_once('/')
                        .map(|(above, _)| above)
                        .filter(|above| above.contains("://"));
                    folder = above.ok_or_else(|| {
                        refuse(format!("{reference} leads above the root of the server"))
                    })?;
                }
                let rest = if rest.is_root() {
                    "".into()
                } else {
                    rest.to_url_path()
                };
                Ok(Self::url([folder, "/", &rest, query].concat()))
            }
            _ => Err(refuse("it is no folder".to_owned())),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Path(path) => path.display().fmt(formatter),
            Kind::Url(url) => formatter.write_str(&redact(url)),
            Kind::Bytes(named) => formatter.write_str(&named.0),
            Kind::Request(request) => formatter.write_str(&request.shown_url()),
            Kind::Open(named) => formatter.write_str(&named.0),
            Kind::Deferred(named) => formatter.write_str(&named.0),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
