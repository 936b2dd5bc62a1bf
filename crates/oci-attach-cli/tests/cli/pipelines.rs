use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use crate::*;

impl Scene {
    fn run_at(&self, hour: u64, line: &str) -> Run {
        Run::of(self.command(line).env(
            "SOURCE_DATE_EPOCH",
            (1_767_225_600 + hour * 3600).to_string(),
        ))
    }
}

#[test]
fn a_status_is_filled_in_and_keeps_its_fields() {
    let scene = Scene::new();
    scene
        .run_at(0, "status start REF --pipeline-id c-1 --pipeline-name cloud --max-duration-hours 1.5 --field job=7")
        .passes();
    scene
        .run_at(
            1,
            "status fail REF --pipeline-id c-1 --error full --logs-url https://ci.example.com/7",
        )
        .passes();
    let expected = json!([{
        "pipeline_id": "c-1", "pipeline_name": "cloud", "status": "failed", "revision": 2, "compose_id": COMPOSE_ID,
        "started_at": "2026-01-01T00:00:00Z", "failed_at": "2026-01-01T01:00:00Z", "max_duration_hours": 1.5,
        "error": "full", "logs_url": "https://ci.example.com/7", "job": "7", "expected": false, "superseded": false,
    }]);
    assert_eq!(scene.show()["pipelines"], expected);
    scene
        .run("status start REF --pipeline-id c-1 --field revision=9")
        .ends(2, "is filled in");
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
    insta::assert_snapshot!(
        scene
            .run_at(5, "show REF")
            .passes()
            .stdout
            .replace(&scene.reference, "REF")
    );
}

#[test]
fn wait_tells_success_failure_and_time_out_apart() {
    let scene = Scene::new();
    scene.run("wait REF").passes();
    scene.run("expect REF a").passes();
    scene.run("expect REF b").passes();
    scene.run("status complete REF --pipeline-id a").passes();
    scene
        .run("status fail REF --pipeline-id unexpected")
        .passes();
    scene
        .run("wait REF --timeout 0.2")
        .ends(3, "timed out waiting for b (pending)");
    scene
        .run_at(0, "status start REF --pipeline-id b-1 --pipeline-name b")
        .passes();
    let overdue = scene
        .run_at(5, "wait REF --format json")
        .ends(1, "b (timeout_failure)");
    assert_eq!(overdue.report("productmd-wait-report")["outcome"], "failed");

    scene
        .run("status start REF --pipeline-id b-2 --pipeline-name b")
        .passes();
    let mut waiting = scene
        .command("wait REF --interval 50ms --timeout 5m")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let said = BufReader::new(waiting.stderr.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(said, "Waiting for b (in_progress)");
    scene.run("status complete REF --pipeline-id b-2").passes();
    assert!(waiting.wait().unwrap().success());
}
