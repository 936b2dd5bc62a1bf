//! Paths inside a tree.
//!
//! Every path that comes from metadata becomes a [`RelativePath`] before it touches the disk.
//! That is what keeps a hostile index from writing outside the output folder.

use std::{
    borrow::{Borrow, Cow},
    fmt,
    path::{Path, PathBuf},
    str::FromStr,
    sync::Arc,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::ErrorKind;

const ROOT: &str = ".";

/// Linux's `PATH_MAX`.
pub(crate) const MAX_PATH_LENGTH: usize = 4096;

/// All but the unreserved characters: S3 reads `+` as a space, and other servers refuse `^`.
const ESCAPED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'/');

/// A `/`-separated path that cannot leave the tree it is joined to.
///
/// It is kept in normal form: no empty, `.` or `..` component. The tree itself is `.`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelativePath(
    // Shared, since a compose, its plan and its record each hold half a million of them.
    Arc<str>,
);

/// Why text is not a [`RelativePath`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PathError {
    /// The text is empty.
    #[error("found an empty path, expected a relative path")]
    Empty,
    /// The path starts with `/`.
    #[error("found the absolute path {0:?}, expected a relative path")]
    Absolute(String),
    /// The path climbs with `..`.
    #[error("found {0:?}, expected a path that does not leave its tree with \"..\"")]
    LeavesTree(String),
    /// The path holds a backslash or a control character.
    #[error("found {0:?}, expected a path without backslashes or control characters")]
    BadCharacter(String),
    /// The path is longer than a file system takes.
    #[error("found a path of {0} bytes, expected at most {MAX_PATH_LENGTH}")]
    TooLong(usize),
}

impl PathError {
    /// What sort of failure this is, which is always [`ErrorKind::InvalidInput`].
    pub fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl RelativePath {
    /// The tree itself.
    pub fn root() -> Self {
        Self(ROOT.into())
    }

    /// Whether this is the tree itself.
    pub fn is_root(&self) -> bool {
        &*self.0 == ROOT
    }

    /// The path as text, in normal form.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The names along the path; none for the root.
    pub fn components(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.0.split('/').filter(|name| *name != ROOT)
    }

    /// The last component of the path.
    pub fn file_name(&self) -> &str {
        match self.0.rsplit_once('/') {
            Some((_, name)) => name,
            None => &self.0,
        }
    }

    /// The folder that holds this path. The root is its own parent.
    pub fn parent(&self) -> Self {
        match self.0.rsplit_once('/') {
            Some((parent, _)) => Self(parent.into()),
            None => Self::root(),
        }
    }

    /// The folders that hold this path, from the nearest to the root.
    pub fn folders(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::successors(self.parent_unless_root(), Self::parent_unless_root)
    }

    fn parent_unless_root(&self) -> Option<Self> {
        if self.is_root() {
            None
        } else {
            Some(self.parent())
        }
    }

    /// The path of `child` below this folder.
    pub fn join(&self, child: &Self) -> Self {
        if self.is_root() {
            return child.clone();
        }
        if child.is_root() {
            return self.clone();
        }
        Self([self.as_str(), child.as_str()].join("/").into())
    }

    /// Follows `reference` from this folder. It may be empty, and may use `..` while it stays in
    /// the tree.
    ///
    /// # Errors
    ///
    /// Fails if `reference` leaves the tree, is absolute or too long, or holds a backslash or a
    /// control character.
    pub fn resolve(&self, reference: &str) -> Result<Self, PathError> {
        check_spelling(reference)?;

        let mut names: Vec<&str> = self.components().collect();
        for name in reference.split('/') {
            match name {
                "" | "." => {}
                ".." => {
                    if names.pop().is_none() {
                        return Err(PathError::LeavesTree(reference.to_owned()));
                    }
                }
                _ => names.push(name),
            }
        }

        if names.is_empty() {
            return Ok(Self::root());
        }
        Ok(Self(names.join("/").into()))
    }

    /// This path as seen from `folder`, if it is `folder` or lies below it.
    pub fn strip_prefix(&self, folder: &Self) -> Option<Self> {
        if folder.is_root() {
            return Some(self.clone());
        }

        let rest = self.0.strip_prefix(folder.as_str())?;
        if rest.is_empty() {
            return Some(Self::root());
        }
        // Without the slash, `os2/a` would count as lying below `os`.
        let below = rest.strip_prefix('/')?;
        Some(Self(below.into()))
    }

    /// The reference that [`resolve`](Self::resolve) turns into this path when it is followed
    /// from `folder`.
    pub fn relative_to(&self, folder: &Self) -> String {
        let pairs = self.components().zip(folder.components());
        let shared = pairs.take_while(|(left, right)| left == right).count();

        let levels_up = folder.components().count() - shared;
        let mut names = vec![".."; levels_up];
        names.extend(self.components().skip(shared));

        if names.is_empty() {
            return ROOT.to_owned();
        }
        names.join("/")
    }

    /// This path below the folder `tree` on disk.
    pub fn under(&self, tree: &Path) -> PathBuf {
        if self.is_root() {
            tree.to_owned()
        } else {
            tree.join(&*self.0)
        }
    }

    /// This path, percent-encoded for use in a URL.
    pub fn to_url_path(&self) -> Cow<'_, str> {
        utf8_percent_encode(&self.0, ESCAPED_IN_URLS).into()
    }
}

fn check_spelling(text: &str) -> Result<(), PathError> {
    if text.len() > MAX_PATH_LENGTH {
        Err(PathError::TooLong(text.len()))
    } else if text.starts_with('/') {
        Err(PathError::Absolute(text.to_owned()))
    } else if text
        .bytes()
        .any(|byte| byte == b'\\' || byte.is_ascii_control())
    {
        Err(PathError::BadCharacter(text.to_owned()))
    } else {
        Ok(())
    }
}

impl FromStr for RelativePath {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() {
            return Err(PathError::Empty);
        }
        check_spelling(text)?;

        let mut is_normal = true;
        for name in text.split('/') {
            match name {
                ".." => return Err(PathError::LeavesTree(text.to_owned())),
                "" | "." => is_normal = false,
                _ => {}
            }
        }

        // Nearly every path is normal already, and is spared being taken apart.
        if is_normal {
            return Ok(Self(text.into()));
        }
        Self::root().resolve(text)
    }
}

impl Borrow<str> for RelativePath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for RelativePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0)
    }
}

impl fmt::Debug for RelativePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, formatter)
    }
}
