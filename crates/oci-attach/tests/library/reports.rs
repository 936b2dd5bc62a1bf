//! What a caller gets back: reports that read back from JSON, and errors that tell their kind.

use oci_attach::{ErrorKind, PushReport, ShowReport};
use serde_json::json;
use test_server::{Registry, Reply};

use crate::*;

#[test]
fn reports_read_back_from_their_json() {
    let server = Registry::new().start();
    let published = publish(&server);
    let pushed = published
        .expect(vec!["cloud".to_owned()], Timestamp::now())
        .unwrap();
    let shown = published.show(Timestamp::now()).unwrap();

    let pushed_again: PushReport = serde_json::from_value(json!(pushed)).unwrap();
    let shown_again: ShowReport = serde_json::from_value(json!(shown)).unwrap();

    assert_eq!(pushed_again, pushed);
    assert_eq!(json!(shown_again), json!(shown));
    assert_eq!(shown_again.attachments.len(), 1);
}

#[test]
fn a_reference_is_text_that_is_checked() {
    let text = "oci://registry.example/os:44";

    let reference: Reference = serde_json::from_value(json!(text)).unwrap();
    let error = serde_json::from_value::<Reference>(json!("registry.example/os")).unwrap_err();

    assert_eq!(json!(reference), json!(text));
    assert!(
        error.to_string().contains("neither a tag nor a digest"),
        "{error}"
    );
}

#[test]
fn each_answer_of_a_registry_has_its_kind() {
    let kinds = [
        (404, ErrorKind::NotFound),
        (403, ErrorKind::Denied),
        (504, ErrorKind::Timeout),
        (500, ErrorKind::Network),
        (200, ErrorKind::InvalidInput),
    ];

    for (status, kind) in kinds {
        let server = Server::start(move |_| Reply::new(status, "no manifest"));

        let error =
            PublishedCompose::open(&registries(&client()), &reference(&server)).unwrap_err();

        assert_eq!(error.kind(), kind, "{status}: {error}");
    }
}
