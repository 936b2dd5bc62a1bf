//! Gives up on a server that has fallen silent.

use std::{pin::pin, sync::Mutex, time::Duration};

use tokio::time::{Instant, timeout_at};

use crate::{net::Activity, parallel::lock};

/// On a connection that is busy with other responses, one may wait this many times as long.
const PATIENCE_FACTOR_WHILE_BUSY: u32 = 10;

/// Awaits `answer`, which has been waited for since `since`. Returns `None` once the connection has
/// been silent for `patience`, and for as long past `answer_due`, which an upload moves on.
pub(super) async fn unless_stalled<T>(
    answer: impl Future<Output = T>,
    activity: &Activity,
    since: Instant,
    patience: Duration,
    answer_due: Option<&Mutex<Instant>>,
) -> Option<T> {
    let mut answer = pin!(answer);
    let mut deadline = since + patience;

    loop {
        if let Ok(value) = timeout_at(deadline, &mut answer).await {
            return Some(value);
        }

        let while_busy = since + patience * PATIENCE_FACTOR_WHILE_BUSY;
        deadline = (activity.last_heard() + patience).min(while_busy);
        if let Some(answer_due) = answer_due {
            deadline = deadline.max(*lock(answer_due) + patience);
        }
        if deadline <= Instant::now() {
            return None;
        }
    }
}
