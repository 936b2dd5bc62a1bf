//! The four tarball methods, and when one gives way to the next.

use std::io::Read;

use serde_json::{Value, json};
use test_server::{Reply, Run};

use crate::{KEYRING, Scene, sha256, tarball};

const RELEASES: &str = "github/repos/openstack/demo/releases";

/// What [`tarball`] was given.
fn marker(record: &Value) -> &Value {
    &record["requirements"][0]["name"]
}

impl Scene {
    fn tag_demo(&self, prefer: &[&str]) {
        let repository = self.repository("demo");
        repository.tag(
            "v1.0",
            &repository.commit(&[("requirements.txt", "from-git")], false),
            false,
        );
        self.tagged_entry(prefer, "auto");
    }

    fn publish_sdist(&self, hashes: Value) {
        self.write("www/files/demo-1.0.tar.gz", tarball("from-pypi"));
        let file = json!({"filename": "demo-1.0.tar.gz", "url": "../../../files/demo-1.0.tar.gz", "hashes": hashes});
        self.write(
            "www/pypi/simple/demo/index",
            json!({"files": [file]}).to_string(),
        );
    }

    fn asset(&self, name: &str, content: &[u8]) -> Value {
        self.write(&format!("www/assets/{name}"), content);
        let (url, digest) = (
            self.server.url(&format!("assets/{name}")),
            format!("sha256:{}", sha256(content)),
        );
        json!({"name": name, "browser_download_url": url, "size": content.len(), "digest": digest})
    }
}

#[test]
fn the_first_method_that_has_a_tarball_gives_it() {
    let scene = Scene::new();
    scene.tag_demo(&["official", "github_release", "pypi"]);
    scene
        .fetch("demo")
        .ends(1, "official: ")
        .ends(1, "github_release: openstack/demo has no release")
        .ends(1, "pypi: ");
    scene.tag_demo(&["official", "github_release", "pypi", "git_archive"]);
    let check = |method: &str, content: &str, passed_over: usize| {
        let record = scene.fetched("demo");
        assert_eq!(
            [&record["tarball"]["method"], marker(&record)],
            [method, content]
        );
        assert_eq!(
            record["tarball"]["passed_over"].as_array().unwrap().len(),
            passed_over
        );
        scene.clear_output();
    };
    check("git_archive", "from-git", 3);
    scene.publish_sdist(json!({"sha256": sha256(&tarball("from-pypi"))}));
    let binary = scene.asset("demo-1.0-linux-amd64.tar.gz", &tarball("binary"));
    scene.write(
        &format!("www/{RELEASES}"),
        json!([{"tag_name": "v1.0", "assets": [binary]}]).to_string(),
    );
    check("pypi", "from-pypi", 2);
    let assets = [
        binary,
        scene.asset("Demo-v1.0.tgz", &tarball("from-github")),
    ];
    scene.write(
        &format!("www/{RELEASES}"),
        json!([{"tag_name": "v1.0", "assets": assets}]).to_string(),
    );
    check("github_release", "from-github", 1);
    scene.write(
        "www/tarballs/openstack/demo/demo-1.0.tar.gz",
        tarball("from-official"),
    );
    check("official", "from-official", 0);
}

#[test]
fn an_outage_does_not_change_the_source() {
    for (method, status) in [
        ("official", 503),
        ("official", 403),
        ("pypi", 502),
        ("pypi", 200),
        ("github_release", 401),
    ] {
        let scene = Scene::answering(move |_, _| Some(Reply::new(status, "<html>Trouble</html>")));
        scene.tag_demo(&[method, "git_archive"]);
        scene.fetch("demo").ends(
            1,
            &if status == 200 {
                "a web page".to_owned()
            } else {
                format!("answered {status}")
            },
        );
        assert!(scene.names("out").is_empty());
    }
}

