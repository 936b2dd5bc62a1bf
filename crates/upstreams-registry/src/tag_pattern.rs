use regex_lite::{Regex, RegexBuilder};

const LARGEST_PROGRAM: usize = 1 << 20;

/// A regular expression for tags, which has a group named `version`.
#[derive(Clone, Debug)]
pub struct TagPattern(Regex);

impl TagPattern {
    /// The error says what would be right.
    pub(crate) fn new(text: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(text).size_limit(LARGEST_PROGRAM).build();
        let regex = regex.map_err(|error| format!("a regular expression ({error})"))?;
        if regex.capture_names().any(|name| name == Some("version")) {
            Ok(Self(regex))
        } else {
            Err("a regular expression with a group (?P<version>...)".to_owned())
        }
    }

    /// The expression as it was written.
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// What the `version` group takes of `tag`, if the expression matches from the tag's start.
    pub fn version_in<'a>(&self, tag: &'a str) -> Option<&'a str> {
        let groups = self
            .0
            .captures(tag)
            .filter(|groups| groups.get(0).is_some_and(|whole| whole.start() == 0))?;
        Some(groups.name("version")?.as_str())
    }
}
