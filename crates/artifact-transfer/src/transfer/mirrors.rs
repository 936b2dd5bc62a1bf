//! Picks the place that a file is asked for next, and remembers how each place has failed it.
//!
//! A file waits at all its servers at once, and goes to the first that has room. A quick server has
//! room more often, so it gets more files, and no speed needs to be estimated.

use std::{sync::Arc, time::Duration};

use futures_util::future::select_all;
use tokio::time::{Instant, sleep_until};
use url::Url;

use super::retry::Retry;
use crate::{
    Error, Event, Request, Source,
    job::{Job, off_runtime},
    net::{Host, Permit, Priority},
    source::Kind,
};

/// A request for the file at one server.
#[derive(Clone)]
pub(super) struct Remote {
    /// Its position among the file's mirrors.
    pub(super) index: usize,
    pub(super) request: Arc<Request>,
    pub(super) host: Arc<Host>,
    /// The end of the pause after its last failure.
    ready_at: Option<Instant>,
}

impl Remote {
    /// Whether a redirect has led from this server to `url`.
    pub(super) fn has_redirected_to(&self, url: &Url) -> bool {
        let asked = &self.request.url;
        url.host() != asked.host() || url.port() != asked.port()
    }

    /// Whether `error` is the answer of another server, which this one redirected to.
    pub(super) fn is_failure_behind_redirect(&self, error: &Error) -> bool {
        let (Error::Status { url, .. } | Error::Protocol { url, .. } | Error::WebPage { url }) =
            error
        else {
            return false;
        };
        Url::parse(url).is_ok_and(|url| self.has_redirected_to(&url))
    }

    /// Waits out the pause, and then for room at the server.
    async fn turn(&self, priority: Priority) -> Option<Permit> {
        if let Some(ready_at) = self.ready_at {
            sleep_until(ready_at).await;
        }
        // An authorizer may need the server itself, so such a request takes its permit later.
        if self.request.authorizer.is_some() {
            return None;
        }
        Some(self.host.permit(priority).await)
    }

    /// Lower is better. A request with an authorizer cannot tell when its server has room, so it
    /// would win every race; it is used only when no plain mirror is fit.
    fn rank(&self) -> u8 {
        match (self.host.is_benched(), &self.request.authorizer) {
            (false, None) => 0,
            (false, Some(_)) => 1,
            (true, _) => 2,
        }
    }
}

/// Waits for the first of `remotes` that has room. There must be at least one.
pub(super) async fn first_free(remotes: &[Remote], priority: Priority) -> (Remote, Option<Permit>) {
    if let [only] = remotes {
        return (only.clone(), only.turn(priority).await);
    }

    loop {
        let mut ranked: Vec<(u8, &Remote)> = remotes
            .iter()
            .map(|remote| (remote.rank(), remote))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        let (best_rank, _) = ranked[0];
        ranked.retain(|(rank, _)| *rank == best_rank);

        let turns = ranked
            .iter()
            .map(|(_, remote)| Box::pin(remote.turn(priority)));
        let (permit, position, _) = select_all(turns).await;

        // The server may have been benched while this file was in its queue.
        let (_, winner) = ranked[position];
        if winner.rank() <= best_rank {
            return (winner.clone(), permit);
        }
    }
}

/// Where the next try goes.
pub(super) enum Pick {
    Local {
        index: usize,
        source: Source,
    },
    Remote {
        remote: Remote,
        permit: Option<Permit>,
    },
}

/// What a failed try says about the place that it went to.
pub(super) struct FailedTry {
    pub(super) error: Error,
    /// Whether the download has got further than ever before.
    pub(super) made_progress: bool,
    /// Whether the answer came from a server that a redirect led to.
    pub(super) was_redirected: bool,
}

struct Mirror {
    state: State,
    retry: Retry,
    /// How many wrong or absent files it has been forgiven.
    extra_chances_used: u32,
}

enum State {
    Unresolved(Source),
    Local(Source),
    Remote(Remote),
    Failed(Error),
}

/// The places that one file may come from. The first is its origin.
pub(super) struct Mirrors<'a> {
    job: &'a Job,
    mirrors: Vec<Mirror>,
    has_checksum: bool,
}

