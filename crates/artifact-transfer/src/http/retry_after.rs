//! Reads from a response's headers how long its server wants to be left alone.

use std::time::{Duration, SystemTime};

use http::HeaderMap;

/// The wait that the server asks for, in seconds, as a date, or as the end of a used-up quota.
pub(super) fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let moment = match text_of(headers, "retry-after") {
        Some(text) => match text.parse() {
            Ok(seconds) => return Some(Duration::from_secs(seconds)),
            Err(_) => httpdate::parse_http_date(text).ok()?,
        },
        None => quota_renewal(headers)?,
    };

    // A moment in the past may come from a wrong clock, so it says nothing.
    moment.duration_since(now).ok()
}

/// GitHub and others state in every reply when the quota is renewed. That is a reason to wait only
/// if the quota is used up.
pub(super) fn quota_renewal(headers: &HeaderMap) -> Option<SystemTime> {
    if text_of(headers, "x-ratelimit-remaining")? != "0" {
        return None;
    }
    let seconds = text_of(headers, "x-ratelimit-reset")?.parse().ok()?;
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

fn text_of<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, SystemTime};

    use http::HeaderMap;

    use super::retry_after;

    /// The wait in seconds, 100 seconds after 1970 began.
    fn wait_for(pairs: &[(&'static str, &str)]) -> Option<u64> {
        let mut headers = HeaderMap::new();
        for (name, value) in pairs {
            headers.insert(*name, value.parse().unwrap());
        }
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(100);
        retry_after(&headers, now).map(|wait| wait.as_secs())
    }

    #[test]
    fn a_wait_is_stated_in_seconds_or_as_a_date() {
        let ahead = "Thu, 01 Jan 1970 00:02:00 GMT";
        let past = "Thu, 01 Jan 1970 00:01:00 GMT";

        assert_eq!(wait_for(&[("retry-after", " 7")]), Some(7));
        assert_eq!(wait_for(&[("retry-after", ahead)]), Some(20));
        assert_eq!(wait_for(&[("retry-after", past)]), None);
        assert_eq!(wait_for(&[("retry-after", "soon")]), None);
    }

    #[test]
    fn only_a_used_up_quota_is_waited_for() {
        let reset = ("x-ratelimit-reset", "130");

        assert_eq!(wait_for(&[("x-ratelimit-remaining", "0"), reset]), Some(30));
        assert_eq!(wait_for(&[("x-ratelimit-remaining", "1"), reset]), None);
    }
}
