//! What an observer is told.

use std::sync::Arc;

use artifact_transfer::{Expected, Item, Source};
use test_server::{Reply, Server};

use crate::fixtures::{
    Recorder, client, content, exactly, fill_options, open_tree, plan_of, read_unchecked,
};

#[test]
fn every_file_of_a_fill_is_named_with_its_outcome_and_the_totals_meet() {
    let server = Server::start(|request| match request.path.as_str() {
        "absent" => Reply::new(404, ""),
        _ => Reply::new(200, content()),
    });
    let item = |name: &str, expected| {
        Item::new(
            name.parse().unwrap(),
            Source::url(server.url(name)),
            expected,
        )
    };
    let plan = plan_of([
        item("first", exactly(&content())),
        item("twin", exactly(&content())),
        item("unknown-size", Expected::default()),
        item("wrong", exactly(&[0; 100_000])),
        item("absent", Expected::default()).optional(),
    ]);
    let recorder = Arc::new(Recorder::default());
    let output = tempfile::tempdir().unwrap();

    let tree = open_tree(output.path(), &client().with_observer(recorder.clone()));
    tree.fill(&plan, &fill_options(|options| options.fail_fast = false));

    let mut record = recorder.record();
    record.outcomes.sort();
    assert_eq!(
        record.outcomes,
        [
            "absent: Absent",
            "first: Fetched",
            "twin: Linked",
            "unknown-size: Fetched",
            "wrong: wrong"
        ]
    );
    assert_eq!(record.total_bytes, 300_000);
    assert_eq!(record.done_bytes, 300_000);
}

#[test]
fn each_handle_tells_its_own_observer_and_all_share_the_connections() {
    let server = Server::start(|_| Reply::new(200, "x"));
    let shared = client();

    for name in ["first", "second"] {
        let recorder = Arc::new(Recorder::default());
        let url = server.url(name);

        read_unchecked(&shared.with_observer(recorder.clone()), &url).unwrap();

        assert_eq!(recorder.record().outcomes, [format!("{url}: read 1 bytes")]);
    }
    assert_eq!(server.requests()[1].connection, 0);
}

#[test]
fn a_single_download_can_count_towards_the_callers_batch() {
    let server = Server::start(|request| Reply::file(request, &content()));
    let recorder = Arc::new(Recorder::default());
    let client = client().with_observer(recorder.clone());

    let file = client
        .open_with_progress(&Source::url(server.url("file")), &Expected::default())
        .unwrap();

    assert_eq!(file.metadata().unwrap().len(), 100_000);
    assert_eq!(recorder.record().total_bytes, 100_000);
    assert_eq!(recorder.record().done_bytes, 100_000);
}
