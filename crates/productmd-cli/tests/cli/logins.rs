//! Where logins are read from, where they are sent, and that they are never shown or stored.

use serde_json::json;
use test_server::{Registry, Reply, Server};

use crate::sandbox::Sandbox;

/// Each has the parts `left` and `right` around a character that means something in a URL.
const PASSWORDS: [&str; 7] = [
    "leftright",
    "left/right",
    "left@right",
    "left#right",
    "left?right",
    "left{right",
    "1/left:right",
];

#[track_caller]
fn assert_no_password(text: &str) {
    assert!(!text.contains("left") && !text.contains("right"), "{text}");
}

#[test]
fn a_login_comes_from_the_environment_or_from_netrc() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|request| match request.header("authorization") {
        Some("Basic dTpw") => None,
        _ => Some(Reply::new(401, "")),
    });
    let verify = format!("productmd verify {} --quick", server.url(""));
    sandbox.fails(&verify, "401");

    sandbox.passes(format!(
        "PRODUCTMD_HTTP_PASSWORD=p {verify} --http-username u"
    ));

    sandbox.write("logins", "machine 127.0.0.1 login u password p");
    sandbox.passes(format!("PRODUCTMD_NETRC_FILE=logins {verify}"));

    sandbox.write(".netrc", sandbox.text("logins"));
    sandbox.passes(&verify);
}

#[test]
fn a_token_goes_only_to_the_server_of_remote_metadata() {
    fn requests_with_token(server: &Server) -> usize {
        let mut requests = server.requests();
        requests.retain(|request| request.header("authorization") == Some("Bearer t"));
        requests.len()
    }

    let sandbox = Sandbox::new();
    let metadata = sandbox.serve();
    let artifacts = sandbox.serve();
    sandbox.upgrade(&artifacts.url("source/compose"));
    let input = metadata.url("v2");
    let localize = format!("PRODUCTMD_HTTP_TOKEN=t productmd localize {input} --output out");

    sandbox.passes(&localize);
    assert_eq!(requests_with_token(&metadata), metadata.requests().len());
    assert_eq!(requests_with_token(&artifacts), 0);

    sandbox.passes(format!("{localize} --auth-origin {}", artifacts.url("")));
    assert!(requests_with_token(&artifacts) > 0);
}

#[test]
fn a_login_in_a_base_url_or_a_url_map_is_refused_and_not_shown() {
    let sandbox = Sandbox::new();

    for password in PASSWORDS {
        for scheme in ["https://", ""] {
            let base = format!("{scheme}ci:{password}@cdn.example.com/compose/");
            sandbox.write(
                "map.json",
                json!({"default": format!("{base}{{path}}")}).to_string(),
            );

            for flag in [&format!("--base-url {base}"), "--url-map map.json"] {
                let line = format!("productmd upgrade source --output v2 {flag}");
                assert_no_password(&sandbox.fails(line, "found a login").stderr);
            }
        }
    }
    assert!(!sandbox.exists("v2"));
}

#[test]
fn a_login_in_the_input_is_used_and_neither_shown_nor_stored() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|request| match request.header("authorization") {
        Some(_) => None,
        None => Some(Reply::new(401, "")),
    });
    let input = format!("http://ci:left%2Fright@{}/", server.address());

    for job in [
        "localize --output out",
        "localize --output out --dry-run --format json",
        "upgrade --output out/v2",
        "verify --report out/report.json",
    ] {
        let run = sandbox.passes(format!("productmd {job} {input}"));
        assert_no_password(&(run.stdout + &run.stderr));
    }

    let mut written = sandbox.files("out");
    written.retain(|path, _| path.ends_with(".json") || path.ends_with(".treeinfo"));
    assert_eq!(written.len(), 5 + 5 + 1 + 2);
    for bytes in written.values() {
        assert_no_password(&String::from_utf8_lossy(bytes));
    }
}

#[test]
fn a_login_in_a_reference_or_a_bad_input_is_not_shown() {
    let sandbox = Sandbox::new();
    let address = Registry::new().start().address();

    for password in PASSWORDS {
        let rest = format!("ci:{password}@{address}/demo:1");
        for (arguments, code) in [
            (format!("publish source --to oci://{rest}"), 2),
            (format!("publish source --to {rest}"), 2),
            (format!("verify --format json oci://{rest}"), 1),
            (format!("verify --format json ftp://{rest}"), 1),
            (format!("verify --format json {rest}"), 1),
        ] {
            let run = sandbox
                .run(format!("productmd {arguments}"))
                .ends(code, &address);
            assert_no_password(&(run.stdout + &run.stderr));
        }
    }
}

#[test]
fn a_password_that_would_be_taken_for_the_host_is_refused() {
    let sandbox = Sandbox::new();
    let address = sandbox.serve().address();

    for password in [
        "left/right",
        "left?right",
        "1/left:right",
        "left@left/right",
    ] {
        let line = format!("productmd verify http://ci:{password}@{address}/source");
        assert_no_password(&sandbox.fails(line, "%2F").stderr);
    }
}

#[test]
fn metadata_with_a_login_is_localized_but_not_written_again() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox.upgrade(&server.url("source/compose"));
    let with_login = sandbox
        .text("v2/images.json")
        .replace("http://", "http://ci:leftright@");
    sandbox.write("v2/images.json", with_login);

    sandbox.passes("productmd localize v2 --output out");
    sandbox.assert_copy("out");

    let refusal = sandbox.fails("productmd upgrade v2 --output again", "holds a login");
    assert_no_password(&refusal.stderr);
    assert!(!sandbox.exists("again"));

    sandbox.passes("productmd upgrade v2 --output again --base-url https://cdn.example.com");
    assert_no_password(&sandbox.text("again/images.json"));
}
