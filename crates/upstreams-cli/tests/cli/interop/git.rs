//! Repositories that git makes and serves.

use serde_json::json;
use test_server::Run;

use super::peers::{script, set_served_entry, smart_http, write_packaging};
use crate::scene::{ANY_COMMIT, FETCH_REPORT, Scene, from_tags};

const ATTRIBUTES: &str = "ci export-ignore
/build/ export-ignore
*.tmp export-ignore
*.bat text eol=crlf
id export-subst
*.c ident
";

const PLACEHOLDERS: &str = "$Format:%H %h %T %an <%ae> %at %ad %aD %ci %cI %cs %s%n\
                            %(describe:tags=true,match=*[0-9]*) %% %q$ $Format:";

/// Makes `git/demo`, whose tag `v1.0` has every kind of attribute, link, name and entry that an
/// archive treats in a way of its own.
fn make_awkward_repository(scene: &Scene) {
    let long_path = format!("deep/{}/naïve name", "x".repeat(120));
    for (path, content) in [
        (".gitattributes", ATTRIBUTES),
        (
            "sub/.gitattributes",
            "keep.tmp -export-ignore\nsecret export-ignore\n",
        ),
        ("id", PLACEHOLDERS),
        ("a.bat", "a\nb\n"),
        ("a.c", "$Id$\n"),
        ("crlf", "a\r\n"),
        (&long_path, "long"),
    ] {
        scene.write(&format!("git/demo/{path}"), content);
    }

    let commit_and_tag = format!(
        "cd git/demo
        git init -q
        mkdir -p ci/x build only hollow/ci
        touch ci/x/y build/z only/a.tmp hollow/ci/y sub/keep.tmp sub/secret sub/build run
        chmod +x run
        ln -s ./sub/ link
        ln -s '{long_path}' long-link
        git add .
        git update-index --add --cacheinfo 160000,{ANY_COMMIT},module
        GIT_AUTHOR_DATE='1700000000 -0330' GIT_COMMITTER_DATE='1700000009 +0200' \\
            git commit -qm 'The subject'
        git tag -am Release v1.0
        git commit -qm Later --allow-empty
        git gc -q"
    );
    script(scene, &commit_and_tag);
}

#[test]
fn the_archive_has_the_tree_of_git_archive_and_dpkg_source_builds_on_it() {
    let scene = Scene::answering(smart_http);
    make_awkward_repository(&scene);
    set_served_entry(&scene, "smart", "none");
    write_packaging(&scene);

    let record = scene.fetched("demo --debian-dir debian");

    let compare_with_git = r"
        mkdir theirs
        git -C git/demo archive --prefix=demo-1.0/ v1.0 | tar -xpC theirs
        tar -xpf out/*.xz -C out
        list() { (cd $1/demo-1.0; find . -printf '%p %y %m %l %T@\n' | sort); }
        list theirs > theirs.txt
        list out | diff theirs.txt -
        diff -r --no-dereference theirs/demo-1.0 out/demo-1.0";
    script(&scene, compare_with_git);

    script(
        &scene,
        "cp -r debian out/demo-1.0; cd out; dpkg-source -b demo-1.0",
    );
    let digest = record["tarball"]["sha256"].as_str().unwrap();
    assert!(scene.text("out/demo_1.0-1.dsc").contains(digest));
}

#[test]
fn the_archive_is_the_same_from_every_kind_of_server_and_from_disk() {
    let scene = Scene::answering(smart_http);
    make_awkward_repository(&scene);
    let fetched_digest = || scene.fetched("demo")["tarball"]["sha256"].take();

    scene.set_entry(json!({
        "upstream": {"url": "git/demo"},
        "release_source": from_tags(),
        "tarball": {"prefer": "git_archive"},
    }));
    let from_disk = fetched_digest();

    for server in ["smart", "old", "moved"] {
        set_served_entry(&scene, server, "none");
        assert_eq!(fetched_digest(), from_disk, "{server}");
    }
}

#[test]
fn tags_are_listed_without_a_pack_and_a_commit_without_a_ref_is_replayed() {
    let make_repository = "
        git init -q git/demo
        cd git/demo
        touch a
        git add a
        git commit -qm One
        git tag v1.9
        git tag -am Release v1.10
        git rev-parse HEAD
        git commit -qm Two --allow-empty";

    for server in ["smart", "old"] {
        let scene = Scene::answering(smart_http);
        let commit = script(&scene, make_repository);
        set_served_entry(&scene, server, "none");

        let demo = scene.resolved("demo");
        assert_eq!(demo["version"], "1.10");
        assert_eq!(demo["commit"], commit);
        let bodies: Vec<u8> = scene
            .server
            .requests()
            .into_iter()
            .flat_map(|request| request.body)
            .collect();
        assert!(!String::from_utf8_lossy(&bodies).contains("want "));

        scene.fetched("demo");
        script(&scene, "git -C git/demo tag -d v1.9 v1.10");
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
    // This stands in for ssh. It notes its arguments, and connects to nothing.
    let fake_ssh = r#"#!/bin/sh
echo "$@" > "$HOME/asked"
exec git upload-pack "$HOME/git/demo"
"#;
    let make_repository = "
        chmod +x bin/ssh
        git init -q git/demo
        cd git/demo
        echo six > requirements.txt
        git add .
        git commit -qm One
        git tag v1.0";

    let scene = Scene::new();
    scene.write("bin/ssh", fake_ssh);
    script(&scene, make_repository);
    scene.set_entry(json!({
        "upstream": {"url": "git@localhost:demo.git"},
        "release_source": from_tags(),
        "tarball": {"prefer": "git_archive"},
    }));
    let search_path = format!(
        "{}:{}",
        scene.path("bin").display(),
        std::env::var("PATH").unwrap()
    );

    let mut fetch = scene.command_with_services("fetch demo -o out");
    let run = Run::of(fetch.env("PATH", search_path)).passes();

    assert_eq!(run.report(FETCH_REPORT)["requirements"][0]["name"], "six");
    assert!(scene.text("asked").contains("git@localhost"));
}
