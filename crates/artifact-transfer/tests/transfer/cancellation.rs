//! Stopping a job, from a thread or by dropping a future.

use std::{fs, pin::pin, sync::Arc, thread};

use artifact_transfer::{
    Cancellation, Error, FillOptions, Item, OutputTree, STAGING_FOLDER, Source,
};
use artifact_types::RelativePath;
use futures_util::FutureExt;
use tempfile::tempdir;
use test_server::{Reply, Server};

use crate::fixtures::{
    Recorder, client, complete, content, exactly, names_in, open_tree, plan_of, ranges_asked,
    read_unchecked, wait_until,
};

/// Its first answer stops after 60,000 bytes.
fn stalling_server() -> Server {
    Server::start(|request| match request.repeat {
        0 => Reply::file(request, &content()).stall_after(60_000),
        _ => Reply::file(request, &content()),
    })
}

fn served(server: &Server) -> Item {
    Item::new(
        "file".parse().unwrap(),
        Source::url(server.url("file")),
        exactly(&content()),
    )
}

#[test]
fn a_cancelled_fill_cannot_be_committed_and_is_resumed() {
    let server = stalling_server();
    let plan = plan_of([served(&server)]);
    let output = tempdir().unwrap();
    let recorder = Arc::new(Recorder::default());
    let cancellation = Cancellation::new();
    let cancellable = client()
        .with_observer(recorder.clone())
        .with_cancellation(&cancellation);

    let mut tree = open_tree(output.path(), &cancellable);
    tree.stage::<Error>(&"index".parse().unwrap(), |_| Ok(()))
        .unwrap();
    let filled = thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| recorder.record().furthest == 60_000);
            cancellation.cancel();
        });
        tree.fill_all(&plan, &FillOptions::default())
    });

    assert!(matches!(filled, Err(Error::Interrupted)));
    assert!(matches!(tree.commit(), Err(Error::Interrupted)));
    assert_eq!(names_in(output.path()), [STAGING_FOLDER]);

    complete(output.path(), &client(), &plan, &FillOptions::default()).unwrap();
    assert_eq!(ranges_asked(&server), ["all", "bytes=60000-"]);
    assert_eq!(fs::read(output.path().join("file")).unwrap(), content());
}

#[test]
fn a_wait_for_a_lock_can_be_cancelled() {
    let output = tempdir().unwrap();
    let _holder = open_tree(output.path(), &client());
    let recorder = Arc::new(Recorder::default());
    let cancellation = Cancellation::new();
    let cancellable = client()
        .with_observer(recorder.clone())
        .with_cancellation(&cancellation);

    let opened = thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| recorder.record().has_waited);
            cancellation.cancel();
        });
        OutputTree::open(output.path(), &RelativePath::root(), &cancellable)
    });

    assert!(matches!(opened, Err(Error::Interrupted)));
}

#[test]
fn a_pause_between_tries_can_be_cancelled_and_other_jobs_go_on() {
    let busy = Server::start(|_| Reply::new(429, "").header("retry-after", "250"));
    let healthy = Server::start(|_| Reply::new(200, "x"));
    let recorder = Arc::new(Recorder::default());
    let cancellation = Cancellation::new();
    let shared = client();
    let cancellable = shared
        .with_observer(recorder.clone())
        .with_cancellation(&cancellation);

    let read = thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| !recorder.record().pauses.is_empty());
            cancellation.cancel();
        });
        read_unchecked(&cancellable, &busy.url("file"))
    });

    assert!(matches!(read, Err(Error::Interrupted)));
    assert_eq!(read_unchecked(&shared, &healthy.url("file")).unwrap(), b"x");
}

#[test]
fn dropping_a_future_cancels_its_work_and_frees_the_tree() {
    let server = stalling_server();
    let plan = plan_of([served(&server)]);
    let output = tempdir().unwrap();
    let recorder = Arc::new(Recorder::default());
    let client = client().with_observer(recorder.clone());

    {
        let path = output.path().to_owned();
        let running = pin!(client.run_async(move |client| complete(
            &path,
            client,
            &plan,
            &FillOptions::default()
        )));
        assert!(running.now_or_never().is_none());
        wait_until(|| recorder.record().furthest == 60_000);
    }

    // This waits for the lock of the dropped run.
    let _tree = open_tree(output.path(), &client);
    assert_eq!(recorder.record().outcomes, ["file: Failed(Interrupted)"]);
    assert_eq!(names_in(output.path()), [STAGING_FOLDER]);
}

#[test]
fn an_async_read_can_be_spawned_on_the_callers_runtime() {
    let server = Server::start(|request| Reply::file(request, &content()));
    let source = Source::url(server.url("file"));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();

    let task =
        runtime.spawn(async move { client().read_async(&source, &exactly(&content())).await });

    assert_eq!(runtime.block_on(task).unwrap().unwrap(), content());
}
