use std::{fmt, str::FromStr, time::Duration};

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use crate::Error;

/// A moment, to the microsecond. It is shown as RFC 3339 in UTC.
///
/// It is read from RFC 3339, from a date or time without a zone, which is UTC, and from seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", description = "A time in RFC 3339.", inline)]
pub struct Time(pub(crate) i64);

impl Time {
    /// The clock's time.
    pub fn now() -> Self {
        Self(Timestamp::now().as_microsecond())
    }

    /// So many seconds after 1970.
    pub fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1_000_000))
    }

    /// The whole seconds since 1970.
    pub fn seconds(self) -> i64 {
        self.0.div_euclid(1_000_000)
    }

    /// The moment that is `age` earlier.
    #[must_use]
    pub fn before(self, age: Duration) -> Self {
        Self(
            self.0
                .saturating_sub(age.as_micros().try_into().unwrap_or(i64::MAX)),
        )
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let from_number = || {
            let seconds: f64 = text.strip_prefix('@').unwrap_or(text).parse().ok()?;
            Timestamp::from_microsecond((seconds * 1e6).round() as i64)
                .ok()
                .filter(|_| seconds.is_finite())
        };
        let without_zone = || {
            TimeZone::UTC
                .to_timestamp(text.parse::<DateTime>().ok()?)
                .ok()
        };
        // 20260301 is a day, not a moment in 1970.
        let compact_date = without_zone().filter(|_| text.len() == 8);
        let time = compact_date
            .or_else(from_number)
            .or_else(|| text.parse().ok())
            .or_else(without_zone);
        time.map(|time| Self(time.as_microsecond())).ok_or_else(|| {
            Error::malformed(
                text,
                "a time such as 2026-03-01T12:00:00Z, a date, or seconds since 1970",
            )
        })
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:.6}",
            Timestamp::from_microsecond(self.0).unwrap_or(Timestamp::MAX)
        )
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
