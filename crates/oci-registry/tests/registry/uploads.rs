//! Uploads to registries with limits: on the size of a request, on its rate, and on how long a blob
//! may wait for its manifest.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use test_server::Request;

use crate::*;

/// Bytes in which a piece that is lost or doubled shows.
fn large_blob(size: usize) -> Blob {
    let bytes = (0..size).map(|position| (position % 251) as u8).collect();
    Blob::from_bytes("large", "application/octet-stream", bytes)
}

/// A plan with one manifest for each range, which has a small blob for each number.
fn plan_of(ranges: &[std::ops::Range<usize>]) -> PushPlan {
    let mut plan = PushPlan::default();
    for range in ranges {
        let mut layers = Vec::new();
        for number in range.clone() {
            let blob = Blob::from_bytes("note", "text/plain", number.to_string().into());
            layers.push(blob.descriptor.clone());
            plan.add_blob(blob);
        }
        plan.add_protected(Manifest::artifact(NOTE, layers).seal());
    }
    plan
}

fn patient_repository(server: &Server, warnings: &Arc<Warnings>) -> Repository {
    let options = ClientOptions::default().with_observer(warnings.clone());
    repository_with(&Client::new(options).unwrap(), server, vec![])
}

fn requests_with(server: &Server, method: &str) -> Vec<Request> {
    let mut requests = server.requests();
    requests.retain(|request| request.method == method);
    requests
}

#[track_caller]
fn assert_has(repository: &Repository, blob: &Blob) {
    let size = repository.blob_size(&blob.descriptor.digest).unwrap();
    assert_eq!(size, Some(blob.descriptor.size));
}

#[test]
fn a_blob_that_is_too_large_for_one_request_goes_in_chunks() {
    let registry = Registry::new();
    let server = Server::start(move |request| match request.body.len() {
        0..=100_000 => registry.answer(request),
        _ => Reply::new(413, "<html>"),
    });
    let repository = repository(&server, vec![]);
    let blobs = [large_blob(1_000_000), large_blob(900_000)];

    repository.push_blobs(&blobs, 1).unwrap();

    assert_has(&repository, &blobs[0]);
    assert_has(&repository, &blobs[1]);
    let mut whole_uploads = requests_with(&server, "PUT");
    whole_uploads.retain(|request| !request.body.is_empty());
    assert_eq!(whole_uploads.len(), 1, "the limit is learnt once");
}

#[test]
fn a_broken_chunk_goes_on_where_the_registry_says() {
    let registry = Registry::new();
    let chunks = AtomicUsize::new(0);
    let server = Server::start(move |request| match request.method.as_str() {
        "PUT" if !request.body.is_empty() => Reply::new(413, ""),
        "PATCH" if chunks.fetch_add(1, Ordering::SeqCst) == 1 => {
            let mut beginning = request.clone();
            beginning.body.truncate(1234);
            registry.answer(&beginning);
            Reply::new(502, "")
        }
        _ => registry.answer(request),
    });
    let repository = patient_repository(&server, &Arc::default());
    let blob = large_blob(1_000_000);

    repository
        .push_blobs(std::slice::from_ref(&blob), 1)
        .unwrap();

    assert_has(&repository, &blob);
    let resumed = &requests_with(&server, "PATCH")[2];
    assert!(
        resumed
            .header("content-range")
            .unwrap()
            .starts_with("501234-")
    );
}

