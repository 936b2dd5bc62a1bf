//! Reads the values of flags: counts, durations and rates.

use std::time::Duration;

use artifact_transfer::AUTOMATIC_WORKERS;

const MAX_WORKERS: usize = 256;

/// About 30 years.
const MAX_SECONDS: f64 = 1e9;

/// Reads the value of `--jobs`.
///
/// # Errors
///
/// Says what was expected, unless `text` is a number from 1 to 256.
pub fn parse_workers(text: &str) -> Result<usize, String> {
    match text.parse() {
        Ok(count @ 1..=MAX_WORKERS) => Ok(count),
        _ => Err(format!("expected a number from 1 to {MAX_WORKERS}")),
    }
}

/// Reads the value of `--parallel-downloads`, where `auto` is [`AUTOMATIC_WORKERS`].
///
/// # Errors
///
/// Says what was expected, unless `text` is `auto` or a number from 1 to 256.
pub fn parse_downloads(text: &str) -> Result<usize, String> {
    if text == "auto" {
        return Ok(AUTOMATIC_WORKERS);
    }
    parse_workers(text).map_err(|expected| format!("{expected}, or auto"))
}

/// Reads `90`, `90s`, `500ms`, `1.5m`, `2h` or `30d`. A bare number is seconds.
///
/// # Errors
///
/// Says what was expected, for any other text and for a negative or absurdly long duration.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = split_unit(text);
    let unit_in_seconds = match unit {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" => Some(60.0),
        "h" => Some(3600.0),
        "d" => Some(86_400.0),
        _ => None,
    };

    if let Ok(number) = number.parse::<f64>()
        && let Some(unit_in_seconds) = unit_in_seconds
        && (0.0..=MAX_SECONDS).contains(&(number * unit_in_seconds))
    {
        return Ok(Duration::from_secs_f64(number * unit_in_seconds));
    }
    Err("expected a duration such as 90s, 5m, 2h or 30d".to_owned())
}

pub(crate) fn parse_nonzero_duration(text: &str) -> Result<Duration, String> {
    let duration = parse_duration(text)?;
    if duration.is_zero() {
        return Err("expected more than 0".to_owned());
    }
    Ok(duration)
}

/// Reads bytes a second as curl does: `K`, `M` and `G` are powers of 1024, and 0 is no limit.
pub(crate) fn parse_rate(text: &str) -> Result<u64, String> {
    let (number, unit) = split_unit(text);
    let unit_in_bytes: Option<u64> = match unit {
        "" | "b" | "B" => Some(1),
        "k" | "K" => Some(1 << 10),
        "m" | "M" => Some(1 << 20),
        "g" | "G" => Some(1 << 30),
        _ => None,
    };

    if let Ok(number) = number.parse::<f64>()
        && let Some(unit_in_bytes) = unit_in_bytes
        && number >= 0.0
        && number.is_finite()
    {
        // Rounding a tiny rate down would turn it into no limit.
        return Ok((number * unit_in_bytes as f64).ceil() as u64);
    }
    Err("expected bytes a second, such as 500K, 10M or 1G".to_owned())
}

/// Splits `1.5ms` into `1.5` and `ms`.
fn split_unit(text: &str) -> (&str, &str) {
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    text.split_at(number.len())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{parse_duration, parse_rate};

    #[test]
    fn durations_have_units() {
        assert_eq!(parse_duration("90"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("500ms"), Ok(Duration::from_millis(500)));
        assert_eq!(parse_duration("1.5m"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("2h"), Ok(Duration::from_secs(7200)));

        for text in ["-1", "nan", "1e30", "h"] {
            assert!(
                parse_duration(text)
                    .unwrap_err()
                    .starts_with("expected a duration"),
                "{text}"
            );
        }
    }

    #[test]
    fn rates_are_spelled_as_for_curl() {
        assert_eq!(parse_rate("1000"), Ok(1000));
        assert_eq!(parse_rate("200k"), Ok(204_800));
        assert_eq!(parse_rate("1.5M"), Ok(1_572_864));
        assert_eq!(parse_rate("0"), Ok(0));

        for text in ["10Mbit", "-1K", "inf", ""] {
            assert!(
                parse_rate(text).unwrap_err().starts_with("expected bytes"),
                "{text}"
            );
        }
    }
}
