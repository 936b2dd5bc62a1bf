//! The method `github_release`: pages, rate limits and the token.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use serde_json::json;
use test_server::{Reply, Run, Server};

use crate::{
    git::signature_of,
    scene::{FETCH_REPORT, KEYRING, Scene, from_tags, tarball},
};

const FIRST_PAGE: &str = "github/repos/openstack/demo/releases";

fn quota_used_up_until(reset: &str) -> Reply {
    Reply::new(403, "{}")
        .header("x-ratelimit-remaining", "0")
        .header("x-ratelimit-reset", reset)
}

#[test]
fn github_is_paged_waited_for_and_alone_gets_the_token() {
    // The first page is refused once, and then has only a draft.
    let scene = Scene::answering(|request, _| match request.repeat {
        _ if request.path != FIRST_PAGE => None,
        0 => Some(quota_used_up_until("1")),
        _ => {
            let page = Reply::new(200, r#"[{"tag_name": "v1.0", "draft": true}]"#);
            Some(page.header("link", r#"<../../../2>; rel="next""#))
        }
    });
    scene.tag_demo(&[("a", "")]);
    scene.set_tagged_entry(&["github_release"], "auto");
    let content = tarball("from-github");
    let assets = [
        scene.publish_asset("demo-1.0.tar.gz.asc", signature_of(&content).as_bytes()),
        scene.publish_asset("demo-1.0.tar.gz", &content),
    ];
    scene.write(
        "www/github/2",
        json!([{"tag_name": "v1.0", "assets": assets}]).to_string(),
    );

    let mut fetch =
        scene.command_with_services(&format!("fetch demo --output out --retries 1 {KEYRING}"));
    let run = Run::of(fetch.env("GITHUB_TOKEN", "sesame")).passes();

    assert_eq!(
        run.report(FETCH_REPORT)["verification"]["result"],
        "verified"
    );
    assert!(!run.stdout.contains("sesame") && !run.stderr.contains("sesame"));
    let requests = scene.server.requests();
    assert_eq!(
        requests.len(),
        6,
        "the tag, three pages, the tarball and its signature"
    );
    for request in requests {
        let expected = request
            .path
            .starts_with("github/")
            .then_some("Bearer sesame");
        assert_eq!(request.header("authorization"), expected);
    }

    scene.clear_output();
    scene.write("www/assets/demo-1.0.tar.gz", vec![0; content.len()]);
    scene.fetch("demo").ends(1, "has the checksum");
}

#[test]
fn a_long_rate_limit_stops_the_run_without_another_request() {
    let assert_stops = |reply: fn() -> Reply, saying: &str| {
        let scene = Scene::answering(move |_, _| Some(reply()));
        scene.tag_demo(&[("a", "")]);
        scene.set_tagged_entry(&["github_release", "git_archive"], "auto");

        scene.fetch("demo --retries 3").ends(1, saying);

        assert_eq!(scene.server.requests().len(), 1);
    };

    assert_stops(
        || quota_used_up_until("4102444800"),
        "rate limit is used up until 2100-01-01T00:00:00Z",
    );
    for reply in [
        || Reply::new(403, "{}").header("retry-after", "3600"),
        || Reply::new(429, "{}").header("retry-after", "3600"),
    ] {
        assert_stops(reply, "GITHUB_TOKEN");
    }
}

#[test]
fn a_rate_limit_that_states_no_pause_is_waited_for_a_minute() {
    for status in [403, 429] {
        let scene =
            Scene::answering(move |_, _| Some(Reply::new(status, "A secondary rate limit")));
        scene.tag_demo(&[("a", "")]);
        scene.set_tagged_entry(&["github_release"], "auto");

        let mut fetch = scene.command_with_services("fetch demo -o out --retries 1");
        let mut child = fetch.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        let announcement = lines.next().unwrap().unwrap();
        child.kill().unwrap();
        child.wait().unwrap();

        assert!(announcement.contains("in 60"), "{announcement}");
        assert_eq!(scene.server.requests().len(), 1);
    }
}

/// Publishes the release `v1.0` under its tag alone. The last of `names` signs the one before it.
fn publish_signed_release(scene: &Scene, names: &[&str]) {
    let content = tarball("from-github");
    let (signature, tarballs) = names.split_last().unwrap();

    let mut assets = vec![scene.publish_asset(signature, signature_of(&content).as_bytes())];
    for name in tarballs {
        assets.push(scene.publish_asset(name, &content));
    }
    let release = json!({"tag_name": "v1.0", "assets": assets});
    scene.write(&format!("www/{FIRST_PAGE}/tags/v1.0"), release.to_string());
}

#[test]
fn the_signed_source_is_found_among_the_assets() {
    for names in [
        &["demo-1.0.tar.gz", "demo-1.0.tar.gz.sign"][..],
        &["demo-1.0.tar.gz", "demo-1.0.tar.xz", "demo-1.0.tar.xz.asc"],
        &["demo-v1.0-dist.tar.gz", "demo-v1.0-dist.tar.gz.asc"],
        &["demo-docs-1.0.tgz", "Tool-1.0.tgz", "Tool-1.0.tgz.sig"],
    ] {
        let scene = Scene::new();
        scene.tag_demo(&[("a", "")]);
        scene.set_tagged_entry(&["github_release"], "required_detached");
        publish_signed_release(&scene, names);

        let record = scene.fetched(&format!("demo {KEYRING}"));

        assert_eq!(record["verification"]["result"], "verified", "{names:?}");
    }
}

#[test]
fn among_several_foreign_names_the_registry_chooses() {
    let scene = Scene::new();
    scene.tag_demo(&[("a", "")]);
    publish_signed_release(&scene, &["a-1.0.tgz", "b-1.0.tgz", "b-1.0.tgz.asc"]);
    let mut entry = json!({
        "upstream": {"host": "github"},
        "release_source": from_tags(),
        "tarball": {"prefer": ["github_release", "git_archive"]},
    });

    scene.set_entry(entry.clone());
    scene.fetch("demo").ends(
        0,
        "falling back to git_archive, whose tarball is not verified",
    );
    scene.clear_output();

    entry["tarball"]["asset"] = json!("b-{version}.*");
    scene.set_entry(entry);
    assert_eq!(
        scene.fetched("demo")["tarball"]["url"],
        scene.server.url("assets/b-1.0.tgz")
    );
}

#[test]
fn pages_that_never_end_are_given_up_and_another_server_gets_no_token() {
    let other = Server::start(|_| Reply::new(200, "[]").header("link", "<again>; rel=next"));
    let link_to_other = format!("<{}>; rel=next", other.url("again"));
    let scene = Scene::answering(move |request, _| {
        (request.path == FIRST_PAGE).then(|| Reply::new(200, "[]").header("link", &link_to_other))
    });
    scene.tag_demo(&[("a", "")]);
    scene.set_tagged_entry(&["github_release"], "auto");

    let mut fetch = scene.command_with_services("fetch demo -o out");
    Run::of(fetch.env("GH_TOKEN", "sesame")).ends(1, "past the limit of 100 pages");

    let requests = other.requests();
    assert_eq!(requests.len(), 99);
    assert!(
        requests
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
}
