//! Finding credentials, trading them for tokens, and keeping them from other servers.

use std::{
    os::unix::fs::PermissionsExt,
    sync::atomic::{AtomicUsize, Ordering},
};

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::*;

/// `u:p` in Base64.
const LOGIN: &str = "dTpw";

fn auth_file(content: Value) -> NamedTempFile {
    let file = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o600))
        .tempfile()
        .unwrap();
    std::fs::write(&file, content.to_string()).unwrap();
    file
}

/// A registry that demands tokens, and the service that gives them out.
struct GuardedRegistry {
    server: Server,
    token_service: Server,
}

impl GuardedRegistry {
    /// Each token is good for `uses` requests, and is then answered with `expired_status`.
    fn start(uses: usize, expired_status: u16) -> Self {
        let token_service = start_token_service();
        let challenge = format!(
            r#"Bearer realm="{}",service="a, b",scope="repository:team/demo:pull""#,
            token_service.url("token")
        );
        let registry = Registry::new();
        let served = AtomicUsize::new(0);

        let server = Server::start(move |request| {
            let refuse = |status| Reply::new(status, "").header("www-authenticate", &challenge);
            let Some(token) = request.header("authorization").and_then(token_number) else {
                return refuse(401);
            };
            if served.load(Ordering::SeqCst) >= (token + 1) * uses {
                return refuse(expired_status);
            }

            served.fetch_add(1, Ordering::SeqCst);
            registry.answer(request)
        });
        Self {
            server,
            token_service,
        }
    }
}

/// Starts a service whose tokens are the numbers 0, 1, 2 and so on.
fn start_token_service() -> Server {
    Server::start(|request| {
        let has_password = request.header("authorization") == Some(&format!("Basic {LOGIN}"));
        let has_identity_token = request
            .body
            .starts_with(b"grant_type=refresh_token&refresh_token=id");
        let status = if has_password || has_identity_token {
            200
        } else {
            401
        };

        let body = json!({"access_token": request.repeat.to_string()});
        Reply::new(status, body.to_string())
    })
}

fn token_number(authorization: &str) -> Option<usize> {
    authorization.strip_prefix("Bearer ")?.parse().ok()
}

#[test]
fn tokens_are_fetched_shared_and_renewed() {
    for (entry, expired_status, method) in [
        (json!({"auth": LOGIN}), 401, "GET"),
        (json!({"username": "u", "password": "p"}), 403, "GET"),
        (json!({"identitytoken": "id"}), 401, "POST"),
    ] {
        let guarded = GuardedRegistry::start(4, expired_status);
        let file = auth_file(json!({"auths": {guarded.server.address(): entry}}));
        let repository = repository(&guarded.server, vec![file.path().to_owned()]);

        push_note(&repository, "a/b", "note", None).unwrap();

        let logins = guarded.token_service.requests();
        assert_eq!(logins.len(), 2, "seven requests need two tokens");
        assert_eq!(logins[0].method, method);
        if method == "GET" {
            assert_eq!(logins[0].query("service").unwrap(), "a, b");
            assert_eq!(
                logins[0].query("scope").unwrap(),
                "repository:team/demo:pull,push"
            );
        }
    }
}

#[test]
fn a_lasting_403_gets_one_fresh_login() {
    let guarded = GuardedRegistry::start(0, 403);
    let file = auth_file(json!({"auths": {guarded.server.address(): {"auth": LOGIN}}}));
    let repository = repository(&guarded.server, vec![file.path().to_owned()]);

    let error = repository.tagged("tag").unwrap_err();

    assert!(matches!(error, Error::Refused { status: 403, .. }));
    assert_eq!(guarded.token_service.requests().len(), 2);
}

#[test]
fn the_first_file_with_a_login_and_the_longest_namespace_count() {
    let guarded = GuardedRegistry::start(100, 401);
    let key = |namespace: &str| format!("{}{namespace}", guarded.server.address());
    let other_host = auth_file(json!({"auths": {"other.example.com": {"auth": "wrong"}}}));
    let namespaces = auth_file(json!({"auths": {
        key(""): {"auth": "wrong"},
        key("/team"): {"auth": LOGIN},
        key("/team/dem"): {"auth": "wrong"},
    }}));
    let wrong_login = auth_file(json!({"auths": {key(""): {"auth": "wrong"}}}));
    let fetch_with = |files: [&NamedTempFile; 3]| {
        let paths = files.map(|file| file.path().to_owned());
        repository(&guarded.server, paths.into()).tagged("tag")
    };

    let accepted = fetch_with([&other_host, &namespaces, &wrong_login]);
    assert_eq!(guarded.token_service.requests().len(), 1);
    let refused = fetch_with([&wrong_login, &other_host, &other_host]);

    assert!(accepted.unwrap().is_none());
    let error = refused.unwrap_err().to_string();
    assert!(error.contains("401") && !error.contains("wrong"), "{error}");
}

