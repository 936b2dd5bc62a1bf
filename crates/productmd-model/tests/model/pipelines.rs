//! Which status counts, and what the statuses add up to.

use std::collections::BTreeSet;

use productmd_model::{
    Attachment, Outcome, PipelineManifest, PipelineOverview, PipelineState, PipelineStatus,
    Progress, Timestamp,
};
use proptest::{prelude::*, sample::select};
use serde_json::json;

use crate::fixture::{input, seeded};

fn hour(hour: i64) -> Timestamp {
    Timestamp::from_second(hour * 3600).unwrap()
}

/// Returns a status whose pipeline is named after the part of `id` before any dash.
fn status(id: &str, revision: u64, progress: Progress, start_hour: i64) -> PipelineStatus {
    let mut status = PipelineStatus::start(id, "compose", hour(start_hour));
    status.revision = revision;
    status.status = progress;
    status.pipeline_name = id.split('-').next().map(str::to_owned);
    status
}

fn states(overview: &PipelineOverview) -> Vec<(&str, PipelineState)> {
    overview
        .counted()
        .map(|pipeline| (pipeline.pipeline_id.as_str(), pipeline.status))
        .collect()
}

#[test]
fn the_highest_revision_counts_and_a_tie_goes_to_the_worse() {
    let statuses = [
        status("a", 10, Progress::Complete, 0),
        status("a", 9, Progress::Failed, 0),
        status("b", 2, Progress::InProgress, 0),
        status("b", 2, Progress::Complete, 0),
        status("c", 2, Progress::Failed, 0),
        status("c", 2, Progress::Complete, 0),
    ];

    let overview = PipelineOverview::new(&statuses, &[], hour(1));

    let expected = [
        ("a", PipelineState::Complete),
        ("b", PipelineState::Complete),
        ("c", PipelineState::Failed),
    ];
    assert_eq!(states(&overview), expected);
    assert_eq!(overview.outcome, Outcome::Failed);
    assert_eq!(
        overview.ambiguous,
        BTreeSet::from(["b", "c"].map(str::to_owned))
    );
}

#[test]
fn the_latest_run_of_a_name_counts_until_its_time_is_up() {
    let statuses = [
        status("a-2", 1, Progress::InProgress, 3),
        status("a-9", 2, Progress::Complete, 1),
    ];
    let names = vec!["a".to_owned(), "b".to_owned()];
    let manifests = [PipelineManifest::new("compose", names, hour(0))];

    let in_time = PipelineOverview::new(&statuses, &manifests, hour(7));
    let too_late = PipelineOverview::new(&statuses, &manifests, hour(8));

    let pending = ("b", PipelineState::Pending);
    assert_eq!(
        states(&in_time),
        [("a-2", PipelineState::InProgress), pending]
    );
    assert_eq!(
        states(&too_late),
        [("a-2", PipelineState::TimeoutFailure), pending]
    );
    assert_eq!(too_late.outcome, Outcome::Unfinished);
}

#[test]
fn a_pipeline_that_starts_again_loses_its_outcome_and_gets_new_time() {
    let mut failed = status("a", 1, Progress::InProgress, 0).next(Progress::Failed, hour(1));
    failed.error = Some("disk full".to_owned());
    assert_eq!(failed.failed_at, Some(hour(1)));

    let restarted = failed.next(Progress::InProgress, hour(9));

    assert_eq!(restarted, status("a", 3, Progress::InProgress, 9));
}

#[test]
fn a_status_or_a_declaration_above_4_mib_is_refused() {
    for key in ["pipeline_id", "expected_pipelines"] {
        let file = json!({key: "a", "log": "x".repeat(4 << 20)});

        let problems = Attachment::read(&input(file)).unwrap_err();

        assert_eq!(
            problems.to_string(),
            "test: it is larger than the limit of 4 MiB"
        );
    }
}

/// Few ids, revisions and times are used, so that ties are common.
fn any_status() -> impl Strategy<Value = PipelineStatus> {
    let progress = select(vec![
        Progress::InProgress,
        Progress::Complete,
        Progress::Failed,
    ]);

    ("[ab]-[12]", 1..3u64, progress, 0..3i64)
        .prop_map(|(id, revision, progress, start)| status(&id, revision, progress, start))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_order_of_statuses_never_decides(
        statuses in prop::collection::vec(any_status(), 0..8),
        rotation in 0..8usize,
    ) {
        let mut reordered = Vec::new();
        for status in statuses.iter().rev() {
            reordered.push(PipelineStatus::read(&input(status.to_json())).unwrap());
        }
        reordered.rotate_left(rotation.min(statuses.len()));

        prop_assert_eq!(
            PipelineOverview::new(&reordered, &[], hour(5)),
            PipelineOverview::new(&statuses, &[], hour(5))
        );
    }
}