#[test]
fn a_rate_limit_outlasts_the_retries_and_is_reported_in_the_words_of_the_registry() {
    let registry = Registry::new();
    let body = r#"{"errors": [{"code": "TOOMANYREQUESTS", "detail": "20 a minute"}]}"#;
    let server = Server::start(move |request| match (&*request.method, request.repeat) {
        ("POST", 0..3) => Reply::new(429, body),
        _ => registry
            .answer(request)
            .header("warning", r#"299 - "your quota is nearly used""#),
    });
    let warnings = Arc::new(Warnings::default());
    let options = ClientOptions::default().with_retries(1);
    let client = Client::new(options.with_observer(warnings.clone())).unwrap();

    let pushed = repository_with(&client, &server, vec![]).push_blobs(&[Blob::empty()], 1);

    assert_eq!(pushed.unwrap().uploaded, 1);
    let address = server.address();
    let expected = [
        format!("{address} warns: your quota is nearly used"),
        format!("{address} answers 429: TOOMANYREQUESTS: 20 a minute"),
    ];
    assert_eq!(warnings.all(), expected);
}

#[test]
fn blobs_that_expire_faster_than_a_manifest_fills_still_arrive() {
    const KEPT_UPLOADS: usize = 20;

    let registry = Registry::new();
    let unnamed = Mutex::new(VecDeque::<String>::new());
    let store = registry.clone();
    let server = Server::start(move |request| {
        let reply = store.answer(request);
        let mut unnamed = unnamed.lock().unwrap();

        if request.method == "PUT" && request.path.contains("uploads") {
            unnamed.push_back(request.query("digest").unwrap());
            let named = store.manifests().into_values().flatten().collect();
            let named = String::from_utf8(named).unwrap();
            unnamed.retain(|digest| !named.contains(digest));
            if unnamed.len() > KEPT_UPLOADS {
                store.remove_blob(&unnamed.pop_front().unwrap());
            }
        }
        reply
    });
    let plan = plan_of(&[0..70, 70..75]).with_workers(1);

    repository(&server, vec![]).push_all(&plan).unwrap();

    assert_eq!(registry.tags().len(), 2);
}

#[test]
fn each_manifest_follows_its_own_blobs() {
    let server = Registry::new().start();
    let plan = plan_of(&[10..15, 15..20]).with_workers(1);

    repository(&server, vec![]).push_all(&plan).unwrap();

    let writes = requests_with(&server, "PUT");
    let is_manifest = |request: &Request| request.path.contains("manifests");
    assert_eq!(
        writes.iter().position(is_manifest),
        Some(6),
        "five and the config"
    );
}

#[test]
fn a_second_push_costs_one_request_for_each_manifest() {
    let registry = Registry::new();
    let plan = plan_of(&[0..50, 50..100]);
    repository(&registry.start(), vec![])
        .push_all(&plan)
        .unwrap();
    let server = registry.start();

    let pushed = repository(&server, vec![]).push_all(&plan).unwrap();

    assert_eq!((pushed.uploaded, pushed.skipped), (0, 101));
    assert_eq!(server.requests().len(), 2);
    assert_eq!(requests_with(&server, "HEAD").len(), 2);
}

#[test]
fn a_registry_that_has_none_of_the_blobs_is_not_asked_for_each() {
    let server = Registry::new().start();
    let repository = repository(&server, vec![]);
    repository.push_blobs(&[Blob::empty()], 1).unwrap();

    let pushed = repository.push_all(&plan_of(&[0..300, 300..600]).with_workers(4));

    assert_eq!(pushed.unwrap().uploaded, 600);
    assert!(requests_with(&server, "HEAD").len() < 300);
}

#[test]
fn a_lost_blob_is_found_when_blobs_are_checked() {
    let registry = Registry::new();
    let repository = repository(&registry.start(), vec![]);
    let plan = plan_of(&[0..3, 3..5]);
    repository.push_all(&plan).unwrap();
    let lost = Blob::from_bytes("note", "text/plain", "4".into());
    registry.remove_blob(&lost.descriptor.digest.to_string());

    let pushed = repository.push_all(&plan.with_checks_blobs(true)).unwrap();

    assert_eq!(pushed.uploaded, 1);
    assert_has(&repository, &lost);
}

#[test]
fn a_dry_run_finds_that_the_login_may_not_push() {
    let registry = Registry::new();
    let server = Server::start(move |request| match request.method.as_str() {
        "GET" | "HEAD" => registry.answer(request),
        _ => Reply::new(
            403,
            r#"{"errors": [{"code": "DENIED", "detail": "read only"}]}"#,
        ),
    });
    let options = RegistryOptions::default().with_plain_http(true);
    let options = options.with_auth_files([]).with_dry_run(true);
    let reference = format!("{}/demo:1", server.address()).parse().unwrap();

    let outcome = Registries::new(&client(), options)
        .for_push(&reference)
        .push_all(&plan_of(&[0..1, 1..2]));

    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Denied);
    assert!(error.to_string().contains("DENIED: read only"), "{error}");
}

#[test]
fn a_copied_blob_survives_a_source_that_breaks_off() {
    let origin = Registry::new();
    let blob = large_blob(600_000);
    let blobs = [blob.clone()];
    repository(&origin.start(), vec![])
        .push_blobs(&blobs, 1)
        .unwrap();
    let source = Server::start(move |request| match request.repeat {
        0 => origin.answer(request).cut_after(1000),
        _ => origin.answer(request),
    });
    let warnings = Arc::default();
    let copy = Blob::copied_from(
        &patient_repository(&source, &warnings),
        blob.descriptor.clone(),
    );
    let destination = patient_repository(&Registry::new().start(), &warnings);

    destination.push_blobs(&[copy], 1).unwrap();

    assert_has(&destination, &blob);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..Default::default() })]

    #[test]
    fn split_manifests_hold_every_layer_within_the_limits(
        title_lengths in prop::collection::vec(1..900_usize, 0..60),
        max_layers in 2..20_usize,
    ) {
        let limits = ManifestLimits::default().with_max_layers(max_layers).with_max_size(4096);
        let mut layers = Vec::new();
        for length in title_lengths {
            layers.push(Blob::from_bytes(&"x".repeat(length), "a/b", Vec::new()).descriptor);
        }

        let runs = limits.split(&layers, |layer| layer.title().unwrap());

        prop_assert!(runs.iter().cloned().flatten().eq(0..layers.len()));
        for run in runs {
            let sealed = Manifest::artifact(NOTE, layers[run].to_vec()).seal();
            prop_assert!(sealed.manifest().blobs().count() <= max_layers);
            prop_assert!(sealed.as_bytes().len() <= 4096);
        }
    }
}
