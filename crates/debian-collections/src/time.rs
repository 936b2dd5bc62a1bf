//! The times of a store's history.

use std::{fmt, str::FromStr, time::Duration};

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};
use schemars::JsonSchema;

use crate::Error;

/// A moment, to the microsecond. It is shown as RFC 3339 in UTC.
///
/// It is read from RFC 3339, from a date or time without a zone, which is UTC, and from seconds
/// since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", description = "A time in RFC 3339.", inline)]
pub struct Time(pub(crate) i64);

impl Time {
    /// Returns the time of the system's clock.
    pub fn now() -> Self {
        Self(Timestamp::now().as_microsecond())
    }

    /// Converts from seconds since 1970.
    pub fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1_000_000))
    }

    /// Returns the whole seconds since 1970.
    pub fn seconds(self) -> i64 {
        self.0.div_euclid(1_000_000)
    }

    /// Returns the time that is `age` earlier.
    #[must_use]
    pub fn before(self, age: Duration) -> Self {
        let microseconds = age.as_micros().try_into().unwrap_or(i64::MAX);
        Self(self.0.saturating_sub(microseconds))
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match parse_timestamp(text) {
            Some(time) => Ok(Self(time.as_microsecond())),
            None => Err(Error::malformed(
                text,
                "a time such as 2026-03-01T12:00:00Z, a date, or seconds since 1970",
            )),
        }
    }
}

fn parse_timestamp(text: &str) -> Option<Timestamp> {
    // 20260301 is a day, not a number of seconds.
    if text.len() == "YYYYMMDD".len()
        && let Some(day) = parse_as_utc(text)
    {
        return Some(day);
    }
    parse_seconds(text)
        .or_else(|| text.parse().ok())
        .or_else(|| parse_as_utc(text))
}

/// Reads seconds since 1970, with the optional `@` of `date --date`.
fn parse_seconds(text: &str) -> Option<Timestamp> {
    let seconds: f64 = text.strip_prefix('@').unwrap_or(text).parse().ok()?;
    if !seconds.is_finite() {
        return None;
    }
    Timestamp::from_microsecond((seconds * 1e6).round() as i64).ok()
}

fn parse_as_utc(text: &str) -> Option<Timestamp> {
    let civil: DateTime = text.parse().ok()?;
    TimeZone::UTC.to_timestamp(civil).ok()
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
