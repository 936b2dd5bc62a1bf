//! Tests against git, gpg, dpkg-source, PyYAML and the corpus; `cargo xtask interop` runs them.

use std::{
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use test_server::{Reply, Request, Run};

use crate::{Scene, schema};

/// Keeps git from the machine's configuration, and gives gpg keys without a passphrase.
const PRELUDE: &str = r#"export HOME=$PWD GIT_CONFIG_NOSYSTEM=1 XDG_CONFIG_HOME=$PWD
    git config --global user.name Test; git config --global user.email test@example.com
    git config --global init.defaultBranch master; git config --global tar.umask 022
    mkdir -p -m 700 gnupg; trap 'gpgconf --kill all' EXIT
    gpg() { command gpg --batch --quiet --yes --passphrase '' --pinentry-mode loopback "$@"; }
    fingerprint() { gpg --list-keys --with-colons "$1" | grep -m1 ^fpr | cut -d: -f10; }
"#;

/// A primary key that only certifies, with a subkey that signs.
const KEY: &str = "gpg --quick-gen-key 'Test <test@example.com>' ed25519 cert never
    gpg --quick-add-key $(fingerprint test@example.com) rsa2048 sign never
    gpg --armor --export test@example.com > key.asc
";

/// Answers below `smart/` with git's own CGI program, and below `old/` as a server without protocol 2 does.
fn smart_http(request: &Request, root: &Path) -> Option<Reply> {
    let (kind, path) = request
        .path
        .split_once('/')
        .filter(|(kind, _)| matches!(*kind, "smart" | "old" | "moved"))?;
    let query = request
        .target
        .split_once('?')
        .map_or("", |(_, query)| query);
    if kind == "moved" {
        let status = if request.method == "GET" { 301 } else { 404 };
        return Some(Reply::new(status, "").header("location", &format!("/smart/{path}?{query}")));
    }
    let variables = [
        ("GIT_HTTP_EXPORT_ALL", "1"),
        ("PATH_INFO", &format!("/{path}")),
        ("QUERY_STRING", query),
        ("REQUEST_METHOD", &request.method),
        (
            "CONTENT_TYPE",
            request.header("content-type").unwrap_or_default(),
        ),
        (
            "GIT_PROTOCOL",
            request
                .header("git-protocol")
                .filter(|_| kind == "smart")
                .unwrap_or_default(),
        ),
    ];
    let mut command = Command::new("git");
    command
        .arg("http-backend")
        .envs(variables)
        .env("GIT_PROJECT_ROOT", root.join("git"));
    let mut backend = command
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
    let output = backend.wait_with_output().unwrap().stdout;
    let end = output
        .windows(4)
        .position(|window| window == b"\r\n\r\n")
        .unwrap();
    let head = String::from_utf8_lossy(&output[..end]);
    let header = |name| head.lines().find_map(|line| line.strip_prefix(name));
    let status = header("Status: ").map_or(200, |text| text[..3].parse().unwrap());
    Some(
        Reply::new(status, &output[end + 4..])
            .header("content-type", header("Content-Type: ").unwrap_or_default()),
    )
}

impl Scene {
    #[track_caller]
    fn peers(&self, lines: &str) -> String {
        self.shell(&format!("{PRELUDE}{lines}"))
            .passes()
            .stdout
            .trim()
            .to_owned()
    }

    fn write_packaging(&self) {
        self.write("debian/changelog", "demo (1.0-1) unstable; urgency=low\n\n  * New.\n\n -- Test <test@example.com>  Thu, 01 Jan 2026 00:00:00 +0000\n");
        self.write(
            "debian/control",
            "Source: demo\nMaintainer: Test <test@example.com>\n\nPackage: demo\nArchitecture: all\n",
        );
        self.write("debian/source/format", "3.0 (quilt)\n");
    }

    /// Gives `demo` an entry with its repository on the server of this `kind`.
    fn served_entry(&self, kind: &str, source: Value, mode: &str) {
        let upstream = json!({"url": self.server.url(&format!("{kind}/demo"))});
        let tarball = json!({"prefer": "git_archive"});
        self.entry(
            json!({"upstream": upstream, "release_source": source, "tarball": tarball, "signatures": {"mode": mode}}),
        );
    }
}

fn tags() -> Value {
    json!({"type": "git_tags", "tag_regex": "v(?P<version>.+)"})
}

#[test]
fn the_archive_has_the_tree_of_git_archive_and_dpkg_source_builds_on_it() {
    let scene = Scene::answering(smart_http);
    let attributes = "ci export-ignore\n/build/ export-ignore\n*.tmp export-ignore\n*.bat text eol=crlf\nid export-subst\n*.c ident\n";
    let format = "$Format:%H %h %T %an <%ae> %at %ad %aD %ci %cI %cs %s%n%(describe:tags=true,match=*[0-9]*) %% %q$ $Format:";
    let long = format!("deep/{}/naïve name", "x".repeat(120));
    let files = [
        (".gitattributes", attributes),
        (
            "sub/.gitattributes",
            "keep.tmp -export-ignore\nsecret export-ignore\n",
        ),
        ("id", format),
        ("a.bat", "a\nb\n"),
        ("a.c", "$Id$\n"),
        ("crlf", "a\r\n"),
        (&long, "long"),
    ];
    files
        .iter()
        .for_each(|(path, content)| scene.write(&format!("git/demo/{path}"), content));
    scene.peers(&format!(
        "cd git/demo; git init -q; mkdir -p ci/x build only hollow/ci; touch ci/x/y build/z only/a.tmp hollow/ci/y
        touch sub/keep.tmp sub/secret sub/build run; chmod +x run; ln -s ./sub/ link; ln -s '{long}' long-link
        git add .; git update-index --add --cacheinfo 160000,{},module
        GIT_AUTHOR_DATE='1700000000 -0330' GIT_COMMITTER_DATE='1700000009 +0200' git commit -qm 'The subject'
        git tag -am Release v1.0; git commit -qm Later --allow-empty; git gc -q",
        crate::ANY_COMMIT
    ));
    scene.served_entry("smart", tags(), "none");
    scene.write_packaging();
    let digest = scene.fetched("demo --debian-dir debian")["tarball"]["sha256"].take();
    scene.peers(
        "mkdir theirs; git -C git/demo archive --prefix=demo-1.0/ v1.0 | tar -xpC theirs; tar -xpf out/*.xz -C out
        list() { (cd $1/demo-1.0; find . -printf '%p %y %m %l %T@\\n' | sort); }
        list theirs > theirs.txt; list out | diff theirs.txt -; diff -r --no-dereference theirs/demo-1.0 out/demo-1.0
        cp -r debian out/demo-1.0; cd out; dpkg-source -b demo-1.0",
    );
    assert!(
        scene
            .text("out/demo_1.0-1.dsc")
            .contains(digest.as_str().unwrap())
    );

    for kind in ["old", "moved"] {
        scene.served_entry(kind, tags(), "none");
        assert_eq!(scene.fetched("demo")["tarball"]["sha256"], digest);
    }
    scene.entry(
        json!({"upstream": {"url": "git/demo"}, "release_source": tags(), "tarball": {"prefer": "git_archive"}}),
    );
    assert_eq!(scene.fetched("demo")["tarball"]["sha256"], digest);
}

#[test]
fn tags_are_listed_without_a_pack_and_a_commit_without_a_ref_is_replayed() {
    for kind in ["smart", "old"] {
        let scene = Scene::answering(smart_http);
        let commit = scene.peers(
            "git init -q git/demo; cd git/demo; touch a; git add a; git commit -qm One; git tag v1.9; git tag -am Release v1.10
            git rev-parse HEAD; git commit -qm Two --allow-empty",
        );
        scene.served_entry(kind, tags(), "none");
        let demo = scene.resolved("demo");
        assert_eq!([&demo["version"], &demo["commit"]], ["1.10", &commit]);
        assert!(
            scene
                .server
                .requests()
                .iter()
                .all(|request| !String::from_utf8_lossy(&request.body).contains("want "))
        );
        scene.fetched("demo");
        scene.peers("git -C git/demo tag -d v1.9 v1.10");
        scene
            .run("replay out/demo_1.10.provenance.json -o again --retries 0")
            .passes();
        assert_eq!(
            scene.bytes("again/demo_1.10.orig.tar.xz"),
            scene.bytes("out/demo_1.10.orig.tar.xz")
        );
    }
}

#[test]
fn an_ssh_url_goes_through_the_ssh_program() {
    let scene = Scene::new();
    scene.write(
        "bin/ssh",
        "#!/bin/sh\necho \"$@\" > \"$HOME/asked\"\nexec git upload-pack \"$HOME/git/demo\"\n",
    );
    scene.peers("chmod +x bin/ssh; git init -q git/demo; cd git/demo; echo six > requirements.txt; git add .; git commit -qm One; git tag v1.0");
    let upstream = json!({"url": "git@localhost:demo.git"});
    scene.entry(json!({"upstream": upstream, "release_source": tags(), "tarball": {"prefer": "git_archive"}}));
    let path = format!(
        "{}:{}",
        scene.path("bin").display(),
        std::env::var("PATH").unwrap()
    );
    let record = Run::of(scene.mirrored("fetch demo -o out").env("PATH", path))
        .passes()
        .report("upstreams-fetch-report");
    assert!(
        record["requirements"][0]["name"] == "six" && scene.text("asked").contains("git@localhost")
    );
}

#[test]
fn tags_and_commits_that_gpg_signed_are_verified() {
    let scene = Scene::answering(smart_http);
    let signer = scene.peers(&format!(
        "{KEY} git init -q git/demo; cd git/demo; touch a; git add a
        git commit -S -qm One; git tag -sm Release v1.0; fingerprint test@example.com"
    ));
    for mode in ["git_tag", "git_commit"] {
        scene.served_entry("smart", tags(), mode);
        assert_eq!(
            scene.fetched("demo --keyring key.asc")["verification"]["signer"],
            signer
        );
        scene
            .fetch(&format!("demo {}", crate::KEYRING))
            .ends(1, "is not in the keyring");
    }
}

#[test]
fn a_tarball_that_gpg_signed_holds_until_its_key_is_revoked_or_expires() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.peers(&format!("{KEY} gpg --output {path}.asc --detach-sign {path}; mkdir -p debian/upstream; cp key.asc debian/upstream/signing-key.asc"));
    assert_eq!(
        scene.fetched("demo --debian-dir debian")["verification"]["result"],
        "verified"
    );
    scene.write_packaging();
    scene.peers(
        "cd out; tar -xf *.gz; cp -r ../debian top; dpkg-source --require-valid-signature -b top",
    );
    assert!(
        scene
            .text("out/demo_1.0-1.dsc")
            .contains("demo_1.0.orig.tar.gz.asc")
    );
    scene
        .peers("grep -q 'BEGIN PGP SIGNATURE' out/*.asc; gpg --verify out/*.asc out/*.orig.tar.gz");

    scene.peers(
        "sed 's/^:-/-/' gnupg/openpgp-revocs.d/*.rev | gpg --import; gpg --export > revoked.gpg",
    );
    scene
        .fetch("demo --keyring revoked.gpg")
        .ends(1, "is revoked");

    scene.peers(&format!(
        "gpg --faked-system-time 20200101T000000! --quick-gen-key old@example.com ed25519 sign 1y
        gpg --faked-system-time 20200601T000000! --armor -u old@example.com --detach-sign {path}; gpg --export old@example.com > old.gpg"
    ));
    Run::of(
        scene
            .mirrored("fetch demo -o out --keyring old.gpg")
            .env("SOURCE_DATE_EPOCH", "1600000000"),
    )
    .ends(1, "has expired");
}

