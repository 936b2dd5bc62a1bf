//! Jobs that are cancelled, and the clone as a future.

use std::{
    sync::mpsc::{self, Receiver, Sender},
    task::{Context, Waker},
    time::Duration,
};

use artifact_transfer::{AUTOMATIC_WORKERS, Cancellation};

use crate::*;

const PATIENCE: Duration = Duration::from_secs(60);

/// Runs a closure when the packages begin to be fetched.
struct OnStart<F>(F);

impl<F: Fn() + Send + Sync> Observer for OnStart<F> {
    fn notify(&self, event: Event<'_>) {
        if let Event::Started { .. } = event {
            (self.0)();
        }
    }
}

#[track_caller]
fn assert_interrupted<T: std::fmt::Debug>(outcome: Result<T, Error>) {
    let error = outcome.unwrap_err();
    assert!(
        matches!(
            error,
            Error::Transfer(artifact_transfer::Error::Interrupted)
        ),
        "{error:?}"
    );
}

#[test]
fn the_number_of_workers_is_automatic_by_default() {
    assert_eq!(CloneOptions::default().workers, AUTOMATIC_WORKERS);
}

#[test]
fn a_cancelled_client_neither_solves_nor_clones_nor_indexes() {
    let mut workspace = Workspace::new();
    let entry = workspace.flat_repository("up", &["app"]);
    workspace.write_deb("new", "app", "");
    let cancellation = Cancellation::new();
    workspace.client = workspace.client.with_cancellation(&cancellation);
    let mut mirror = workspace.mirror(&[entry]);
    mirror.requirements = requesting("app");

    cancellation.cancel();

    assert_interrupted(mirror.packages());
    assert_interrupted(mirror.clone_repositories(&CloneOptions::default()));
    assert_interrupted(workspace.create("new", Stamp::default()));
    assert!(!workspace.path("out").exists());
    assert_eq!(workspace.names_in("new"), ["app.deb"]);
}

#[test]
fn a_clone_that_is_cancelled_while_it_fetches_keeps_the_old_indexes() {
    let mut workspace = Workspace::new();
    let options = CloneOptions::default();
    let entry = workspace.flat_repository("up", &["app"]);
    workspace
        .mirror(&[entry])
        .clone_repositories(&options)
        .unwrap();
    let old_release = workspace.text("out/up/Release");
    let entry = workspace.flat_repository("up", &["tool"]);

    let cancellation = Cancellation::new();
    let client = workspace.client.with_cancellation(&cancellation);
    workspace.client = client.with_observer(Arc::new(OnStart(move || cancellation.cancel())));
    let outcome = workspace.mirror(&[entry]).clone_repositories(&options);

    assert_interrupted(outcome);
    assert_eq!(workspace.text("out/up/Release"), old_release);
}

#[test]
fn the_future_of_a_clone_writes_the_mirror() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["app"])]);

    let reports = pollster::block_on(mirror.clone_repositories_async(&CloneOptions::default()));

    assert_eq!(reports.unwrap()[0].repository, "up");
    assert_eq!(
        workspace.text("out/up/Release"),
        workspace.text("up/Release")
    );
}

/// An observer that says when the fetching starts, and holds it up until `resume` is closed.
fn pausing(started: Sender<()>, resume: Receiver<()>) -> Arc<dyn Observer> {
    let resume = Mutex::new(resume);
    Arc::new(OnStart(move || {
        started.send(()).unwrap();
        let _ = resume.lock().unwrap().recv_timeout(PATIENCE);
    }))
}

#[test]
fn dropping_the_future_of_a_clone_cancels_it() {
    let workspace = Workspace::new();
    let entry = workspace.flat_repository("up", &["app"]);
    let (started, has_started) = mpsc::channel();
    let (resume, is_resumed) = mpsc::channel();
    let client = workspace.client.with_observer(pausing(started, is_resumed));
    let mut mirror = Mirror::new(
        Repositories::from_json("test", &json!([entry])).unwrap(),
        &client,
    );
    mirror.destination = Some(workspace.path("out"));
    let options = CloneOptions::default();

    let mut future = Box::pin(mirror.clone_repositories_async(&options));
    assert!(
        future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
            .is_pending()
    );
    has_started.recv_timeout(PATIENCE).unwrap();
    drop(future);
    drop(resume);

    // The channel closes with the last handle on the observer, when the clone's thread is done.
    drop(mirror);
    drop(client);
    assert_eq!(
        has_started.recv_timeout(PATIENCE),
        Err(mpsc::RecvTimeoutError::Disconnected)
    );
    assert!(!workspace.path("out/up/Release").exists());
}
