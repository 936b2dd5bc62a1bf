//! `publish` and `push_metadata`.

use productmd_localize::{Error, PublishOptions, PushReport, Reference};
use test_server::{Registry, Reply, Server};

use crate::workspace::{REPOMD, Workspace, assert_fails, open};

fn reference_at(server: &Server) -> Reference {
    format!("{}/demo:1", server.address()).parse().unwrap()
}

fn publish(workspace: &Workspace, server: &Server) -> Result<PushReport, Error> {
    workspace
        .open()
        .publish(&reference_at(server), &PublishOptions::default())
}

#[test]
fn a_compose_that_is_not_whole_reaches_no_registry() {
    let server = Registry::new().start();
    let workspace = Workspace::new();

    let single_file = open(workspace.file("metadata/images.json")).unwrap();
    assert_fails!(
        single_file.publish(&reference_at(&server), &PublishOptions::default()),
        Error::Incomplete(_)
    );

    workspace.remove(REPOMD);
    assert_fails!(
        publish(&workspace, &server),
        Error::Files(failures) if failures[0].path == REPOMD
    );

    workspace.change_id("rpms.json");
    assert_fails!(publish(&workspace, &server), Error::MixedComposes { .. });
    assert_fails!(
        workspace.open().push_metadata(&reference_at(&server)),
        Error::MixedComposes { .. }
    );

    assert!(server.requests().is_empty());
}

#[test]
fn a_tag_with_other_content_is_taken() {
    let server = Registry::new().start();
    let workspace = Workspace::new();
    publish(&workspace, &server).unwrap();

    workspace.write("README", "new");

    assert_fails!(
        publish(&workspace, &server),
        Error::Attachments(oci_attach::Error::TagTaken { .. })
    );
}

#[test]
fn a_refused_manifest_is_a_registry_error() {
    let registry = Registry::new();
    let server = Server::start(move |request| {
        if request.method == "PUT" && request.path.contains("manifests/") {
            return Reply::new(400, "");
        }
        registry.answer(request)
    });

    assert_fails!(
        publish(&Workspace::new(), &server),
        Error::Registry(oci_registry::Error::Refused { status: 400, .. })
    );
}

#[test]
fn metadata_with_a_login_is_not_pushed() {
    let server = Registry::new().start();
    let workspace = Workspace::new();
    let mut loaded = workspace.open();
    let url = "https://ci:secret@cdn.example.com/file";
    loaded
        .compose
        .assign_urls_with(|_| Some(url.to_owned()))
        .unwrap();

    assert_fails!(
        loaded.push_metadata(&reference_at(&server)),
        Error::LoginInUrl { .. }
    );
    assert!(server.requests().is_empty());
}
