//! A large file over several connections.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use artifact_transfer::{
    Cancellation, Client, Error, Expected, FillOptions, Item, STAGING_FOLDER, Source,
};
use tempfile::tempdir;
use test_server::{Reply, Request, Server};

use crate::fixtures::{
    Recorder, client, client_with, complete, content_of_size, exactly, fill_options, names_in,
    numbered_files, plan_of, ranges_asked, wait_until,
};

const SIZE: usize = 24 << 20;

/// At this pace the file takes long enough to be split, and a test that fails to split it still ends.
const BYTES_A_SECOND: usize = 8 << 20;

static IMAGE: LazyLock<Vec<u8>> = LazyLock::new(|| content_of_size(SIZE));
static EXPECTED: LazyLock<Expected> = LazyLock::new(|| exactly(&IMAGE));

fn serve(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Server {
    Server::start(move |request| answer(request).paced(BYTES_A_SECOND))
}

fn serve_image() -> Server {
    serve(|request| Reply::file(request, &IMAGE))
}

fn fetch_into(
    output: &Path,
    client: &Client,
    source: Source,
    options: &FillOptions,
) -> Result<(), Error> {
    let plan = plan_of([Item::new(
        "image".parse().unwrap(),
        source,
        EXPECTED.clone(),
    )]);
    complete(output, client, &plan, options)?;

    assert!(fs::read(output.join("image")).unwrap() == *IMAGE);
    assert_eq!(names_in(output), ["image"]);
    Ok(())
}

fn fetch(source: Source) -> Result<(), Error> {
    fetch_into(
        tempdir().unwrap().path(),
        &client(),
        source,
        &FillOptions::default(),
    )
}

fn image_at(server: &Server) -> Source {
    Source::url(server.url("image"))
}

fn connection_count(server: &Server) -> usize {
    let connections: BTreeSet<usize> = server
        .requests()
        .iter()
        .map(|request| request.connection)
        .collect();
    connections.len()
}

#[test]
fn a_large_file_on_slow_connections_is_fetched_over_several() {
    let server = serve_image();

    fetch(image_at(&server)).unwrap();

    assert!(
        connection_count(&server) >= 4,
        "{:?}",
        ranges_asked(&server)
    );
    assert_eq!(
        ranges_asked(&server)
            .iter()
            .filter(|range| *range == "all")
            .count(),
        1
    );
}

#[test]
fn a_large_file_is_split_also_while_many_small_ones_wait() {
    let is_split = AtomicBool::new(false);
    let server = Server::start(move |request| {
        if request.path == "image" {
            is_split.fetch_or(request.header("range").is_some(), Ordering::Relaxed);
            return Reply::file(request, &IMAGE).paced(BYTES_A_SECOND);
        }

        // At this pace the small files outlast the image, so some wait when it is to be split.
        if !is_split.load(Ordering::Relaxed) {
            thread::sleep(Duration::from_millis(50));
        }
        Reply::new(200, request.path.as_str())
    });
    let mut plan = numbered_files(&Source::url(server.url("")), 400);
    plan.add(Item::new(
        "image".parse().unwrap(),
        image_at(&server),
        EXPECTED.clone(),
    ))
    .unwrap();

    let options = FillOptions::default().with_workers(4);
    complete(tempdir().unwrap().path(), &client(), &plan, &options).unwrap();

    let requests = server.requests();
    let first_range = requests
        .iter()
        .position(|request| request.header("range").is_some());
    assert!(first_range.unwrap() < 350, "{first_range:?}");
}

#[test]
fn one_worker_means_one_connection() {
    let server = serve_image();
    let options = fill_options(|options| options.workers = 1);

    fetch_into(
        tempdir().unwrap().path(),
        &client(),
        image_at(&server),
        &options,
    )
    .unwrap();

    assert_eq!(ranges_asked(&server), ["all"]);
}

#[test]
fn a_server_may_cap_ranges() {
    let server = serve(|request| Reply::file_in_capped_ranges(request, &IMAGE, 1 << 20));

    fetch(image_at(&server)).unwrap();

    assert!(server.requests().len() > 10);
}

#[test]
fn a_server_may_ignore_or_refuse_ranges() {
    let ignoring = serve(|_| Reply::new(200, IMAGE.clone()));
    let refusing = serve(|request| match request.header("range") {
        Some(_) => Reply::new(501, ""),
        None => Reply::new(200, IMAGE.clone()),
    });

    for server in [ignoring, refusing] {
        fetch(image_at(&server)).unwrap();

        assert!(
            (2..=17).contains(&server.requests().len()),
            "{:?}",
            ranges_asked(&server)
        );
    }
}

#[test]
fn ranges_that_are_cut_or_refused_are_fetched_again() {
    let server = serve(|request| match request.repeat % 4 {
        1 => Reply::file(request, &IMAGE).cut_after(100_000),
        2 => Reply::new(502, ""),
        _ => Reply::file(request, &IMAGE),
    });

    fetch(image_at(&server)).unwrap();
}

#[test]
fn a_range_that_stalls_is_taken_over() {
    let server = serve(|request| match request.repeat {
        2 => Reply::file(request, &IMAGE).stall_after(1000),
        _ => Reply::file(request, &IMAGE),
    });
    let client = client_with(|options| options.stall_timeout = Duration::from_secs(3600));

    fetch_into(
        tempdir().unwrap().path(),
        &client,
        image_at(&server),
        &FillOptions::default(),
    )
    .unwrap();
}

#[test]
fn a_wrong_range_is_found_and_the_file_is_fetched_in_one_piece() {
    let server = serve(|request| match request.repeat {
        1 => Reply::file(request, &IMAGE).corrupted(7),
        _ => Reply::file(request, &IMAGE),
    });

    fetch(image_at(&server)).unwrap();

    assert_eq!(ranges_asked(&server).last().unwrap(), "all");
}

#[test]
fn ranges_come_from_every_mirror_but_a_stale_one() {
    let origin = serve_image();
    let mirror = serve_image();
    let stale = serve(|request| Reply::file(request, &vec![0; SIZE + 1]));

    fetch(image_at(&origin).with_mirrors([image_at(&stale), image_at(&mirror)])).unwrap();

    assert!(!mirror.requests().is_empty());
    assert_eq!(
        ranges_asked(&origin)
            .iter()
            .filter(|range| *range == "all")
            .count(),
        1
    );
}

/// Leaves `output` as a run does that is stopped with about half of the image.
fn interrupt_halfway(output: &Path) {
    // The last byte never arrives, so the run cannot finish before it is stopped.
    let stalling = serve(|request| {
        let reply = Reply::file(request, &IMAGE);
        let has_last_byte = request
            .header("range")
            .is_none_or(|range| range.ends_with(&format!("-{}", SIZE - 1)));
        let all_but_one = reply.size() - 1;
        if has_last_byte {
            reply.stall_after(all_but_one)
        } else {
            reply
        }
    });
    let recorder = Arc::new(Recorder::default());
    let cancellation = Cancellation::new();
    let client = client()
        .with_observer(recorder.clone())
        .with_cancellation(&cancellation);

    let fetched = thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| recorder.record().furthest > SIZE as u64 / 2);
            cancellation.cancel();
        });
        fetch_into(
            output,
            &client,
            image_at(&stalling),
            &FillOptions::default(),
        )
    });
    assert!(matches!(fetched, Err(Error::Interrupted)));
}

