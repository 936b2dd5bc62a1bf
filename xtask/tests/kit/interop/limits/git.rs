//! Repositories and requirements that `upstreams` must not follow to their end.

use super::*;

const FETCH: &str = "upstreams fetch demo --registry registry.yaml -o out --retries 0";
/// Shell functions that build a bare repository. Git stores a repeated object once, so a tiny
/// repository can stand for millions of files.
const HELPERS: &str = r#"
export GIT_DIR=demo.git
git init -q --bare
git config user.name Test; git config user.email test@example.com
blob() { git hash-object -w --stdin; }
# A tree that has the object $3 under $1 names.
fan() { seq -f "$2 $3	$4%g" "$1" | git mktree; }
release() { git tag -f v1.0 "$(git commit-tree -m "${2:-Work}" "$1")"; }
"#;

/// Creates a scene whose registry has one project, `demo`, at `url`.
fn project(url: &str) -> Scene {
    let scene = Scene::of(XTASK);
    let entry = json!({
        "upstream": {"host": "github", "url": url},
        "release_source": {"type": "git_tags", "tag_regex": "v(?P<version>.+)"},
        "tarball": {"prefer": ["git_archive"]},
    });
    let registry = json!({"version": 1, "defaults": {}, "projects": {"demo": entry}});

    scene.write("registry.yaml", registry.to_string());
    scene
}

fn repository_made_by(script: &str) -> Scene {
    let scene = project("demo.git");
    shell(&scene, &format!("{HELPERS}{script}")).passes();
    scene
}

#[test]
fn trees_that_expand_too_far_are_refused() {
    for (script, saying) in [
        // Each script makes a release that is small in git and huge once it is written out.
        (
            "release $(fan 2000 '040000 tree' $(fan 2000 '100644 blob' $(blob < /dev/null)))",
            "1000000 entries",
        ),
        (
            "release $(fan 900 '040000 tree' $(fan 1000 '100644 blob' $(blob < /dev/null)) $(printf %04000d 0))",
            "names are over the limit of 256 MiB",
        ),
        (
            "release $(fan 1 '100644 blob' $(head -c 1100M /dev/zero | blob))",
            "limit",
        ),
        (
            r"text=$({ echo '$Format:'; yes %s | head -100000; echo '$'; } | blob)
              attributes=$(echo 'a export-subst' | blob)
              tree=$(printf '100644 blob %s\t%s\n' $attributes .gitattributes $text a | git mktree)
              release $tree $(printf %0100000d 0)",
            "limit of 16 MiB",
        ),
    ] {
        refuses(&repository_made_by(script), FETCH, saying);
    }
}

#[test]
fn too_much_release_data_is_refused() {
    let scene = repository_made_by(
        r"tree=$(seq -f '100644 blob '$(head -c 1M /dev/zero | blob)'	%g.yaml' 1000 | git mktree)
          for name in epoxy deliverables; do tree=$(printf '040000 tree %s\t%s\n' $tree $name | git mktree); done
          git update-ref HEAD $(git commit-tree -m Work $tree)",
    );
    refuses(
        &scene,
        "upstreams resolve --all -s epoxy --releases file://$PWD/demo.git",
        "limit of 256 MiB",
    );
}

#[test]
fn a_pack_that_is_too_large_is_refused() {
    let commit = "0a".repeat(20);
    let tag = format!("{commit} refs/tags/v1.0\0shallow multi_ack_detailed side-band-64k\n");
    let advertisement = git_section("# service=git-upload-pack\n") + &git_section(&tag);

    let server = Server::start(move |request| {
        if request.method != "GET" {
            return claiming(5 * GIB);
        }
        let content_type = "application/x-git-upload-pack-advertisement";
        Reply::new(200, &*advertisement).header("content-type", content_type)
    });

    refuses(&project(&server.url("demo.git")), FETCH, "that it may have");
}

/// Frames one line as git's protocol does: a length that counts itself, the line, and a flush.
fn git_section(line: &str) -> String {
    format!("{:04x}{line}0000", line.len() + 4)
}

#[test]
fn long_versions_and_names_are_refused() {
    let scene = repository_made_by("release $(git mktree < /dev/null)");
    refuses(
        &scene,
        &format!("{FETCH} --version {}", "1".repeat(129)),
        "128",
    );
    refuses(&scene, &FETCH.replace("demo", &"a".repeat(129)), "128");
}

#[test]
fn requirements_past_a_limit_are_skipped_with_a_warning() {
    let scene = repository_made_by(
        r#"mkdir work; cd work
           printf -- '-r %s\n' large circle long brackets markers chain0 > requirements.txt
           head -c 2M /dev/zero > large; ln -s circle circle; printf 'a%03000d\n' 0 > long
           echo "a; $(printf '(%.0s' {1..900})" > brackets
           echo "a; $(printf 'extra == "%s" or ' {1..60}) extra == 'z'" > markers
           for n in {0..99}; do echo "-r chain$((n + 1))" > chain$n; done
           cd ..; git --work-tree work add -A; release $(git write-tree)"#,
    );

    let run = within(MEMORY_LIMIT, &scene, FETCH).passes();

    for saying in [
        "large: it is larger than the limit of 1 MiB",
        "circle: it is a chain of more than 8 links",
        "past the limit of 64 files",
    ] {
        assert!(run.stderr.contains(saying), "{saying}: {run:#?}");
    }

    // The files `long`, `brackets` and `markers` each break one of these three limits.
    let too_complex = run
        .stderr
        .matches("2000 bytes, 32 brackets or 24 comparisons");
    assert_eq!(too_complex.count(), 3, "{run:#?}");
}
