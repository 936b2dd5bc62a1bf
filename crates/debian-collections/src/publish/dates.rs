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

        let mut dates = Self {
            date,
            valid_until: None,
            warnings: Vec::new(),
        };
        if let Some(valid_for) = &suite.data.valid_for {
            let end = date.saturating_add(validity_seconds(valid_for)?);
            dates.valid_until = Some(format_date(end)?);
        }

        if is_future(date) {
            dates.warnings.push(format!(
                "the Release of {name} is dated {}, in the future, and apt refuses it until then; \
                 check SOURCE_DATE_EPOCH",
                format_date(date)?
            ));
        }
        if let Some(published) = published {
            dates.warn_if_before(published, name, options)?;
        }
        dates.warn_of_expiry(suite, options, now);
        Ok(dates)
    }

    fn warn_if_before(
        &mut self,
        published: i64,
        suite: &str,
        options: &PublishOptions,
    ) -> Result<(), Error> {
        if self.date >= published {
            return Ok(());
        }

        let cure = match options.date {
            Some(_) => "publish without SOURCE_DATE_EPOCH",
            None => "restore that state, and publish the present one",
        };
        let new = format_date(self.date)?;
        let old = format_date(published)?;
        self.warnings.push(format!(
            "the Release of {suite} is dated {new}, so apt ignores it where it has the one of \
             {old}; {cure}"
        ));
        Ok(())
    }

    fn warn_of_expiry(&mut self, suite: &Collection, options: &PublishOptions, now: i64) {
        let name = suite.name.name();
        let stated = suite.data.release_field("Valid-Until");

        if let Some(until) = self.valid_until.as_deref().or(stated)
            && parse_release_date(until).is_some_and(|until| until <= now)
        {
            self.warnings.push(format!(
                "the Valid-Until of {name}, {until}, has passed, so apt refuses its Release; \
                 valid_for in the suite's data renews it from the date of each publish"
            ));
        }
        if let Some(key) = &options.key {
            for fingerprint in key.expired_by(self.date, now) {
                self.warnings.push(format!(
                    "the key {fingerprint} has expired or cannot sign, so apt refuses {name} where \
                     it trusts no other; extend or replace the key"
                ));
            }
        }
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
