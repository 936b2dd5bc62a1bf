use std::{
    os::unix::fs::PermissionsExt,
    sync::atomic::{AtomicUsize, Ordering},
};

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::*;

/// `u:p`
const PAIR: &str = "dTpw";

fn auth_file(content: Value) -> NamedTempFile {
    let file = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o600))
        .tempfile()
        .unwrap();
    std::fs::write(&file, content.to_string()).unwrap();
    file
}

/// A registry whose tokens are good for `uses` requests, and are then answered with `stale`; and its token service.
fn guarded(uses: usize, stale: u16) -> (Server, Server) {
    let service = Server::start(|request| {
        let is_known = request.header("authorization") == Some(&format!("Basic {PAIR}"))
            || request
                .body
                .starts_with(b"grant_type=refresh_token&refresh_token=id");
        Reply::new(
            if is_known { 200 } else { 401 },
            json!({"access_token": request.repeat.to_string()}).to_string(),
        )
    });
    let challenge = format!(
        r#"Bearer realm="{}",service="a, b",scope="repository:team/demo:pull""#,
        service.url("token")
    );
    let (registry, served) = (Registry::new(), AtomicUsize::new(0));
    let server = Server::start(move |request| {
        match request
            .header("authorization")
            .and_then(|value| value.strip_prefix("Bearer ")?.parse::<usize>().ok())
        {
            None => Reply::new(401, "").header("www-authenticate", &challenge),
            Some(token) if served.load(Ordering::SeqCst) >= (token + 1) * uses => {
                Reply::new(stale, "").header("www-authenticate", &challenge)
            }
            Some(_) => {
                served.fetch_add(1, Ordering::SeqCst);
                registry.answer(request)
            }
        }
    });
    (server, service)
}

#[test]
fn tokens_are_fetched_shared_and_renewed() {
    for (entry, stale) in [
        (json!({"auth": PAIR}), 401),
        (json!({"username": "u", "password": "p"}), 403),
        (json!({"identitytoken": "id"}), 401),
    ] {
        let (server, service) = guarded(4, stale);
        let file = auth_file(json!({"auths": {server.address(): entry}}));
        push_note(
            &repository(&server, vec![file.path().to_owned()]),
            "a/b",
            "note",
            None,
        )
        .unwrap();
        let logins = service.requests();
        assert_eq!(logins.len(), 2, "seven requests need two tokens");
        if logins[0].method == "GET" {
            assert_eq!(
                ["service", "scope"].map(|key| logins[0].query(key).unwrap()),
                ["a, b", "repository:team/demo:pull,push"]
            );
        }
    }
}

#[test]
fn a_lasting_403_gets_one_fresh_login() {
    let (server, service) = guarded(0, 403);
    let file = auth_file(json!({"auths": {server.address(): {"auth": PAIR}}}));
    let error = repository(&server, vec![file.path().to_owned()])
        .tagged("tag")
        .unwrap_err();
    assert!(matches!(error, Error::Refused { status: 403, .. }));
    assert_eq!(service.requests().len(), 2);
}

#[test]
fn the_first_file_with_a_login_and_the_longest_namespace_count() {
    let (server, _service) = guarded(100, 401);
    let key = |suffix: &str| format!("{}{suffix}", server.address());
    let files = [
        json!({"auths": {"other.example.com": {"auth": "wrong"}}}),
        json!({"auths": {key(""): {"auth": "wrong"}, key("/team"): {"auth": PAIR}, key("/team/dem"): {"auth": "wrong"}}}),
        json!({"auths": {key(""): {"auth": "wrong"}}}),
    ]
    .map(auth_file);
    let paths = files.iter().map(|file| file.path().to_owned());
    assert!(
        repository(&server, paths.clone().collect())
            .tagged("tag")
            .unwrap()
            .is_none()
    );
    let error = repository(&server, paths.rev().collect())
        .tagged("tag")
        .unwrap_err()
        .to_string();
    assert!(error.contains("401") && !error.contains("wrong"), "{error}");
}

#[test]
fn the_login_does_not_follow_a_blob_to_its_store() {
    let store = Server::start(|request| {
        Reply::new(
            if request.header("authorization").is_some() {
                400
            } else {
                200
            },
            "{}",
        )
    });
    let signed = store.url("blob?X-Amz-Signature=a%2Fb");
    let server = Server::start(move |request| match request.header("authorization") {
        None => Reply::new(401, "").header("www-authenticate", "Basic realm=\"registry\""),
        Some(_) => Reply::new(307, "").header("location", &signed),
    });
    let file = auth_file(json!({"auths": {server.url("v1/"): {"auth": PAIR}}}));
    let (repository, blob) = (
        repository(&server, vec![file.path().to_owned()]),
        Blob::empty().descriptor,
    );
    assert_eq!(
        repository
            .client()
            .read(&repository.blob(&blob.digest), &blob.expected())
            .unwrap(),
        b"{}"
    );
    assert_eq!(store.requests()[0].target, "/blob?X-Amz-Signature=a%2Fb");
}
