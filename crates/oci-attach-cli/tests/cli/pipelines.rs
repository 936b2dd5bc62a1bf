//! Posting statuses, showing them, and waiting for pipelines.

use std::io::{BufRead, BufReader};

use crate::*;

/// 2026-01-01T00:00:00Z
const MIDNIGHT: u64 = 1_767_225_600;

impl Scene {
    /// Runs `line` with the clock set to `hour` hours after midnight.
    fn run_at(&self, hour: u64, line: &str) -> Run {
        let time = MIDNIGHT + hour * 3600;
        Run::of(
            self.command(line)
                .env("SOURCE_DATE_EPOCH", time.to_string()),
        )
    }
}

#[test]
fn a_status_is_filled_in_and_keeps_its_fields() {
    let scene = Scene::new();
    let start = "status start REF --pipeline-id c-1 --pipeline-name cloud \
                 --max-duration-hours 1.5 --field job=7";
    let fail = "status fail REF --pipeline-id c-1 --error full --logs-url https://ci.example.com/7";

    scene.run_at(0, start).passes();
    scene.run_at(1, fail).passes();

    let expected = json!([{
        "pipeline_id": "c-1",
        "pipeline_name": "cloud",
        "status": "failed",
        "revision": 2,
        "compose_id": COMPOSE_ID,
        "started_at": "2026-01-01T00:00:00Z",
        "failed_at": "2026-01-01T01:00:00Z",
        "max_duration_hours": 1.5,
        "error": "full",
        "logs_url": "https://ci.example.com/7",
        "job": "7",
        "expected": false,
        "superseded": false,
    }]);
    assert_eq!(scene.show()["pipelines"], expected);
}

#[test]
fn a_free_field_cannot_replace_one_that_is_filled_in() {
    let run = Scene::new().run("status start REF --pipeline-id c-1 --field revision=9");

    run.ends(2, "is filled in");
}

#[test]
fn show_prints_a_tree_and_a_table() {
    let scene = Scene::new();
    scene.write("cloud.json", &images("cloud.qcow2", "Cloud"));
    for line in [
        "expect REF cloud live slow",
        "attach REF cloud.json",
        "status start REF --pipeline-id slow",
        "status complete REF --pipeline-id cloud",
    ] {
        scene.run_at(0, line).passes();
    }

    let shown = scene.run_at(5, "show REF").passes();

    insta::assert_snapshot!(shown.stdout.replace(&scene.reference, "REF"));
}

#[test]
fn wait_tells_success_failure_and_time_out_apart() {
    let scene = Scene::new();
    scene.run("wait REF").passes();

    // Declarations add up, and a pipeline that none of them names does not count.
    scene.run("expect REF a").passes();
    scene.run("expect REF b").passes();
    scene.run("status complete REF --pipeline-id a").passes();
    scene
        .run("status fail REF --pipeline-id unexpected")
        .passes();
    scene
        .run("wait REF --timeout 0.2")
        .ends(3, "timed out waiting for b (pending)");

    // After five hours, a run is past the default limit of four.
    scene
        .run_at(0, "status start REF --pipeline-id b-1 --pipeline-name b")
        .passes();
    let overdue = scene
        .run_at(5, "wait REF --format json")
        .ends(1, "b (timeout_failure)");
    assert_eq!(overdue.report("productmd-wait-report")["outcome"], "failed");

    // A later run under the same name takes the place of the failed one.
    scene
        .run("status start REF --pipeline-id b-2 --pipeline-name b")
        .passes();
    let mut waiting = scene
        .command("wait REF --interval 50ms --timeout 5m")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut progress = BufReader::new(waiting.stderr.take().unwrap()).lines();
    let first_line = progress.next().unwrap().unwrap();
    assert_eq!(first_line, "Waiting for b (in_progress)");

    scene.run("status complete REF --pipeline-id b-2").passes();
    assert!(waiting.wait().unwrap().success());
}
