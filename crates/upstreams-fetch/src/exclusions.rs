//! The files that `debian/copyright` keeps out of the orig tarball; see mk-origtargz(1).

use regex_lite::Regex;

use crate::{Error, debian_dir::without_comments, glob::glob_to_regex};

/// The patterns of `Files-Excluded`, and the exceptions to them in `Files-Included`.
#[derive(Default)]
pub(crate) struct Exclusions {
    pub(crate) excluded: Vec<String>,
    pub(crate) included: Vec<String>,
    excluded_paths: Vec<Regex>,
    included_paths: Vec<Regex>,
}

impl Exclusions {
    pub(crate) fn new(excluded: Vec<String>, included: Vec<String>) -> Result<Self, Error> {
        Ok(Self {
            excluded_paths: compile(&excluded)?,
            included_paths: compile(&included)?,
            excluded,
            included,
        })
    }

    /// Reads the text of `debian/copyright`, where only the first paragraph can have these fields.
    pub(crate) fn in_copyright(text: &str) -> Result<Self, Error> {
        let text = without_comments(text);
        let Some(header) = apt_format::stanzas(&text).next() else {
            return Ok(Self::default());
        };

        let patterns_in = |field| {
            let value = header.get(field).unwrap_or_default();
            value.split_whitespace().map(str::to_owned).collect()
        };
        Self::new(patterns_in("Files-Excluded"), patterns_in("Files-Included"))
    }

    /// `path` is the name of a member, with or without the top folder.
    pub(crate) fn excludes(&self, path: &str) -> bool {
        let path = path.trim_start_matches("./");
        let matches_any =
            |patterns: &[Regex]| patterns.iter().any(|pattern| pattern.is_match(path));
        matches_any(&self.excluded_paths) && !matches_any(&self.included_paths)
    }

    /// The patterns of `Files-Excluded` that match none of `paths`.
    pub(crate) fn unused(&self, paths: &[String]) -> Vec<&str> {
        let mut unused = Vec::new();
        for (text, pattern) in self.excluded.iter().zip(&self.excluded_paths) {
            if !paths.iter().any(|path| pattern.is_match(path)) {
                unused.push(text.as_str());
            }
        }
        unused
    }
}

/// A pattern may start below the top folder, and takes in everything below what it names.
fn compile(patterns: &[String]) -> Result<Vec<Regex>, Error> {
    let mut compiled = Vec::new();
    for pattern in patterns {
        let glob = pattern.trim_start_matches("./").trim_end_matches('/');
        let expression = format!("(?s)^(?:[^/]*/)?{}(?:/.*)?$", glob_to_regex(glob));
        compiled.push(Regex::new(&expression).map_err(|error| Error::invalid(pattern, error))?);
    }
    Ok(compiled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_from_the_top_and_take_in_whole_folders() {
        let copyright = "Format: x\n# why\nFiles-Excluded: vendor/\n *.min.js a\\*b\nFiles-Included: vendor/ours\n";

        let exclusions = Exclusions::in_copyright(copyright).unwrap();

        for path in [
            "top/vendor/",
            "./top/vendor/x/y",
            "top/doc/a.min.js",
            "top/a*b",
        ] {
            assert!(exclusions.excludes(path), "{path}");
        }
        for path in [
            "top/src/vendor/x",
            "top/vendors",
            "top/vendor/ours/x",
            "top/axb",
        ] {
            assert!(!exclusions.excludes(path), "{path}");
        }
    }
}
