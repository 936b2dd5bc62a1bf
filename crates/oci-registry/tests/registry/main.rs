mod logins;
mod referrers;

use artifact_transfer::{Client, ClientOptions};
use oci_registry::*;
use proptest::{prelude::*, test_runner::RngSeed};
use test_server::{Registry, Reply, Server};

fn repository(server: &Server, auth_files: Vec<std::path::PathBuf>) -> Repository {
    let (mut client, mut options) = (ClientOptions::default(), RegistryOptions::default());
    (client.retries, options.plain_http, options.auth_files) = (0, true, Some(auth_files));
    let reference = format!("{}/team/demo:tag", server.address())
        .parse()
        .unwrap();
    Registries::new(&Client::new(client).unwrap(), options).for_push(&reference)
}

fn push_note(
    repository: &Repository,
    kind: &str,
    text: &str,
    subject: Option<&Sealed>,
) -> Result<Sealed, Error> {
    let note = Blob::from_bytes("note", "text/plain", text.into());
    let manifest = subject
        .into_iter()
        .fold(
            Manifest::artifact(kind, vec![note.descriptor.clone()]),
            Manifest::about,
        )
        .seal();
    repository.push_blobs(&[note, Blob::empty()], 2)?;
    repository.push_referrer(&manifest).map(|()| manifest)
}

#[test]
fn a_manifest_with_another_digest_is_refused() {
    let server = Server::start(|_| Reply::new(200, r#"{"layers": []}"#));
    let error = repository(&server, vec![])
        .manifest(&Blob::empty().descriptor.digest)
        .unwrap_err();
    assert!(
        error.is_bad_content() && error.to_string().contains("has the checksum"),
        "{error}"
    );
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
        assert!(
            message.contains(cause) && !message.contains("secret"),
            "{message}"
        );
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
