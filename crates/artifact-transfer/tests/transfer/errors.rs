//! What a caller can learn from an error, and what `Debug` keeps to itself.

use std::{error::Error as _, io, time::Duration};

use artifact_transfer::{
    Client, ClientOptions, Credentials, Error, ErrorKind, Expected, Placed, Request, Shard, Source,
    Url,
};
use serde_json::json;
use test_server::{Reply, Server};

use crate::fixtures::{client, client_with, content, exactly};

fn kind_for(reply: fn() -> Reply) -> ErrorKind {
    let server = Server::start(move |_| reply());
    let client = client_with(|options| {
        options.retries = 0;
        options.stall_timeout = Duration::from_secs(2);
    });
    let url: Url = server.url("file").parse().unwrap();

    client
        .read(&url.into(), &exactly(&content()))
        .unwrap_err()
        .kind()
}

#[test]
fn each_failure_of_a_server_has_its_kind() {
    assert_eq!(kind_for(|| Reply::new(404, "")), ErrorKind::NotFound);
    assert_eq!(kind_for(|| Reply::new(401, "")), ErrorKind::Denied);
    assert_eq!(kind_for(|| Reply::new(500, "")), ErrorKind::Network);
    assert_eq!(
        kind_for(|| Reply::new(200, content()).cut_after(5)),
        ErrorKind::Network
    );
    assert_eq!(
        kind_for(|| Reply::new(200, content()).stall_after(5)),
        ErrorKind::Timeout
    );
    assert_eq!(
        kind_for(|| Reply::new(200, content()).corrupted(5)),
        ErrorKind::WrongChecksum
    );
}

#[test]
fn a_local_failure_has_its_kind_and_its_source() {
    let missing = client()
        .read(&Source::path("no such file"), &Expected::default())
        .unwrap_err();
    assert_eq!(missing.kind(), ErrorKind::NotFound);
    assert!(missing.source().unwrap().is::<io::Error>());

    let full = Error::Write {
        path: "out".into(),
        cause: io::ErrorKind::StorageFull.into(),
    };
    assert_eq!(full.kind(), ErrorKind::DiskFull);
    assert_eq!(Error::Other(Box::new(full)).kind(), ErrorKind::DiskFull);
}

#[test]
fn debug_output_holds_no_secret() {
    let credentials = Credentials::default().with_token("secret").unwrap();
    let options = ClientOptions::default()
        .with_proxy("http://me:secret@proxy.invalid")
        .with_credentials(credentials);
    let request = Request::new("GET", "https://me:secret@example.com/a?secret").unwrap();
    let request = request.header("authorization", "secret").unwrap();

    let shown = format!("{:?} {request:?}", Client::new(options).unwrap());

    assert!(
        shown.contains("proxy.invalid") && shown.contains("example.com/a"),
        "{shown}"
    );
    assert!(!shown.contains("secret"), "{shown}");
}

#[test]
fn results_and_shards_go_through_serde_and_are_validated() {
    let checksum = exactly(b"x").checksum.unwrap();
    let json = json!({"origin": "reused", "measured": {"size": 1, "checksum": checksum}});

    let placed: Placed = serde_json::from_value(json.clone()).unwrap();
    assert_eq!(serde_json::to_value(placed).unwrap(), json);

    assert_eq!(
        serde_json::from_value::<Shard>(json!("0/4"))
            .unwrap()
            .to_string(),
        "4/4"
    );
    let error = serde_json::from_value::<Shard>(json!("5/4")).unwrap_err();
    assert!(error.to_string().contains("expected K/N"), "{error}");
}