#[test]
fn an_sdist_must_have_the_digest_that_the_index_states() {
    let scene = Scene::new();
    scene.tag_demo(&["pypi", "git_archive"]);
    scene.publish_sdist(json!({"sha256": sha256(b"other")}));
    scene.fetch("demo").ends(1, "has the checksum");
    scene.publish_sdist(json!({}));
    scene
        .fetch("demo")
        .ends(1, "found no digest of demo-1.0.tar.gz");
    scene.write("www/pypi/simple/demo/index", r#"{"message": "Trouble"}"#);
    scene.fetch("demo").ends(1, "found JSON without files");
    assert!(scene.names("out").is_empty());
}

#[test]
fn a_release_from_pypi_finds_its_tag() {
    let scene = Scene::new();
    scene.publish_sdist(json!({}));
    scene.entry(json!({"release_source": {"type": "pypi"}, "tarball": {"prefer": "git_archive"}}));
    let repository = scene.repository("demo");
    let commit = repository.commit(&[("a", "")], false);
    repository.tag("another-1.0", &commit, false);
    scene.fetch("demo").ends(1, "has no tag for 1.0");
    repository.tag("demo-1.0", &commit, false);
    let record = scene.fetched("demo");
    assert_eq!(
        [&record["ref"], &record["commit"]],
        ["refs/tags/demo-1.0", &commit]
    );
}

#[test]
fn both_spellings_of_an_official_name_are_tried_and_a_web_page_is_no_file() {
    let page = |request: &test_server::Request| {
        request.path.contains("Oslo.Log-") || request.path.ends_with(".asc")
    };
    let scene = Scene::answering(move |request, _| {
        page(request).then(|| Reply::new(200, "<html>Not here</html>"))
    });
    scene.release("oslo.log", "1.0");
    let file = "releases/deliverables/epoxy/oslo.log.yaml";
    scene.write(
        file,
        scene.text(file) + "repository-settings: {openstack/oslo.log: {tarball-base: Oslo.Log}}",
    );
    scene.write(
        "www/tarballs/openstack/oslo.log/oslo_log-1.0.tar.gz",
        tarball("new"),
    );
    let record = scene.fetched("oslo.log");
    assert_eq!(
        record["tarball"]["url"],
        scene
            .server
            .url("tarballs/openstack/oslo.log/oslo_log-1.0.tar.gz")
    );
    assert_eq!(
        [
            &record["tarball"]["file"],
            &record["verification"]["result"]
        ],
        ["oslo.log_1.0.orig.tar.gz", "missing"]
    );
}

#[test]
fn github_is_paged_waited_for_and_alone_gets_the_token() {
    let scene = Scene::answering(|request, _| {
        (request.path == RELEASES).then(|| match request.repeat {
            0 => Reply::new(403, "{}")
                .header("x-ratelimit-remaining", "0")
                .header("x-ratelimit-reset", "1"),
            _ => Reply::new(200, r#"[{"tag_name": "v1.0", "draft": true}]"#)
                .header("link", "<../../../2>; rel=\"next\""),
        })
    });
    scene.tag_demo(&["github_release"]);
    let content = tarball("from-github");
    let signature = scene.asset(
        "demo-1.0.tar.gz.asc",
        scene.signature_of(&content).as_bytes(),
    );
    let assets = [signature, scene.asset("demo-1.0.tar.gz", &content)];
    scene.write(
        "www/github/2",
        json!([{"tag_name": "v1.0", "assets": assets}]).to_string(),
    );
    let mut command = scene.mirrored(&format!("fetch demo --output out --retries 1 {KEYRING}"));
    let run = Run::of(command.env("GITHUB_TOKEN", "sesame")).passes();
    assert_eq!(
        run.report("upstreams-fetch-report")["verification"]["result"],
        "verified"
    );
    assert!(!run.stdout.contains("sesame") && !run.stderr.contains("sesame"));
    for request in scene.server.requests() {
        assert_eq!(
            request.header("authorization"),
            request
                .path
                .starts_with("github/")
                .then_some("Bearer sesame")
        );
    }
    scene.write("www/assets/demo-1.0.tar.gz", vec![0; content.len()]);
    scene.fetch("demo").ends(1, "has the checksum");
}

#[test]
fn a_long_rate_limit_stops_the_run_without_another_request() {
    let used_up = || {
        Reply::new(403, "{}")
            .header("x-ratelimit-remaining", "0")
            .header("x-ratelimit-reset", "4102444800")
    };
    let cases = [
        (
            used_up as fn() -> Reply,
            "rate limit is used up until 2100-01-01T00:00:00Z",
        ),
        (
            || {
                Reply::new(
                    403,
                    r#"{"message": "You have exceeded a secondary rate limit"}"#,
                )
            },
            "GITHUB_TOKEN",
        ),
        (|| Reply::new(429, "{}"), "GITHUB_TOKEN"),
    ];
    for (reply, saying) in cases {
        let scene = Scene::answering(move |_, _| Some(reply()));
        scene.tag_demo(&["github_release", "git_archive"]);
        scene.fetch("demo --retries 3").ends(1, saying);
        assert_eq!(scene.server.requests().len(), 1);
    }
}

#[test]
fn pages_that_never_end_are_given_up_and_another_server_gets_no_token() {
    let other =
        test_server::Server::start(|_| Reply::new(200, "[]").header("link", "<again>; rel=next"));
    let link = format!("<{}>; rel=next", other.url("again"));
    let scene = Scene::answering(move |_, _| Some(Reply::new(200, "[]").header("link", &link)));
    scene.tag_demo(&["github_release"]);
    Run::of(
        scene
            .mirrored("fetch demo -o out")
            .env("GH_TOKEN", "sesame"),
    )
    .ends(1, "past the limit of 100 pages");
    assert!(
        other
            .requests()
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
}

#[test]
fn an_archive_follows_the_commits_attributes_and_no_configuration() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let attributes =
        "/ci export-ignore\n*.tmp export-ignore\n*.bat text eol=crlf\nid export-subst\n";
    let files = [
        (".gitattributes", attributes),
        ("ci/job", ""),
        ("id", "$Format:%h %cI %(describe:tags=true) %x$"),
        ("link", "-> ./src//run"),
        ("src/a.bat", "a\n"),
        ("src/a.tmp", ""),
        ("src/run", "#!/bin/sh\n"),
    ];
    let commit = repository.commit(&files, false);
    repository.tag("v1.0", &commit, false);
    scene.tagged_entry(&["git_archive"], "auto");
    for path in [".gitconfig", "git/openstack/demo.git/config"] {
        scene.write(path, "[core]\nbare = true\nautocrlf = true\n");
    }
    for path in [
        ".config/git/attributes",
        "git/openstack/demo.git/info/attributes",
    ] {
        scene.write(path, "src export-ignore\n");
    }
    let record = scene.fetched("demo");

    let bytes = scene.bytes("out/demo_1.0.orig.tar.xz");
    let mut archive = tar::Archive::new(config_input::decompress(&bytes[..]).unwrap());
    let entries = archive.entries().unwrap().map(|entry| {
        let mut entry = entry.unwrap();
        let mut content =
            String::from_utf8(entry.link_name_bytes().unwrap_or_default().into()).unwrap();
        entry.read_to_string(&mut content).unwrap();
        format!(
            "{:o} {} {content}",
            entry.header().mode().unwrap(),
            entry.path().unwrap().display()
        )
    });
    let expected = [
        "755 demo-1.0/ ",
        &format!("644 demo-1.0/.gitattributes {attributes}"),
        &format!(
            "644 demo-1.0/id {} 2026-01-01T01:00:00+01:00 v1.0 %x",
            &commit[..7]
        ),
        "777 demo-1.0/link ./src//run",
        "755 demo-1.0/src/ ",
        "644 demo-1.0/src/a.bat a\r\n",
        "755 demo-1.0/src/run #!/bin/sh\n",
    ];
    assert_eq!(entries.collect::<Vec<_>>(), expected);
    // Stored records rely on these very bytes, on every machine and after any update of tar or liblzma.
    assert_eq!(
        record["tarball"]["sha256"],
        "7bc7e09bae70fa724be72ddc36ef18fa18118fd9ea705895c1fa3cf0db969e0b"
    );
}

#[test]
fn a_tree_that_cannot_be_checked_out_is_refused() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    repository.tag(
        "v1.0",
        &repository.commit(&[("../escape", "")], false),
        false,
    );
    scene.tagged_entry(&["git_archive"], "none");
    scene.fetch("demo").ends(1, "found the path \"..\"");
    repository.tag(
        "v1.0",
        &repository.commit(&[(&"a".repeat(4097), "")], false),
        false,
    );
    scene
        .fetch("demo")
        .ends(1, "longer than the limit of 4096 bytes");
}
