//! A cancelled job stops with `Interrupted`, and publishes nothing.

use artifact_transfer::{Cancellation, Error as TransferError, Event, Observer};
use std::sync::Arc;

use crate::*;

#[test]
fn a_push_that_is_cancelled_after_its_blobs_writes_no_manifest() {
    let server = Registry::new().start();
    let cancellation = Cancellation::new();
    let repository = repository_with(&client().with_cancellation(&cancellation), &server, vec![]);
    repository.push_blobs(&[Blob::empty()], 1).unwrap();
    let manifest = Manifest::artifact(NOTE, vec![]).seal();

    cancellation.cancel();
    let error = repository
        .push_manifest(&manifest, Some("tag"))
        .unwrap_err();

    assert!(error.is_interrupted(), "{error}");
    let requests = server.requests();
    assert!(
        !requests
            .iter()
            .any(|request| request.target.contains("manifests"))
    );
}

#[test]
fn a_cancelled_login_is_not_wrapped_in_another_error() {
    let cancellation = Cancellation::new();
    let client_of_login = client().with_cancellation(&cancellation);
    let service = Server::start(move |_| {
        cancellation.cancel();
        Reply::new(503, "")
    });
    let challenge = format!(r#"Bearer realm="{}""#, service.url("token"));
    let server = Server::start(move |_| Reply::new(401, "").header("www-authenticate", &challenge));
    let repository = repository_with(&client_of_login, &server, vec![]);
    let blob = Blob::empty().descriptor;
    repository.tagged("tag").unwrap_err();

    // This client is not cancelled, so the error can only come through the login.
    let read = client().read(&repository.blob(&blob.digest), &blob.expected());

    assert!(matches!(read, Err(TransferError::Interrupted)), "{read:?}");
}

/// Cancels the job as soon as a download has finished.
struct CancelAfterDownload(Cancellation);

impl Observer for CancelAfterDownload {
    fn notify(&self, event: Event<'_>) {
        if let Event::FileFinished { .. } = event {
            self.0.cancel();
        }
    }
}

#[test]
fn unpacking_a_layer_stops_when_the_job_is_cancelled() {
    let mut header = tar::Header::new_ustar();
    header.set_size(5);
    let mut archive = tar::Builder::new(Vec::new());
    archive
        .append_data(&mut header, "note", &b"hello"[..])
        .unwrap();
    let media_type = "application/vnd.oci.image.layer.v1.tar+gzip";
    let layer = Blob::from_bytes("notes", media_type, archive.into_inner().unwrap());
    let manifest = Manifest::artifact(NOTE, vec![layer.descriptor.clone()]).seal();

    let server = Registry::new().start();
    repository(&server, vec![]).push_blobs(&[layer], 1).unwrap();
    let cancellation = Cancellation::new();
    let client = client()
        .with_cancellation(&cancellation)
        .with_observer(Arc::new(CancelAfterDownload(cancellation)));
    let artifact = repository_with(&client, &server, vec![])
        .artifact(&manifest)
        .unwrap();

    let error = artifact.files().unwrap_err();

    assert!(error.is_interrupted(), "{error}");
}
