use std::{fmt, str::FromStr};

use crate::{Item, Plan};

/// One of several parts of a [`Plan`], written `K/N`. Schedulers count from 0 or from 1, so `0/N` is `N/N`.
///
/// A file's checksum decides its part, so equal files stay together, and every machine comes to the same split.
///
/// ```
/// use artifact_transfer::Shard;
///
/// assert_eq!("0/4".parse::<Shard>()?, "4/4".parse()?);
/// assert!("5/4".parse::<Shard>().is_err());
/// # Ok::<(), artifact_transfer::InvalidShard>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(crate) number: u32,
    pub(crate) count: u32,
}

/// Text that is no [`Shard`].
#[derive(Debug, thiserror::Error)]
#[error("expected K/N, such as 2/4, where N is at least 1 and K is at most N")]
#[non_exhaustive]
pub struct InvalidShard;

impl Shard {
    /// A file without a checksum is in no shard: the last run could not tell that it is right.
    fn has(self, item: &Item) -> bool {
        let start = item
            .expected
            .checksum
            .as_ref()
            .and_then(|own| u64::from_str_radix(own.hex().get(..16)?, 16).ok());
        start.is_some_and(|start| start % u64::from(self.count) + 1 == u64::from(self.number))
    }
}

impl Plan {
    /// The files that belong to `shard`. Those without a checksum belong to none.
    #[must_use]
    pub fn shard(&self, shard: Shard) -> Self {
        let mut part = Self::default();
        // What fits together in the whole does so in a part.
        self.items()
            .iter()
            .filter(|item| shard.has(item))
            .for_each(|item| drop(part.add(item.clone())));
        part
    }
}

impl FromStr for Shard {
    type Err = InvalidShard;

    fn from_str(text: &str) -> Result<Self, InvalidShard> {
        let (number, count) = text.split_once('/').ok_or(InvalidShard)?;
        match (number.trim().parse(), count.trim().parse()) {
            (Ok(0), Ok(count @ 1..)) => Ok(Self {
                number: count,
                count,
            }),
            (Ok(number @ 1..), Ok(count)) if number <= count => Ok(Self { number, count }),
            _ => Err(InvalidShard),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}
