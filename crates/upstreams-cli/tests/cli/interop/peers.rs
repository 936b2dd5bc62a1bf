//! Runs the real programs in a scene, and serves its repositories with the real git.

use std::{
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use serde_json::json;
use test_server::{Reply, Request};

use crate::scene::{Scene, from_tags};

/// Keeps git from the machine's configuration, and gives gpg keys without a passphrase.
const PRELUDE: &str = r#"
    export HOME=$PWD GIT_CONFIG_NOSYSTEM=1 XDG_CONFIG_HOME=$PWD
    git config --global user.name Test
    git config --global user.email test@example.com
    git config --global init.defaultBranch master
    git config --global tar.umask 022

    mkdir -p -m 700 gnupg
    trap 'gpgconf --kill all' EXIT
    gpg() { command gpg --batch --quiet --yes --passphrase '' --pinentry-mode loopback "$@"; }
    fingerprint() { gpg --list-keys --with-colons "$1" | grep -m1 ^fpr | cut -d: -f10; }
"#;

const CHANGELOG: &str = "demo (1.0-1) unstable; urgency=low

  * New.

 -- Test <test@example.com>  Thu, 01 Jan 2026 00:00:00 +0000
";

const CONTROL: &str = "Source: demo
Maintainer: Test <test@example.com>

Package: demo
Architecture: all
";

/// Runs a shell script in the scene, which must pass, and returns what it prints.
#[track_caller]
pub fn script(scene: &Scene, lines: &str) -> String {
    let run = scene.shell(&format!("{PRELUDE}{lines}")).passes();
    run.stdout.trim().to_owned()
}

/// Writes as much of a `debian` folder as dpkg-source needs.
pub fn write_packaging(scene: &Scene) {
    scene.write("debian/changelog", CHANGELOG);
    scene.write("debian/control", CONTROL);
    scene.write("debian/source/format", "3.0 (quilt)\n");
}

/// Gives `demo` an entry that packs its tags, with its repository below `server` as [`smart_http`]
/// serves it.
pub fn set_served_entry(scene: &Scene, server: &str, signature_mode: &str) {
    scene.set_entry(json!({
        "upstream": {"url": scene.server.url(&format!("{server}/demo"))},
        "release_source": from_tags(),
        "tarball": {"prefer": "git_archive"},
        "signatures": {"mode": signature_mode},
    }));
}

/// Serves the folder `git` three times: below `smart/` with git's own CGI program, below `old/` as
/// a server without protocol 2 does, and below `moved/` by a redirect of the first request only.
pub fn smart_http(request: &Request, root: &Path) -> Option<Reply> {
    let (server, path) = request.path.split_once('/')?;
    let (_, query) = request.target.split_once('?').unwrap_or_default();

    let protocol = match server {
        "smart" => request.header("git-protocol").unwrap_or_default(),
        "old" => "",
        "moved" if request.method == "GET" => {
            return Some(Reply::new(301, "").header("location", &format!("/smart/{path}?{query}")));
        }
        "moved" => return Some(Reply::new(404, "")),
        _ => return None,
    };

    let mut backend = Command::new("git")
        .arg("http-backend")
        .env("GIT_PROJECT_ROOT", root.join("git"))
        .env("GIT_HTTP_EXPORT_ALL", "1")
        .env("GIT_PROTOCOL", protocol)
        .env("PATH_INFO", format!("/{path}"))
        .env("QUERY_STRING", query)
        .env("REQUEST_METHOD", &request.method)
        .env(
            "CONTENT_TYPE",
            request.header("content-type").unwrap_or_default(),
        )
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    backend
        .stdin
        .take()
        .unwrap()
        .write_all(&request.body)
        .unwrap();
    Some(reply_from_cgi(&backend.wait_with_output().unwrap().stdout))
}

fn reply_from_cgi(output: &[u8]) -> Reply {
    let head_length = output
        .windows(4)
        .position(|window| window == b"\r\n\r\n")
        .unwrap();
    let head = String::from_utf8_lossy(&output[..head_length]);
    let header = |name| head.lines().find_map(|line| line.strip_prefix(name));

    let status = header("Status: ").unwrap_or("200")[..3].parse().unwrap();
    let content_type = header("Content-Type: ").unwrap_or_default();
    Reply::new(status, &output[head_length + 4..]).header("content-type", content_type)
}
