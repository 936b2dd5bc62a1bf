//! A suite that is signed with an expired key is of no use to apt, so publishing says so.

use std::{
    fs,
    sync::{Arc, Mutex},
};

use debian_collections::{
    Client, ClientOptions, CollectionData, Note, PublishOptions, SigningKey, Store, Time,
    artifact_transfer::{Event, Observer},
};
use test_server::Scene;

/// It was valid during 2020.
const EXPIRED_KEY: &[u8] = include_bytes!("../data/expired-secret.asc");
const FINGERPRINT: &str = "53d319b677fda8fccbf66d7554d2e37946db34f8";
const IN_2020: i64 = 1_590_000_000;

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning(text) = event {
            self.0.lock().unwrap().push(text.to_owned());
        }
    }
}

/// Publishes an empty suite that has not changed since 2020, and returns the warnings.
fn warnings_of_publishing(scene: &Scene, secret: &[u8]) -> Vec<String> {
    let store = Store::open(scene.path("store")).unwrap();
    let suite = "stable@debian:suite".parse().unwrap();
    let note = Note::by("test").with_time(Time::from_seconds(IN_2020));
    let data = CollectionData::default().with_release_field("Architectures", "amd64");
    store
        .change(&note, |change| change.create(&suite, &data))
        .unwrap();

    let warnings = Arc::new(Warnings::default());
    let client = Client::new(ClientOptions::default().with_observer(warnings.clone())).unwrap();
    let options = PublishOptions::default().with_key(SigningKey::parse(secret, None).unwrap());
    let _ = store
        .publish(&suite, &scene.path("public"), &options, &client)
        .unwrap();

    warnings.0.lock().unwrap().clone()
}

#[test]
fn a_key_that_has_expired_since_the_date_of_the_suite_signs_with_a_warning() {
    let scene = Scene::of("");

    let warnings = warnings_of_publishing(&scene, EXPIRED_KEY);

    assert_eq!(warnings.len(), 1, "{warnings:?}");
    let expected = format!("the key {FINGERPRINT} has expired");
    assert!(warnings[0].starts_with(&expected), "{warnings:?}");
    assert!(scene.path("public/dists/stable/InRelease").exists());
}

#[test]
fn a_valid_key_signs_without_one() {
    let scene = Scene::of("");
    let secret = fs::read(scene.path("keys/test-secret.asc")).unwrap();

    assert_eq!(warnings_of_publishing(&scene, &secret), [""; 0]);
}
