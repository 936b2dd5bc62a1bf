//! Waits out the rate limit of a [`Service`], and passes on what the service says.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::response::Response;
use crate::{Service, error::is_transient_status, job::Job, net::Host};

/// How long a server may refuse every request. Most limits are counted by the minute.
const MAX_TIME_REFUSED: Duration = Duration::from_secs(300);

/// The same for a server that has never taken a request, which is more likely a ban.
const MAX_TIME_REFUSED_FROM_THE_START: Duration = Duration::from_secs(30);

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(8);

const MAX_WARNING_CHARS: usize = 300;

/// Warns with the `Warning` header of `response`, and with its body if the server is busy.
pub(super) async fn pass_on_words(job: &Job, service: &Service, response: &mut Response) {
    let server = response.url().authority().to_owned();
    let warn = |warning: String| {
        if service.is_new_warning(&warning) {
            job.warn(warning);
        }
    };

    for header in response.headers_named("warning") {
        warn(format!("{server} warns: {}", warning_text(header)));
    }

    let status = response.status();
    if is_transient_status(status) {
        let words = service.describe_body(&response.read_short_body().await);
        if !words.is_empty() {
            warn(format!("{server} answers {status}: {words}"));
        } else if status == 429 {
            warn(format!("{server} answers 429: it limits the rate"));
        }
    }
}

/// Takes the text out of a header such as `299 - "This API is deprecated"`.
fn warning_text(header: &str) -> String {
    let text = match header.split_once('"') {
        Some((_code_and_agent, quoted)) => quoted.strip_suffix('"').unwrap_or(quoted),
        None => header,
    };
    let unescaped = text.replace("\\\"", "\"");
    unescaped.chars().take(MAX_WARNING_CHARS).collect()
}

/// The pauses of one request that is answered with 429.
pub(super) struct RateLimitWait {
    next_pause: Duration,
}

impl RateLimitWait {
    pub(super) fn new() -> Self {
        Self {
            next_pause: FIRST_PAUSE,
        }
    }

    /// Pauses if `response` is a rate limit that is worth waiting for, and tells whether it did.
    pub(super) async fn pause_after(&mut self, job: &Job, response: &Response) -> bool {
        if response.status() != 429 || job.options().retries == 0 {
            return false;
        }
        let retry_after = response.retry_after().unwrap_or_default();
        if !Host::is_worth_waiting(retry_after) {
            return false;
        }

        // The time is the server's and not this request's, so that all requests give up together.
        let host = job.host(response.url());
        let limit = if host.has_ever_served() {
            MAX_TIME_REFUSED
        } else {
            MAX_TIME_REFUSED_FROM_THE_START
        };
        if host.note_rate_limit(Instant::now()) > limit {
            return false;
        }

        let pause = self.next_pause.mul_f32(1.0 + fastrand::f32() / 4.0);
        self.next_pause = (self.next_pause * 2).min(MAX_PAUSE);
        sleep(pause.max(retry_after)).await;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::warning_text;

    #[test]
    fn a_warning_loses_its_code_and_quotes() {
        assert_eq!(warning_text(r#"299 - "a \"b\", c""#), r#"a "b", c"#);
        assert_eq!(warning_text("bare words"), "bare words");
    }
}
