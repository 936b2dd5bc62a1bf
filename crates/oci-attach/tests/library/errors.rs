//! The variant of `Error` that each failure gives.

use artifact_transfer::{Cancellation, Error as TransferError};
use artifact_types::{Algorithm, Checksum};
use oci_attach::{Error, NewImage, ViewOptions, WaitOptions};
use oci_registry::Error as RegistryError;
use serde_json::json;
use test_server::{Registry, Reply};

use crate::*;

fn open_error(reference: &Reference) -> Error {
    let opened = PublishedCompose::open(&registries(&client()), reference);
    opened.expect_err("opening should fail")
}

/// Attaches a file that is no JSON, without any check, as another client could.
fn attach_broken_file(registry: &Registry, published: &PublishedCompose, artifact_type: &str) {
    let layer = registry.add_blob(b"{", artifact_type, Some("broken.json"));
    let subject = published.reference().digest().unwrap().to_string();

    registry.add_manifest(&json!({
        "artifactType": artifact_type,
        "layers": [layer],
        "subject": {"digest": subject, "size": 1},
    }));
}

#[test]
fn an_absent_tag_is_not_found() {
    let server = Registry::new().start();

    let error = open_error(&reference(&server));

    assert!(
        matches!(error, Error::Registry(RegistryError::NotFound(_))),
        "{error:?}"
    );
}

#[test]
fn a_refusal_keeps_its_status() {
    let server = Server::start(|_| Reply::new(403, ""));

    let error = open_error(&reference(&server));

    assert!(
        matches!(
            error,
            Error::Registry(RegistryError::Refused { status: 403, .. })
        ),
        "{error:?}"
    );
}

#[test]
fn an_artifact_without_composeinfo_is_not_a_compose() {
    let registry = Registry::new();
    let layer = registry.add_blob(b"hello", "text/plain", Some("note.txt"));
    let digest = registry.add_manifest(&json!({"schemaVersion": 2, "layers": [layer]}));
    let reference = format!("{}/demo@{digest}", registry.start().address());

    let error = open_error(&reference.parse().unwrap());

    assert!(matches!(error, Error::NotACompose(_)), "{error:?}");
}

#[test]
fn files_without_composeinfo_are_not_a_compose() {
    let rpms = (DocumentKind::Rpms, Source::bytes("rpms.json", *b"{}"));

    let result = Core::new([rpms], &client());

    assert!(matches!(result, Err(Error::NotACompose(_))));
}

#[test]
fn a_tag_with_other_files_is_taken() {
    let server = Registry::new().start();
    let first = publish(&server);

    let result = core("metadata-1.2").push(&registries(&client()), &reference(&server));

    let Err(Error::TagTaken { published, .. }) = result else {
        panic!("{result:?}");
    };
    assert_eq!(Some(&*published), first.reference().digest());
}

#[test]
fn a_reference_with_another_digest_is_refused_before_any_upload() {
    let server = Registry::new().start();
    let reference = reference(&server).pinned(&Checksum::of(Algorithm::Sha256, b"other"));

    let result = core(METADATA_2_0).push(&registries(&client()), &reference);

    assert!(
        matches!(result, Err(Error::OtherDigest { .. })),
        "{result:?}"
    );
    assert_eq!(server.count("uploads/"), 0);
}

#[test]
fn a_file_that_is_broken_or_does_not_fit_is_invalid() {
    let published = publish(&Registry::new().start());
    let older_format = std::fs::read(format!("{FIXTURES}/metadata-1.2/images.json")).unwrap();

    for bytes in [b"{".to_vec(), older_format] {
        let result = published.attach("images.json", bytes);

        assert!(matches!(result, Err(Error::Invalid(_))), "{result:?}");
    }
}

#[test]
fn an_empty_image_is_invalid_and_an_absent_one_cannot_be_read() {
    let published = publish(&Registry::new().start());
    let folder = tempfile::tempdir().unwrap();
    let image = NewImage::new(folder.path().join("disk.qcow2"), "Server", "x86_64");

    let absent = published.attach_image(&image).unwrap_err();
    std::fs::write(&image.file, "").unwrap();
    let empty = published.attach_image(&image).unwrap_err();

    assert!(
        matches!(
            absent,
            Error::Registry(RegistryError::Transfer(TransferError::Read { .. }))
        ),
        "{absent:?}"
    );
    assert!(matches!(empty, Error::Invalid(_)), "{empty:?}");
}

#[test]
fn broken_metadata_in_the_registry_fails_the_view() {
    let registry = Registry::new();
    let published = publish(&registry.start());
    attach_broken_file(
        &registry,
        &published,
        "application/vnd.productmd.images+json",
    );

    let result = published.view(&ViewOptions::default());

    assert!(matches!(result, Err(Error::InvalidAttachments(_))));
}

#[test]
fn a_broken_status_in_the_registry_fails_the_wait() {
    let registry = Registry::new();
    let published = publish(&registry.start());
    attach_broken_file(
        &registry,
        &published,
        "application/vnd.productmd.pipeline-status+json",
    );

    let result = published.wait(&WaitOptions::default(), Timestamp::now(), |_| {});

    assert!(
        matches!(result, Err(Error::InvalidAttachments(_))),
        "{result:?}"
    );
}

#[test]
fn a_push_that_is_cancelled_during_an_upload_writes_no_tag() {
    let registry = Registry::new();
    let cancellation = Cancellation::new();
    let client = client().with_cancellation(&cancellation);
    let backend = registry.clone();
    let server = Server::start(move |request| {
        if request.method == "PUT" {
            cancellation.cancel();
        }
        backend.answer(request)
    });

    let error = core(METADATA_2_0)
        .push(&registries(&client), &reference(&server))
        .unwrap_err();

    assert!(error.is_interrupted(), "{error:?}");
    assert_eq!(registry.tagged("1.0"), None);
}