#[test]
fn the_login_does_not_follow_a_blob_to_its_store() {
    // Like S3, the store refuses a signed URL that comes with a login too.
    let store = Server::start(|request| match request.header("authorization") {
        Some(_) => Reply::new(400, "{}"),
        None => Reply::new(200, "{}"),
    });
    let signed = store.url("blob?X-Amz-Signature=a%2Fb");
    let server = Server::start(move |request| match request.header("authorization") {
        None => Reply::new(401, "").header("www-authenticate", "Basic realm=\"registry\""),
        Some(_) => Reply::new(307, "").header("location", &signed),
    });
    let file = auth_file(json!({"auths": {server.url("v1/"): {"auth": LOGIN}}}));
    let repository = repository(&server, vec![file.path().to_owned()]);
    let blob = Blob::empty().descriptor;

    let bytes = repository
        .client()
        .read(&repository.blob(&blob.digest), &blob.expected());

    assert_eq!(bytes.unwrap(), b"{}");
    assert_eq!(store.requests()[0].target, "/blob?X-Amz-Signature=a%2Fb");
}

#[test]
fn blank_broken_and_stale_files_do_not_hide_a_good_login() {
    let guarded = GuardedRegistry::start(100, 401);
    let address = guarded.server.address();
    let blank = auth_file(json!(null));
    std::fs::write(&blank, " \n").unwrap();
    let broken = auth_file(json!({"auths": 7}));
    let stale = auth_file(json!({"auths": {&address: {"auth": "stale"}}}));
    let good = auth_file(json!({"auths": {&address: {"auth": LOGIN}}}));
    let paths = [&blank, &broken, &stale, &good].map(|file| file.path().to_owned());
    let warnings = std::sync::Arc::new(Warnings::default());
    let client = client().with_observer(warnings.clone());

    let found = repository_with(&client, &guarded.server, paths.into()).tagged("tag");

    assert!(found.unwrap().is_none());
    let path = broken.path().display();
    let expected = format!("{path}: not a credential file of Docker or Podman");
    assert_eq!(warnings.all(), [expected]);
}

#[test]
fn a_given_password_goes_to_its_own_registry_alone() {
    let named = GuardedRegistry::start(100, 401);
    let other = GuardedRegistry::start(100, 401);
    let options = RegistryOptions::default()
        .with_plain_http_host("127.0.0.1")
        .with_auth_files([])
        .with_password(&named.server.address(), "u", "p");
    assert!(!format!("{options:?}").contains(LOGIN));
    let registries = Registries::new(&client(), options);
    let fetch_from = |guarded: &GuardedRegistry| {
        let reference = format!("{}/team/demo:tag", guarded.server.address());
        registries
            .for_pull(&reference.parse().unwrap())
            .tagged("tag")
    };

    assert!(fetch_from(&named).unwrap().is_none());
    assert_eq!(fetch_from(&other).unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(
        other.token_service.requests()[0].header("authorization"),
        None
    );
}

#[test]
fn an_unquoted_challenge_and_a_lifetime_as_text_are_understood() {
    let service = Server::start(|_| Reply::new(200, r#"{"token": "t", "expires_in": "0.001"}"#));
    let challenge = format!("Bearer realm={},service=demo", service.url("token"));
    let server = Server::start(move |request| match request.header("authorization") {
        Some("Bearer t") => Reply::new(404, ""),
        _ => Reply::new(401, "").header("www-authenticate", &challenge),
    });
    let repository = repository(&server, vec![]);
    assert!(repository.tagged("tag").unwrap().is_none());
    let logins = service.requests().len();

    std::thread::sleep(std::time::Duration::from_millis(5));
    assert!(repository.tagged("tag").unwrap().is_none());

    assert_eq!(service.requests().len(), logins + 1);
    assert_eq!(service.requests()[0].query("service").unwrap(), "demo");
}
