use crate::*;

fn logins(server: &Server) -> Vec<Option<String>> {
    server
        .requests()
        .iter()
        .map(|request| request.header("authorization").map(str::to_owned))
        .collect()
}

fn get(url: String, credentials: Credentials) {
    client_with(|options| options.credentials = credentials)
        .read(&Source::url(url), &Expected::default())
        .unwrap();
}

fn token() -> Credentials {
    Credentials::default().with_token("t").unwrap()
}

#[test]
fn credentials_stay_with_their_origin() {
    let other = Server::start(|_| Reply::new(200, ""));
    let elsewhere = other.url("b");
    let server = Server::start(move |request| {
        Reply::new(302, "").header(
            "location",
            if request.path == "a" {
                "/moved"
            } else {
                &elsewhere
            },
        )
    });
    get(server.url("a"), token());
    assert_eq!(
        logins(&server),
        [Some("Bearer t".to_owned()), Some("Bearer t".to_owned())]
    );
    assert_eq!(logins(&other), [None]);
}

#[test]
fn a_presigned_url_is_followed_unchanged_and_without_them() {
    const SIGNED: &str = "/a+b%2Bc?X-Amz-Signature=x%2Fy+z";
    let server = Server::start(|request| {
        Reply::new(if request.path == "a" { 307 } else { 200 }, "").header("location", SIGNED)
    });
    get(server.url("a"), token());
    assert_eq!(
        (&*server.requests()[1].target, &logins(&server)[1]),
        (SIGNED, &None)
    );
}

#[test]
fn the_url_beats_a_password_and_that_beats_netrc() {
    let server = Server::start(|_| Reply::new(200, ""));
    let netrc = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&netrc, "machine 127.0.0.1\r\n login n password n\r\n").unwrap();
    let from_netrc = Credentials::default().with_netrc(netrc.path()).unwrap();
    let with_password = from_netrc.clone().with_password("p", "p");
    get(
        server.url("a").replace("://", "://u:%75@"),
        with_password.clone(),
    );
    get(server.url("a"), with_password.clone());
    get(
        server.url("a"),
        with_password.limited_to("https://example.com").unwrap(),
    );
    assert_eq!(
        logins(&server),
        ["Basic dTp1", "Basic cDpw", "Basic bjpu"].map(|login| Some(login.to_owned()))
    );
}

#[test]
fn errors_show_no_secret() {
    let server = Server::start(|_| Reply::new(401, ""));
    let source = Source::url(
        server
            .url("a?token=secret")
            .replace("://", "://user:secret@"),
    );
    let error = client().read(&source, &Expected::default()).unwrap_err();
    assert!(!format!("{error} {error:?} {source:?}").contains("secret"));
}
