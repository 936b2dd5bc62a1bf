//! Dates a `Release`, and tells when apt will ignore or refuse it for that.

use std::{fs, path::Path};

use apt_format::Release;
use jiff::{Timestamp, fmt::rfc2822::DateTimePrinter};

use super::PublishOptions;
use crate::{
    Collection, Error, Time,
    collection::{parse_release_date, validity_seconds},
};

/// apt's default for `Acquire::Max-FutureTime`, in seconds.
const MAX_FUTURE_TIME: i64 = 10;

pub(super) struct Dates {
    /// In seconds since 1970.
    pub(super) date: i64,
    pub(super) valid_until: Option<String>,
    pub(super) warnings: Vec<String>,
}

impl Dates {
    pub(super) fn choose(
        suite: &Collection,
        last_change: Time,
        output: &Path,
        options: &PublishOptions,
    ) -> Result<Self, Error> {
        let name = suite.name.name();
        let now = Time::now().seconds();
        let is_future = |date: i64| date > now + MAX_FUTURE_TIME;
        // No client has taken a Release from the future, so that one sets no lower bound.
        let published = published_date(output, name).filter(|date| !is_future(*date));

        // Where it can, the date comes from the state, so that one state gives the same bytes.
        let mut date = last_change.seconds();
        if suite.data.valid_for.is_some() || is_future(date) {
            date = now;
        }
        if let Some(stated) = options.date {
            date = stated.seconds();
        } else if options.at.is_none() {
            date = date.max(published.unwrap_or(date));
        }

        let mut valid_until = suite.data.release_field("Valid-Until").map(str::to_owned);
        let mut renewed = None;
        if let Some(valid_for) = &suite.data.valid_for {
            renewed = Some(format_date(
                date.saturating_add(validity_seconds(valid_for)?),
            )?);
            valid_until.clone_from(&renewed);
        }

        let mut warnings = Vec::new();
        let shown = format_date(date)?;
        if is_future(date) {
            warnings.push(format!(
                "the Release of {name} is dated {shown}, in the future, and apt refuses it until then; check SOURCE_DATE_EPOCH"
            ));
        }
        if let Some(published) = published
            && date < published
        {
            let cure = match options.date {
                Some(_) => "publish without SOURCE_DATE_EPOCH",
                None => "restore that state, and publish the present one",
            };
            warnings.push(format!(
                "the Release of {name} is dated {shown}, so apt ignores it where it has the one of {}; {cure}",
                format_date(published)?
            ));
        }
        if let Some(until) = &valid_until
            && parse_release_date(until).is_some_and(|until| until <= now)
        {
            warnings.push(format!(
                "the Valid-Until of {name}, {until}, has passed, so apt refuses its Release; \
                 valid_for in the suite's data renews it from the date of each publish"
            ));
        }
        if let Some(key) = &options.key {
            for fingerprint in key.expired_by(date, now) {
                warnings.push(format!(
                    "the key {fingerprint} has expired or cannot sign, so apt refuses {name} where \
                     it trusts no other; extend or replace the key"
                ));
            }
        }

        Ok(Self {
            date,
            valid_until: renewed,
            warnings,
        })
    }
}

fn published_date(output: &Path, suite: &str) -> Option<i64> {
    let text = fs::read_to_string(output.join(format!("dists/{suite}/Release"))).ok()?;
    parse_release_date(Release::parse(&text).ok()?.get("Date")?)
}

fn format_date(seconds: i64) -> Result<String, Error> {
    let cannot_date = |error| Error::cannot("date the suite", error);
    let time = Timestamp::from_second(seconds).map_err(cannot_date)?;
    DateTimePrinter::new()
        .timestamp_to_rfc9110_string(&time)
        .map_err(cannot_date)
}