fn with_corpus() -> Scene {
    let scene = Scene::answering(smart_http);
    let corpus =
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    std::os::unix::fs::symlink(corpus, scene.path("corpus")).unwrap();
    scene
}

#[test]
fn the_real_registry_loads() {
    let scene = with_corpus();
    let run = scene
        .run("list --registry corpus/upstreams/upstreams.yaml --format json")
        .ends(0, "package_name: this key is unknown");
    let alembic = &run.report("upstreams-list-report")[0];
    assert_eq!(
        (&alembic["name"], &alembic["settings"]["retired"]["value"]),
        (&json!("alembic"), &json!(true))
    );
}

#[test]
fn every_real_deliverable_resolves_to_what_pyyaml_reads_or_has_no_release() {
    let scene = with_corpus();
    scene.peers("cp -rL corpus/openstack-releases/ copy; chmod -R u+w copy; mkdir git; mv copy git/releases; cd git/releases; git init -q; git add .; git commit -qm All");
    let deliverable_schema = jsonschema::validator_for(&schema("upstreams-deliverable")).unwrap();
    for series in ["epoxy", "_independent"] {
        let script = format!(
            "import glob, json, pathlib, yaml
print(json.dumps({{pathlib.Path(p).stem: yaml.load(open(p), yaml.BaseLoader) for p in glob.glob('git/releases/deliverables/{series}/*')}}))"
        );
        scene.write("read.py", script);
        let files: Value = serde_json::from_str(&scene.peers("/usr/bin/python3 read.py")).unwrap();
        let all = scene.resolved(&format!(
            "--all --series {series} --releases corpus/openstack-releases"
        ));
        let by_url = scene.resolved(&format!(
            "--all --series {series} --releases {}",
            scene.server.url("smart/releases")
        ));
        assert!(
            files.as_object().unwrap().len() > 100
                && all.as_array().unwrap().len() == files.as_object().unwrap().len()
        );
        for (outcome, by_url) in all
            .as_array()
            .unwrap()
            .iter()
            .zip(by_url.as_array().unwrap())
        {
            assert_eq!(
                [&outcome["commit"], &outcome["error"]],
                [&by_url["commit"], &by_url["error"]]
            );
            let file = &files[outcome["project"].as_str().unwrap()];
            let is_release = |release: &&Value| !release["version"].as_str().unwrap().contains('-');
            let releases: Vec<&Value> = file["releases"]
                .as_array()
                .into_iter()
                .flatten()
                .filter(is_release)
                .collect();
            if releases.is_empty() {
                assert!(
                    outcome["error"]
                        .as_str()
                        .unwrap()
                        .contains("has no release"),
                    "{outcome}"
                );
                continue;
            }
            assert!(
                deliverable_schema.is_valid(&json!({"releases": releases})),
                "{outcome}"
            );
            let numbers = |version: &Value| -> Vec<u32> {
                version
                    .as_str()
                    .unwrap()
                    .split('.')
                    .map_while(|own| own.parse().ok())
                    .collect()
            };
            let chosen = releases
                .iter()
                .find(|release| release["version"] == outcome["version"])
                .unwrap();
            assert!(
                releases
                    .iter()
                    .all(|release| numbers(&release["version"]) <= numbers(&chosen["version"])),
                "{outcome}"
            );
            let is_own = |part: &Value| {
                part["hash"] == outcome["commit"]
                    && part["repo"] == outcome["release_source"]["repository"]
            };
            assert!(
                chosen["projects"].as_array().unwrap().iter().any(is_own),
                "{outcome}"
            );
        }
    }
    assert_eq!(
        scene.resolved("kayobe-config --series 2025.1 --releases corpus/openstack-releases")["release_source"]
            ["deliverable"],
        "kayobe"
    );
}
