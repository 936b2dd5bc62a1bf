//! Waiting for pipelines: failing registries, cancellation, and the async form.

use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    task::{Context, Waker},
    time::Duration,
};

use artifact_transfer::{Cancellation, Event, Observer};
use oci_attach::{Error, WaitOptions, wait_async};
use oci_registry::Error as RegistryError;
use productmd_model::{Outcome, PipelineOverview, Progress};
use test_server::{Registry, Reply};

use crate::*;

/// Far longer than any step takes. It only keeps a broken test from hanging.
const DEADLINE: Duration = Duration::from_secs(60);

fn quick_polls() -> WaitOptions {
    let mut options = WaitOptions::default();
    options.interval = Duration::from_millis(10);
    options.timeout = Some(DEADLINE);
    options
}

#[derive(Default)]
struct WarningCounter(AtomicUsize);

impl Observer for WarningCounter {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning(_) = event {
            self.0.fetch_add(1, Ordering::SeqCst);
        }
    }
}

/// Waits on a compose whose listings, after the first, run `on_listing` and are refused. Returns the
/// error and the number of warnings.
fn wait_on_failing_registry(
    client: &Client,
    on_listing: impl Fn() + Send + Sync + 'static,
) -> (Error, usize) {
    let registry = Registry::new();
    publish_with_pending_pipeline(&registry.start());
    let listings = AtomicUsize::new(0);
    let server = Server::start(move |request| {
        if request.path.contains("/referrers/") && listings.fetch_add(1, Ordering::SeqCst) > 0 {
            on_listing();
            return Reply::new(400, "");
        }
        registry.answer(request)
    });

    let warnings = Arc::new(WarningCounter::default());
    let registries = registries(&client.with_observer(warnings.clone()));
    let published = PublishedCompose::open(&registries, &reference(&server)).unwrap();
    let error = published
        .wait(&quick_polls(), Timestamp::now(), |_| {})
        .unwrap_err();

    (error, warnings.0.load(Ordering::SeqCst))
}

#[test]
fn the_fifth_failed_poll_in_a_row_ends_the_wait() {
    let (error, warnings) = wait_on_failing_registry(&client(), || {});

    assert!(
        matches!(
            error,
            Error::Registry(RegistryError::Refused { status: 400, .. })
        ),
        "{error:?}"
    );
    assert_eq!(warnings, 4);
}

#[test]
fn a_cancelled_poll_does_not_count_as_a_failed_one() {
    let cancellation = Cancellation::new();
    let client = client().with_cancellation(&cancellation);

    let (error, warnings) = wait_on_failing_registry(&client, move || cancellation.cancel());

    assert!(error.is_interrupted(), "{error:?}");
    assert_eq!(warnings, 0);
}

#[test]
fn a_cancelled_pause_ends_the_wait_without_another_poll() {
    let registry = Registry::new();
    publish_with_pending_pipeline(&registry.start());
    let server = registry.start();
    let cancellation = Cancellation::new();
    let registries = registries(&client().with_cancellation(&cancellation));
    let published = PublishedCompose::open(&registries, &reference(&server)).unwrap();

    let result = published.wait(&WaitOptions::default(), Timestamp::now(), |_| {
        cancellation.cancel()
    });

    assert!(result.unwrap_err().is_interrupted());
    let requests = server.requests();
    let polls = requests
        .iter()
        .filter(|request| request.path.contains("/referrers/"));
    assert_eq!(polls.count(), 1);
}

#[test]
fn the_async_wait_sees_a_pipeline_finish() {
    let server = Registry::new().start();
    let published = publish_with_pending_pipeline(&server);
    let finish_pipeline = move |overview: &PipelineOverview| {
        if overview.outcome == Outcome::Unfinished {
            published
                .report("cloud", Progress::Complete, Timestamp::now(), |_| {})
                .unwrap();
        }
    };

    let overview = pollster::block_on(wait_async(
        &reference(&server),
        &registry_options(),
        &quick_polls(),
        Timestamp::now(),
        finish_pipeline,
        &client(),
    ));

    assert_eq!(overview.unwrap().outcome, Outcome::Complete);
}

#[test]
fn dropping_the_future_ends_the_wait_and_leaves_the_client_usable() {
    let server = Registry::new().start();
    publish_with_pending_pipeline(&server);
    let client = client();
    let reference = reference(&server);
    let registry = registry_options();
    let options = WaitOptions::default();
    let (sender, changes) = mpsc::channel();
    let on_change = move |_: &PipelineOverview| sender.send(()).unwrap();

    {
        let waiting = pin!(wait_async(
            &reference,
            &registry,
            &options,
            Timestamp::now(),
            on_change,
            &client
        ));
        let progress = waiting.poll(&mut Context::from_waker(Waker::noop()));
        assert!(progress.is_pending());
        changes.recv_timeout(DEADLINE).unwrap();
    }

    // The waiting thread owns the sender, so the channel closes when that thread stops.
    assert_eq!(
        changes.recv_timeout(DEADLINE),
        Err(RecvTimeoutError::Disconnected)
    );
    client.check_cancelled().unwrap();
}
