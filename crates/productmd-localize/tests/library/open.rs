//! `LoadedCompose::open`, and the credentials for it.

use std::fs;

use artifact_transfer::Error as TransferError;
use productmd_localize::{
    Client, ClientOptions, Credentials, Error, LoadedCompose, OpenOptions, limit_to_input_origin,
};
use test_server::{Registry, Reply, Server};

use crate::workspace::{COMPOSE_ID, Workspace, assert_fails, open};

#[test]
fn a_compose_loads_with_all_its_files() {
    let loaded = Workspace::new().open();

    assert_eq!(loaded.compose.identity().unwrap().id, COMPOSE_ID);
    assert_eq!(loaded.compose.kinds().count(), 5);
    assert_eq!(loaded.findings(), []);
}

#[test]
fn a_folder_without_a_compose_has_no_metadata() {
    let workspace = Workspace::new();

    assert_fails!(
        open(workspace.file("Server/x86_64/iso")),
        Error::NoMetadata { .. }
    );
}

#[test]
fn an_input_that_cannot_be_read_is_a_transfer_error() {
    let workspace = Workspace::new();
    let failing = Server::start(|_| Reply::new(500, ""));

    assert_fails!(
        open(workspace.file("nowhere")),
        Error::Transfer(TransferError::Read { .. })
    );
    assert_fails!(
        open("ftp://127.0.0.1/compose"),
        Error::Transfer(TransferError::BadUrl { .. })
    );
    assert_fails!(
        open(failing.url("")),
        Error::Transfer(TransferError::Status { status: 500, .. })
    );
}

#[test]
fn a_file_that_does_not_load_is_invalid() {
    let workspace = Workspace::new();
    workspace.write("metadata/images.json", "{");

    assert_fails!(
        open(workspace.top()),
        Error::Invalid(problems) if problems.to_string().contains("images.json")
    );
}

#[test]
fn a_bad_reference_is_a_registry_error_and_an_absent_one_an_attachments_error() {
    let address = Registry::new().start().address();

    assert_fails!(
        open(format!("oci://{address}/no-tag")),
        Error::Registry(oci_registry::Error::BadReference { .. })
    );
    assert_fails!(
        open(format!("oci://{address}/absent:1")),
        Error::Attachments(oci_attach::Error::Registry(oci_registry::Error::NotFound(
            _
        )))
    );
}

#[test]
fn an_unfinished_compose_opens_only_on_request() {
    let workspace = Workspace::new();
    fs::write(workspace.top().join("STATUS"), "DOOMED\n").unwrap();
    assert_fails!(open(workspace.top()), Error::Unfinished { status, .. } if status == "DOOMED");

    let mut options = OpenOptions::default();
    options.allow_unfinished = true;
    let client = Client::new(ClientOptions::default()).unwrap();
    let loaded = LoadedCompose::open(workspace.top(), &options, &client).unwrap();
    assert_eq!(loaded.compose.kinds().count(), 5);
}

#[test]
fn a_token_is_limited_to_the_server_of_a_remote_input() {
    let workspace = Workspace::new();
    let server = Server::folder(workspace.top());
    let other = Server::folder(workspace.top());

    for (input, is_sent) in [
        (server.url("compose"), true),
        (other.url("compose"), false),
        (format!("oci://{}/demo:1", other.address()), false),
        ("a/local/folder".to_owned(), true),
        ("file:///a/local/folder".to_owned(), true),
    ] {
        let token = Credentials::default().with_token("t").unwrap();
        let mut options = ClientOptions::default();
        options.credentials = limit_to_input_origin(token, &input).unwrap();
        let client = Client::new(options).unwrap();

        LoadedCompose::open(server.url(""), &OpenOptions::default(), &client).unwrap();

        let request = server.requests().pop().unwrap();
        assert_eq!(
            request.header("authorization").is_some(),
            is_sent,
            "{input}"
        );
    }
}
