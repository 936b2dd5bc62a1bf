//! The number of a vendor's release.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, parts::parse_number};

const MAX_PARTS: usize = 8;

/// The number of a vendor's release, such as `6.1`. Releases are ordered by it.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(try_from = "String", into = "String")]
#[schemars(with = "String", inline)]
pub struct ReleaseName(Vec<u32>);

impl FromStr for ReleaseName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers: Option<Vec<u32>> = text.split('.').map(parse_number).collect();
        match numbers {
            Some(numbers) if numbers.len() <= MAX_PARTS => Ok(Self(numbers)),
            _ => Err(Error::malformed(text, "a release such as 6.1")),
        }
    }
}

impl fmt::Display for ReleaseName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self.0.iter().map(u32::to_string).collect();
        formatter.pad(&numbers.join("."))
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
