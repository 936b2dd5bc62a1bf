//! Splits a plan among machines.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{ErrorKind, Item, Plan};

/// One of several parts of a [`Plan`], written `K/N`.
///
/// Shards may be numbered 1 to N, as in GitLab CI, or 0 to N-1, as in Kubernetes. A file's checksum
/// decides its part, so equal files stay together, and every machine comes to the same split.
///
/// ```
/// use artifact_transfer::Shard;
///
/// assert_eq!("0/4".parse::<Shard>()?, "4/4".parse()?);
/// assert!("5/4".parse::<Shard>().is_err());
/// # Ok::<(), artifact_transfer::InvalidShard>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
#[schemars(description = "One of several parts of the files, such as 2/4.")]
pub struct Shard {
    /// From 1 to `count`.
    pub(crate) number: u32,
    pub(crate) count: u32,
}

/// Text that is no [`Shard`].
#[derive(Debug, thiserror::Error)]
#[error("expected K/N, such as 2/4, where N is at least 1 and K is at most N")]
#[non_exhaustive]
pub struct InvalidShard;

impl InvalidShard {
    /// What sort of failure this is, which is always [`ErrorKind::InvalidInput`].
    pub fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}

impl Shard {
    /// The shard as a part of a file's name, such as `2-of-4`.
    pub(crate) fn file_name(self) -> String {
        format!("{}-of-{}", self.number, self.count)
    }

    pub(crate) fn contains(self, item: &Item) -> bool {
        // A file without a checksum is in no shard: the last run could not tell that it is right.
        let Some(checksum) = &item.expected.checksum else {
            return false;
        };
        let Ok(digest_start) = u64::from_str_radix(&checksum.hex()[..16], 16) else {
            return false;
        };

        digest_start % u64::from(self.count) + 1 == u64::from(self.number)
    }
}

impl Plan {
    /// The files that belong to `shard`. Those without a checksum belong to none.
    #[must_use]
    pub fn shard(&self, shard: Shard) -> Self {
        let mut part = Self::default();
        for item in self.items() {
            if shard.contains(item) {
                // Files that have no conflict in the whole plan have none in a part of it.
                let _ = part.add(item.clone());
            }
        }
        part
    }
}

impl FromStr for Shard {
    type Err = InvalidShard;

    fn from_str(text: &str) -> Result<Self, InvalidShard> {
        let (number, count) = text.split_once('/').ok_or(InvalidShard)?;
        let number: u32 = number.trim().parse().map_err(|_| InvalidShard)?;
        let count: u32 = count.trim().parse().map_err(|_| InvalidShard)?;

        if count == 0 || number > count {
            return Err(InvalidShard);
        }
        // Shard 0 of a scheduler that counts from 0 takes the one number that it never uses.
        if number == 0 {
            return Ok(Self {
                number: count,
                count,
            });
        }
        Ok(Self { number, count })
    }
}

impl TryFrom<String> for Shard {
    type Error = InvalidShard;

    fn try_from(text: String) -> Result<Self, InvalidShard> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}
