//! Patterns for the paths of a compose.

use std::{fmt, str::FromStr};

use artifact_types::{ErrorKind, RelativePath};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

/// A pattern for paths below `compose/`, which is read as rsync reads it.
///
/// `*` stands for a part of one name, and `**` for any number of folders. A pattern matches at any
/// depth unless it starts with `/`. One that matches a folder matches all that is in it.
///
/// ```
/// let glob: productmd_localize::Glob = "x86_64/iso".parse()?;
///
/// assert!(glob.matches(&"Server/x86_64/iso/dvd.iso".parse()?));
/// assert!(!glob.matches(&"Server/x86_64/isolinux/vmlinuz".parse()?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Glob {
    text: String,
    matcher: GlobSet,
}

/// Why text is not a [`Glob`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("found {text:?}, expected a pattern such as *.iso or Server/x86_64: {cause}")]
pub struct InvalidGlob {
    text: String,
    cause: String,
}

impl InvalidGlob {
    /// Returns what sort of failure this is, which is always [`ErrorKind::InvalidInput`].
    pub fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Glob {
    /// Returns the pattern that matches `path` and nothing else.
    pub fn escape(path: &str) -> String {
        format!("/{}", globset::escape(path))
    }

    /// Tells whether the pattern matches `path`, or a folder above it.
    pub fn matches(&self, path: &RelativePath) -> bool {
        self.matcher.is_match(path.as_str())
    }

    /// Tells whether the pattern only matches names with an extension other than `extension`.
    pub(crate) fn demands_other_extension(&self, extension: &str) -> bool {
        match self.text.rsplit_once("*.") {
            Some((_, ending)) => {
                let is_literal = ending
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || c == '.');
                is_literal && !ending.ends_with(extension)
            }
            None => false,
        }
    }
}

pub(crate) fn any_matches(globs: &[Glob], path: &RelativePath) -> bool {
    globs.iter().any(|glob| glob.matches(path))
}

impl FromStr for Glob {
    type Err = InvalidGlob;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let refuse = |cause: String| InvalidGlob {
            text: text.to_owned(),
            cause,
        };

        let body = text.trim_end_matches('/');
        if body.is_empty() {
            return Err(refuse("it is empty".to_owned()));
        }
        let pattern = match body.strip_prefix('/').or(body.strip_prefix("./")) {
            Some(from_top) => from_top.to_owned(),
            None => format!("**/{body}"),
        };

        match compile(&pattern) {
            Ok(matcher) => Ok(Self {
                text: text.to_owned(),
                matcher,
            }),
            Err(error) => Err(refuse(error.kind().to_string())),
        }
    }
}

fn compile(pattern: &str) -> Result<GlobSet, globset::Error> {
    let mut set = GlobSetBuilder::new();
    for form in [pattern, &format!("{pattern}/**")] {
        set.add(GlobBuilder::new(form).literal_separator(true).build()?);
    }
    set.build()
}

impl fmt::Display for Glob {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text)
    }
}

impl fmt::Debug for Glob {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::Glob;

    fn matches(pattern: &str, path: &str) -> bool {
        let glob: Glob = pattern.parse().unwrap();
        glob.matches(&path.parse().unwrap())
    }

    #[test]
    fn a_pattern_matches_at_any_depth_and_takes_folders_whole() {
        let path = "Server/x86_64/iso/dvd[1].iso";
        let exact = Glob::escape(path);

        for pattern in [
            "*.iso",
            "iso/",
            "*/iso/*",
            "**/iso/**",
            "/Server",
            "./Server/*",
            &exact,
        ] {
            assert!(matches(pattern, path), "{pattern}");
        }
        for pattern in ["/iso", "Server/*.iso", "Serv", "*.img"] {
            assert!(!matches(pattern, path), "{pattern}");
        }
    }
}
