//! Tests the client against registries on loopback.

mod cancellation;
mod logins;
mod referrers;
mod uploads;

use std::{path::PathBuf, sync::Mutex};

use artifact_transfer::{Client, ClientOptions, Event, Observer};
use oci_registry::*;
use proptest::{prelude::*, test_runner::RngSeed};
use test_server::{Registry, Reply, Server};

const NOTE: &str = "application/vnd.example.note+json";

/// Keeps the warnings that a client gives.
#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Warnings {
    fn all(&self) -> Vec<String> {
        self.0.lock().unwrap().clone()
    }
}

impl Observer for Warnings {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning(text) = event {
            self.0.lock().unwrap().push(text.to_owned());
        }
    }
}

/// A client that does not retry, so that a failure shows at once.
fn client() -> Client {
    let mut options = ClientOptions::default();
    options.retries = 0;
    Client::new(options).unwrap()
}

fn repository(server: &Server, auth_files: Vec<PathBuf>) -> Repository {
    repository_with(&client(), server, auth_files)
}

fn repository_with(client: &Client, server: &Server, auth_files: Vec<PathBuf>) -> Repository {
    let mut options = RegistryOptions::default();
    options.plain_http = true;
    options.auth_files = Some(auth_files);

    let reference = format!("{}/team/demo:tag", server.address());
    Registries::new(client, options).for_push(&reference.parse().unwrap())
}

/// Pushes an artifact with one file, as a referrer if there is a `subject`.
fn push_note(
    repository: &Repository,
    artifact_type: &str,
    text: &str,
    subject: Option<&Sealed>,
) -> Result<Sealed, Error> {
    let note = Blob::from_bytes("note", "text/plain", text.into());
    let mut manifest = Manifest::artifact(artifact_type, vec![note.descriptor.clone()]);
    if let Some(subject) = subject {
        manifest = manifest.about(subject);
    }
    let manifest = manifest.seal();

    repository.push_blobs(&[note, Blob::empty()], 2)?;
    repository.push_referrer(&manifest)?;
    Ok(manifest)
}

#[test]
fn a_manifest_with_another_digest_is_refused() {
    let server = Server::start(|_| Reply::new(200, r#"{"layers": []}"#));
    let digest = Blob::empty().descriptor.digest;

    let error = repository(&server, vec![]).manifest(&digest).unwrap_err();

    assert!(error.is_bad_content(), "{error}");
    assert!(error.to_string().contains("has the checksum"), "{error}");
}

#[test]
fn bad_references_say_why() {
    for (text, cause) in [
        ("host/name", "neither a tag nor a digest"),
        ("name:tag", "no name after the host"),
        ("host/Name:tag", "lower-case"),
        ("host/a/../b:tag", "lower-case"),
        ("host/name:a/b", "a tag has"),
        ("host/name@sha256:abc", "digest"),
        ("https://host/name:tag", "another scheme"),
        ("me:secret@host/name:tag", "host is not valid"),
    ] {
        let message = text.parse::<Reference>().unwrap_err().to_string();

        assert!(message.contains(cause), "{message}");
        assert!(!message.contains("secret"), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_reference_prints_as_it_was_read(text in "[a-z.]{1,5}(:80)?(/[a-z0-9][a-z._-]{0,3}){1,3}(:[A-Za-z_][a-z.-]{0,4}|(:t)?@sha256:[0-9a-f]{64})") {
        prop_assert_eq!(text.parse::<Reference>().unwrap().to_string(), format!("oci://{text}"));
    }

    #[test]
    fn no_text_panics(text in "(oci://)?[a/:@é.]{0,12}") {
        if let Ok(reference) = text.parse::<Reference>() {
            prop_assert!(reference.tag().is_some() && !reference.repository().contains([':', '@']));
        }
    }
}
