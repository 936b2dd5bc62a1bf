use proptest::prelude::*;
use serde_json::json;

use crate::*;

fn hour(hour: i64) -> Timestamp {
    Timestamp::from_second(hour * 3600).unwrap()
}

fn status(id: &str, revision: u64, progress: Progress, started: i64) -> PipelineStatus {
    let mut status = PipelineStatus::start(id, "compose", hour(started));
    (status.revision, status.status, status.pipeline_name) =
        (revision, progress, id.split('-').next().map(str::to_owned));
    status
}

fn states(overview: &PipelineOverview) -> Vec<(&str, PipelineState)> {
    overview
        .counted()
        .map(|pipeline| (&*pipeline.pipeline_id, pipeline.status))
        .collect()
}

#[test]
fn the_highest_revision_counts_and_a_tie_goes_to_the_worse() {
    use Progress::*;
    let statuses = [
        status("a", 10, Complete, 0),
        status("a", 9, Failed, 0),
        status("b", 2, InProgress, 0),
        status("b", 2, Complete, 0),
        status("c", 2, Failed, 0),
        status("c", 2, Complete, 0),
    ];
    let overview = PipelineOverview::new(&statuses, &[], hour(1));
    assert_eq!(
        states(&overview),
        [
            ("a", PipelineState::Complete),
            ("b", PipelineState::Complete),
            ("c", PipelineState::Failed)
        ]
    );
    assert_eq!(
        (overview.outcome, Vec::from_iter(overview.ambiguous)),
        (Outcome::Failed, vec!["b".to_owned(), "c".to_owned()])
    );
}

#[test]
fn the_latest_run_of_a_name_counts_until_its_time_is_up() {
    let statuses = [
        status("a-2", 1, Progress::InProgress, 3),
        status("a-9", 2, Progress::Complete, 1),
    ];
    let expected = [PipelineManifest::new(
        "compose",
        vec!["a".into(), "b".into()],
        hour(0),
    )];
    let at = |now| PipelineOverview::new(&statuses, &expected, hour(now));
    assert_eq!(
        states(&at(7)),
        [
            ("a-2", PipelineState::InProgress),
            ("b", PipelineState::Pending)
        ]
    );
    assert_eq!(
        (states(&at(8))[0].1, at(8).outcome),
        (PipelineState::TimeoutFailure, Outcome::Unfinished)
    );
}

#[test]
fn schemas_and_readers_agree() {
    let running: Value = status("a", 1, Progress::InProgress, 0)
        .to_json()
        .parse()
        .unwrap();
    let failed = json!({"pipeline_id": "a", "compose_id": "c", "status": "failed", "revision": 2, "started_at": "2026-01-01T10:00:00+02:00", "failed_at": "2026-01-01T10:00:00.5", "error": "e"});
    let expecting: Value = PipelineManifest::new("compose", vec!["a".into()], hour(0))
        .to_json()
        .parse()
        .unwrap();
    let is_status: fn(&Input) -> bool = |input| PipelineStatus::read(input).is_ok();
    for (file, schema, is_read) in [
        (running, pipeline_status_schema(), is_status),
        (failed, pipeline_status_schema(), is_status),
        (expecting, pipeline_manifest_schema(), |input| {
            PipelineManifest::read(input).is_ok()
        }),
    ] {
        let validator = jsonschema::validator_for(&schema).unwrap();
        assert!(validator.is_valid(&file) && is_read(&input(&file)));
        for (label, changed) in crate::schemas::mutations(&file) {
            assert_eq!(
                validator.is_valid(&changed),
                is_read(&input(&changed)),
                "{label}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_order_of_statuses_never_decides(runs in prop::collection::vec(("[ab]-[12]", 1..3u64, 0..3usize, 0..3i64), 0..8), turn in 0..8usize) {
        let progress = [Progress::InProgress, Progress::Complete, Progress::Failed];
        let mut statuses: Vec<_> = runs.iter().map(|(id, revision, step, started)| status(id, *revision, progress[*step], *started)).collect();
        let before = PipelineOverview::new(&statuses, &[], hour(5));
        statuses.reverse();
        statuses.rotate_left(turn.min(runs.len()));
        let reread: Vec<_> = statuses.iter().map(|status| PipelineStatus::read(&input(status.to_json())).unwrap()).collect();
        prop_assert_eq!(PipelineOverview::new(&reread, &[], hour(5)), before);
    }
}