impl<'a> Mirrors<'a> {
    pub(super) fn new(job: &'a Job, sources: &[Source], has_checksum: bool) -> Self {
        let mut mirrors = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            mirrors.push(Mirror {
                state: state_of(job, index, source),
                retry: Retry::new(),
                extra_chances_used: 0,
            });
        }
        Self {
            job,
            mirrors,
            has_checksum,
        }
    }

    /// The servers that have not failed for good.
    pub(super) fn remotes(&self) -> Vec<Remote> {
        let mut remotes = Vec::new();
        for mirror in &self.mirrors {
            if let State::Remote(remote) = &mirror.state {
                remotes.push(remote.clone());
            }
        }
        remotes
    }

    /// Whether more than one place is left.
    pub(super) fn has_choice(&self) -> bool {
        let left = self
            .mirrors
            .iter()
            .filter(|mirror| !matches!(mirror.state, State::Failed(_)));
        left.count() > 1
    }

    /// Waits until some place can be asked. When all have failed, it returns the origin's error.
    pub(super) async fn pick(&mut self, priority: Priority) -> Result<Pick, Error> {
        loop {
            for (index, mirror) in self.mirrors.iter().enumerate() {
                if let State::Local(source) = &mirror.state {
                    return Ok(Pick::Local {
                        index,
                        source: source.clone(),
                    });
                }
            }

            // Resolving may fetch a whole archive, so it waits until no other server is fit.
            let remotes = self.remotes();
            let has_fit_remote = remotes.iter().any(|remote| !remote.host.is_benched());
            if !has_fit_remote && self.resolve_next().await {
                continue;
            }

            if remotes.is_empty() {
                return Err(self.take_origin_error());
            }
            let (remote, permit) = first_free(&remotes, priority).await;
            return Ok(Pick::Remote { remote, permit });
        }
    }

    /// Resolves the first deferred source, and tells whether there was one.
    async fn resolve_next(&mut self) -> bool {
        for (index, mirror) in self.mirrors.iter_mut().enumerate() {
            let State::Unresolved(Source(Kind::Deferred(deferred))) = &mirror.state else {
                continue;
            };
            let deferred = deferred.clone();
            let resolved = if deferred.may_block {
                off_runtime(move || (deferred.resolve)()).await
            } else {
                (deferred.resolve)()
            };
            mirror.state = match resolved {
                Ok(source) => state_of(self.job, index, &source),
                Err(error) => State::Failed(error),
            };
            return true;
        }
        false
    }

    fn take_origin_error(&mut self) -> Error {
        match self.mirrors.swap_remove(0).state {
            State::Failed(error) => error,
            _ => Error::Setup("the file has no source left".to_owned()),
        }
    }

    pub(super) fn note_success(&self, index: usize) {
        if self.mirrors.len() > 1
            && let State::Remote(remote) = &self.mirrors[index].state
        {
            remote.host.note_hit();
        }
    }

    /// Lets the other mirrors have the next try, since the connection to this one crawled.
    pub(super) fn note_crawl(&mut self, index: usize) {
        const HEAD_START_OF_OTHERS: Duration = Duration::from_secs(5);

        if self.has_choice()
            && let State::Remote(remote) = &mut self.mirrors[index].state
        {
            remote.host.note_miss();
            remote.ready_at = Some(Instant::now() + HEAD_START_OF_OTHERS);
        }
    }

    /// Plans the next try at the place that failed, or gives that place up.
    pub(super) fn note_failure(&mut self, index: usize, failed: FailedTry) {
        let has_choice = self.has_choice();
        let pause = self.pause_after(index, &failed, has_choice);
        let error = failed.error;

        let state = &mut self.mirrors[index].state;
        let State::Remote(remote) = state else {
            *state = State::Failed(error);
            return;
        };

        // A busy mirror is slowed down by its limiter, and is as good as any.
        let is_busy = matches!(error, Error::Status { .. }) && error.is_overload();
        if has_choice && !is_busy && remote.host.note_miss() {
            let origin = remote.host.origin();
            self.job.warn(format_args!(
                "{error}; what {origin} cannot deliver is taken from the other mirrors"
            ));
        }

        let Some(delay) = pause else {
            // Most composes lack a dozen optional files, which is no news.
            if !error.means_absent() {
                tracing::info!(%error, "giving this source up");
            }
            *state = State::Failed(error);
            return;
        };
        tracing::info!(%error, ?delay, "trying again");
        if !delay.is_zero() {
            remote.ready_at = Some(Instant::now() + delay);
            if !has_choice {
                self.job.notify(Event::Retrying {
                    error: &error,
                    delay,
                });
            }
        }
    }

    fn pause_after(
        &mut self,
        index: usize,
        failed: &FailedTry,
        has_choice: bool,
    ) -> Option<Duration> {
        let mirror = &mut self.mirrors[index];
        let State::Remote(_) = mirror.state else {
            return None;
        };

        if failed.made_progress {
            mirror.retry.reset();
        }
        if failed.error.transient_url().is_some() {
            return mirror.retry.pause_after(self.job, &failed.error);
        }

        let retries = self.job.options().retries;
        let extra_chances = if failed.was_redirected && self.has_checksum {
            // A redirector picks another mirror each time, and signs a fresh URL.
            retries
        } else if failed.error.is_mismatch() && (!has_choice || index == 0) {
            // The bytes may have been damaged on the way, or have come from a stale cache.
            retries.min(1)
        } else {
            0
        };
        if mirror.extra_chances_used >= extra_chances {
            return None;
        }

        mirror.extra_chances_used += 1;
        // The pause lets the other mirrors go first.
        Some(if has_choice {
            Duration::from_millis(500)
        } else {
            Duration::ZERO
        })
    }
}

fn state_of(job: &Job, index: usize, source: &Source) -> State {
    let request = match &source.0 {
        Kind::Path(_) | Kind::Bytes(_) | Kind::Part(_) => return State::Local(source.clone()),
        Kind::Deferred(_) => return State::Unresolved(source.clone()),
        // Only a deferred source can resolve to this, and it stands for one place.
        Kind::Mirrored(all) => return state_of(job, index, &all[0]),
        Kind::Request(request) => request.clone(),
        Kind::Url(url) => match Request::new("GET", url) {
            Ok(request) => Arc::new(request),
            Err(error) => return State::Failed(error),
        },
    };

    let host = job.host(&request.url);
    State::Remote(Remote {
        index,
        request,
        host,
        ready_at: None,
    })
}
