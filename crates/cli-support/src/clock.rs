//! The time that reproducible output is stamped with.

use crate::UsageError;

/// The last second of the year 9998, which every date format here can still write.
const LATEST: i64 = 253_370_764_799;

/// The seconds since 1970 that stand in for the clock, if `SOURCE_DATE_EPOCH` is set.
///
/// # Errors
///
/// Fails if the variable holds anything but such a number.
pub fn source_date_epoch() -> Result<Option<i64>, UsageError> {
    let text = std::env::var("SOURCE_DATE_EPOCH").unwrap_or_default();
    if text.is_empty() {
        return Ok(None);
    }

    match text.trim().parse() {
        Ok(seconds @ 0..=LATEST) => Ok(Some(seconds)),
        _ => Err(UsageError::new(format_args!(
            "SOURCE_DATE_EPOCH: found {text:?}, expected seconds since 1970"
        ))),
    }
}
