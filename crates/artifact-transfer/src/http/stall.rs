//! Gives up on a server that has fallen silent.

use std::{pin::pin, time::Duration};

use tokio::time::{Instant, timeout_at};

use super::upload::Upload;
use crate::net::Activity;

/// On a connection that is busy with other responses, one may wait this many times as long.
const PATIENCE_FACTOR_WHILE_BUSY: u32 = 10;

/// Awaits `answer`, which has been waited for since `since`. Returns `None` once the connection has
/// been silent for `patience`, and any upload has stood still for as long.
pub(super) async fn unless_stalled<T>(
    answer: impl Future<Output = T>,
    activity: &Activity,
    since: Instant,
    patience: Duration,
    upload: Option<&Upload<'_>>,
) -> Option<T> {
    let mut answer = pin!(answer);
    let mut deadline = since + patience;

    loop {
        if let Ok(value) = timeout_at(deadline, &mut answer).await {
            return Some(value);
        }

        let while_busy = since + patience * PATIENCE_FACTOR_WHILE_BUSY;
        deadline = (activity.last_heard() + patience).min(while_busy);
        if let Some(upload) = upload {
            deadline = deadline.max(upload.answer_due() + patience);
        }
        if deadline <= Instant::now() {
            return None;
        }
    }
}