fn staged_with_suffix(output: &Path, suffix: &str) -> PathBuf {
    let staging = output.join(STAGING_FOLDER);
    let name = names_in(&staging)
        .into_iter()
        .find(|name| name.ends_with(suffix));
    staging.join(name.unwrap())
}

#[test]
fn the_next_run_fetches_only_the_missing_ranges() {
    let output = tempdir().unwrap();
    interrupt_halfway(output.path());
    let server = serve_image();
    let recorder = Arc::new(Recorder::default());

    let client = client().with_observer(recorder.clone());
    fetch_into(
        output.path(),
        &client,
        image_at(&server),
        &FillOptions::default(),
    )
    .unwrap();

    assert!(recorder.record().resumed_bytes > SIZE as u64 / 2);
    assert!(!ranges_asked(&server).contains(&"all".to_owned()));
}

#[test]
fn the_next_run_may_meet_a_server_that_ignores_ranges() {
    let output = tempdir().unwrap();
    interrupt_halfway(output.path());
    let server = Server::start(|_| Reply::new(200, IMAGE.clone()));

    fetch_into(
        output.path(),
        &client(),
        image_at(&server),
        &FillOptions::default(),
    )
    .unwrap();
}

#[test]
fn a_journal_that_is_torn_or_claims_too_much_leaves_no_wrong_byte() {
    let claims_all = format!("distrokit-ranges 1\n{SIZE}\n0 {SIZE}\nend\n");

    for journal in ["distrokit-ra", &claims_all] {
        let output = tempdir().unwrap();
        interrupt_halfway(output.path());
        fs::write(staged_with_suffix(output.path(), ".ranges"), journal).unwrap();
        fs::write(staged_with_suffix(output.path(), ".ranged"), vec![0; SIZE]).unwrap();
        let server = Server::start(|request| Reply::file(request, &IMAGE));

        fetch_into(
            output.path(),
            &client(),
            image_at(&server),
            &FillOptions::default(),
        )
        .unwrap();
    }
}
