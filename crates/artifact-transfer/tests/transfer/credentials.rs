//! Which login goes where.

use std::sync::Arc;

use artifact_transfer::{
    Authorizer, Client, Credentials, Error, Expected, Item, Refusal, Request, Source,
};
use test_server::{Reply, Server};

use crate::fixtures::{client, client_with, fill_scratch, plan_of, read_unchecked};

/// The `Authorization` header of each request so far, or `none`.
fn logins(server: &Server) -> Vec<String> {
    let requests = server.requests();
    requests
        .iter()
        .map(|request| request.header("authorization").unwrap_or("none").to_owned())
        .collect()
}

fn get(url: &str, credentials: Credentials) {
    let client = client_with(|options| options.credentials = credentials);
    read_unchecked(&client, url).unwrap();
}

fn token() -> Credentials {
    Credentials::default().with_token("t").unwrap()
}

fn netrc(text: &str) -> Credentials {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Credentials::default().with_netrc(file.path()).unwrap()
}

fn with_login(url: &str, login: &str) -> String {
    url.replace("://", &format!("://{login}@"))
}

#[test]
fn credentials_stay_with_their_origin() {
    let other = Server::start(|_| Reply::new(200, ""));
    let elsewhere = other.url("b");
    let server = Server::start(move |request| {
        let location = if request.path == "a" {
            "/moved"
        } else {
            &elsewhere
        };
        Reply::new(302, "").header("location", location)
    });

    get(&server.url("a"), token());

    assert_eq!(logins(&server), ["Bearer t", "Bearer t"]);
    assert_eq!(logins(&other), ["none"]);
}

#[test]
fn a_presigned_url_is_followed_unchanged_and_without_credentials() {
    const SIGNED: &str = "/a+b%2Bc?X-Amz-Signature=x%2Fy+z";
    let server = Server::start(|request| match request.path.as_str() {
        "a" => Reply::new(307, "").header("location", SIGNED),
        _ => Reply::new(200, ""),
    });

    get(&server.url("a"), token());

    assert_eq!(server.requests()[1].target, SIGNED);
    assert_eq!(logins(&server), ["Bearer t", "none"]);
}

#[test]
fn the_url_beats_a_password_and_that_beats_netrc() {
    let server = Server::start(|_| Reply::new(200, ""));
    let url = server.url("a");
    let credentials = netrc("machine 127.0.0.1\r\n login n password n\r\n").with_password("p", "p");

    get(&with_login(&url, "u:%75"), credentials.clone());
    get(&url, credentials.clone());
    get(&url, credentials.limited_to("https://example.com").unwrap());

    // These are u:u, p:p and n:n.
    assert_eq!(logins(&server), ["Basic dTp1", "Basic cDpw", "Basic bjpu"]);
}

#[test]
fn a_name_in_the_url_picks_its_password_from_netrc() {
    let server = Server::start(|_| Reply::new(200, ""));
    let credentials =
        netrc("machine 127.0.0.1 login n password n\nmachine 127.0.0.1 login u password u");

    get(&with_login(&server.url("a"), "u"), credentials);

    assert_eq!(logins(&server), ["Basic dTp1"]);
}

#[test]
fn errors_show_no_part_of_a_password_or_a_query() {
    let server = Server::start(|_| Reply::new(401, ""));

    for password in [
        "secret",
        "secret/secret",
        "secret#secret",
        "secret?secret",
        "secret@secret",
    ] {
        let source = Source::url(with_login(
            &server.url("a?token=secret"),
            &format!("user:{password}"),
        ));

        let error = client().read(&source, &Expected::default()).unwrap_err();

        let shown = format!("{error} {error:?} {source:?}");
        assert!(!shown.contains("secret"), "{shown}");
        assert!(shown.contains(&server.url("a")), "{shown}");
    }
}

/// Asks the same server for a token before each request, as a registry's client may.
struct TokenFromServer {
    client: Client,
    token_url: String,
}

impl Authorizer for TokenFromServer {
    fn authorization(&self) -> Result<Option<String>, Error> {
        let token = read_unchecked(&self.client, &self.token_url)?;
        Ok(Some(String::from_utf8(token).unwrap()))
    }

    fn renew(&self, _: &Refusal<'_>) -> Result<bool, Error> {
        Ok(false)
    }
}

#[test]
fn callbacks_may_use_the_client_while_every_download_waits_for_them() {
    let server =
        Server::start(
            |request| match (request.path.as_str(), request.header("authorization")) {
                ("token", _) => Reply::new(200, "Bearer t"),
                (_, Some("Bearer t")) => Reply::new(200, "file"),
                _ => Reply::new(401, ""),
            },
        );
    let client = client();
    let authorizer = Arc::new(TokenFromServer {
        client: client.clone(),
        token_url: server.url("token"),
    });

    let plan = plan_of((0..40).map(|number| {
        let request = Request::new("GET", &server.url("file")).unwrap();
        let authorizer = authorizer.clone();
        let source = Source::deferred("file", move || {
            authorizer.authorization()?;
            Ok(Source::request(
                request.clone().authorized_by(authorizer.clone()),
            ))
        });
        Item::new(
            number.to_string().parse().unwrap(),
            source,
            Expected::default(),
        )
    }));

    assert_eq!(fill_scratch(&client, &plan).unwrap().len(), 40);
}
