//! The name of a vendor's release.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Error;

const MAX_PARTS: usize = 8;
const MAX_LENGTH: usize = 100;

/// The name of a vendor's release: a number such as `6.1` or `24.04`, or a codename.
///
/// Numbers are ordered by their value. Only the policy knows the order of codenames; see
/// [`Policy::compare_releases`](crate::Policy::compare_releases).
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(try_from = "String", into = "String")]
#[schemars(with = "String", inline)]
pub struct ReleaseName {
    /// A codename has none.
    numbers: Vec<u32>,
    text: String,
}

impl ReleaseName {
    pub(crate) fn is_codename(&self) -> bool {
        self.numbers.is_empty()
    }
}

impl FromStr for ReleaseName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_codename = text.starts_with(|first: char| first.is_ascii_lowercase())
            && text
                .chars()
                .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit());
        let numbers = if is_codename {
            Some(Vec::new())
        } else {
            parse_numbers(text)
        };

        match numbers {
            Some(numbers) if numbers.len() <= MAX_PARTS && text.len() <= MAX_LENGTH => Ok(Self {
                numbers,
                text: text.to_owned(),
            }),
            _ => Err(Error::malformed(
                text,
                "a release such as 6.1, 24.04 or bookworm",
            )),
        }
    }
}

fn parse_numbers(text: &str) -> Option<Vec<u32>> {
    // A month has its leading zero, but the first number has none.
    let first = text.split('.').next()?;
    if text.contains('+') || (first.len() > 1 && first.starts_with('0')) {
        return None;
    }
    text.split('.').map(|part| part.parse().ok()).collect()
}

impl fmt::Display for ReleaseName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text)
    }
}

impl TryFrom<String> for ReleaseName {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<ReleaseName> for String {
    fn from(name: ReleaseName) -> Self {
        name.to_string()
    }
}
