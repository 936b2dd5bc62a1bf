//! What the program prints as JSON comes back into the libraries' types without loss.

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use upstreams_fetch::{
    Cancellation, Client, ClientOptions, ErrorKind, Registry, Services, Upstreams,
};
use upstreams_registry::{
    Project, Summary,
    record::{FetchPlan, ProjectReport, Provenance, Resolution, Tarball},
};

use crate::scene::{FETCH_REPORT, KEYRING, Scene, schema, tarball};

#[track_caller]
fn read_back<T: Serialize + DeserializeOwned>(printed: Value) -> T {
    let value: T = serde_json::from_value(printed.clone()).unwrap();
    assert_eq!(json!(value), printed);
    value
}

#[test]
fn the_reports_on_the_registry_are_read_back() {
    let scene = Scene::new();
    let printed = |line: &str, schema: &str| {
        let run = scene.run(&format!("{line} --format json"));
        run.passes().report(schema)
    };

    read_back::<Summary>(printed("validate", "upstreams-validate-report"));
    read_back::<Vec<Project>>(printed("list", "upstreams-list-report"));
    read_back::<Project>(printed("show nova", "upstreams-show-report"));
}

#[test]
fn the_reports_on_a_release_are_read_back() {
    let scene = Scene::new();
    scene.release("nova", "1.0");

    read_back::<Resolution>(scene.resolved("nova"));
    read_back::<FetchPlan>(scene.fetch("nova --dry-run").report("upstreams-fetch-plan"));
    read_back::<Provenance>(scene.fetched("nova"));

    let replay = scene.run("replay out/nova_1.0.provenance.json --output again --format json");
    read_back::<Tarball>(replay.passes().report("upstreams-replay-report"));
}

#[test]
fn each_failure_has_its_kind() {
    let scene = Scene::new();
    let path = scene.release("nova", "1.0");
    scene.sign(&path);
    scene.write(&path, tarball("changed-after-signing"));

    let run = scene.fetch(&format!("nova absent {KEYRING}"));

    let reports: Vec<ProjectReport<Provenance>> = read_back(run.report(FETCH_REPORT));
    let kinds: Vec<ErrorKind> = reports
        .into_iter()
        .map(|report| report.into_result().unwrap_err().kind())
        .collect();
    assert_eq!(kinds, [ErrorKind::BadSignature, ErrorKind::NotFound]);
}

#[test]
fn a_repository_that_the_server_lacks_is_not_found() {
    let scene = Scene::new();
    scene.set_entry(json!({
        "upstream": {"url": scene.server.url("absent.git")},
        "release_source": {"type": "pinned", "ref": "main"},
    }));

    let failure = scene.resolve("demo").report("upstreams-resolve-report");

    assert_eq!(failure["kind"], "not_found", "{failure}");
}

#[test]
fn deserializing_a_record_checks_it() {
    let record = &schema("upstreams-provenance")["examples"][0];

    for (pointer, value, expected) in [
        ("/format", json!(2), "found 2, expected 1"),
        (
            "/tarball/file",
            json!("../a.orig.tar.gz"),
            "expected NAME_VERSION",
        ),
    ] {
        let mut changed = record.clone();
        *changed.pointer_mut(pointer).unwrap() = value;

        let error = serde_json::from_value::<Provenance>(changed).unwrap_err();

        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
#[expect(deprecated, reason = "released code must keep working")]
fn the_released_way_to_resolve_a_series_gives_failures_without_a_kind() {
    let scene = Scene::new();
    scene.release("nova", "1.0");
    let client = Client::new(ClientOptions::default()).unwrap();
    let services = Services::default().with_releases(scene.path("releases").to_string_lossy());
    let upstreams = Upstreams::new(Registry::default(), services, &client).unwrap();

    let outcomes = json!(upstreams.resolve_series(Some("epoxy")).unwrap());

    assert_eq!(outcomes[0]["skipped"], true);
    assert_eq!(outcomes[0].get("kind"), None);
    assert_eq!(outcomes[1]["version"], "1.0");
}

#[test]
fn the_strict_schema_refuses_a_misspelt_key() {
    let strict = schema("upstreams-registry-strict");
    let with_key =
        |key: &str| json!({"version": 1, "projects": {"a": {"signatures": {key: "none"}}}});

    assert!(jsonschema::is_valid(&strict, &with_key("mode")));
    assert!(!jsonschema::is_valid(&strict, &with_key("mdoe")));
}

#[test]
fn packing_a_commit_stops_when_it_is_cancelled() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["git_archive"], "none");
    scene.tag_demo(&[("README", "text")]);
    let record: Provenance = read_back(scene.fetched("demo"));
    let cancellation = Cancellation::new();
    let client = Client::new(ClientOptions::default().with_cancellation(cancellation.clone()));

    cancellation.cancel();
    let error =
        upstreams_fetch::replay(&record, &scene.path("again"), &client.unwrap()).unwrap_err();

    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(scene.names("again"), [""; 0]);
}

#[test]
fn debug_output_of_the_services_has_no_secret() {
    let services = Services::default()
        .with_git("https://me:xyzzy@git.example.com")
        .with_pypi("https://pypi.example.com?token=xyzzy")
        .with_github_token("xyzzy");

    let shown = format!("{services:?}");

    assert!(shown.contains("git.example.com"), "{shown}");
    assert!(!shown.contains("xyzzy"), "{shown}");
}
