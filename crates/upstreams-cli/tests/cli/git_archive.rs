//! The method `git_archive`.

use std::io::Read;

use crate::scene::Scene;

const ATTRIBUTES: &str =
    "/ci export-ignore\n*.tmp export-ignore\n*.bat text eol=crlf\nid export-subst\n";

/// Each member of a tarball as `mode path content`. The content of a link is its target.
fn members(tarball: &[u8]) -> Vec<String> {
    let mut archive = tar::Archive::new(config_input::decompress(tarball).unwrap());

    let mut members = Vec::new();
    for entry in archive.entries().unwrap() {
        let mut entry = entry.unwrap();
        let mut content =
            String::from_utf8(entry.link_name_bytes().unwrap_or_default().into()).unwrap();
        entry.read_to_string(&mut content).unwrap();

        let mode = entry.header().mode().unwrap();
        members.push(format!(
            "{mode:o} {} {content}",
            entry.path().unwrap().display()
        ));
    }
    members
}

#[test]
fn an_archive_follows_the_commits_attributes_and_no_configuration() {
    let scene = Scene::new();
    let commit = scene.tag_demo(&[
        (".gitattributes", ATTRIBUTES),
        ("ci/job", ""),
        ("id", "$Format:%h %cI %(describe:tags=true) %x$"),
        ("link", "-> ./src//run"),
        ("src/a.bat", "a\n"),
        ("src/a.tmp", ""),
        ("src/run", "#!/bin/sh\n"),
    ]);
    scene.set_tagged_entry(&["git_archive"], "auto");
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

    assert_eq!(
        members(&scene.bytes("out/demo_1.0.orig.tar.xz")),
        [
            "755 demo-1.0/ ",
            &format!("644 demo-1.0/.gitattributes {ATTRIBUTES}"),
            &format!(
                "644 demo-1.0/id {} 2026-01-01T01:00:00+01:00 v1.0 %x",
                &commit[..7]
            ),
            "777 demo-1.0/link ./src//run",
            "755 demo-1.0/src/ ",
            "644 demo-1.0/src/a.bat a\r\n",
            "755 demo-1.0/src/run #!/bin/sh\n",
        ]
    );
    // Stored records rely on these very bytes, on every machine and after any update of tar or
    // liblzma.
    assert_eq!(
        record["tarball"]["sha256"],
        "7bc7e09bae70fa724be72ddc36ef18fa18118fd9ea705895c1fa3cf0db969e0b"
    );
}

#[test]
fn a_tree_that_cannot_be_checked_out_is_refused() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["git_archive"], "none");

    scene.tag_demo(&[("../escape", "")]);
    scene.fetch("demo").ends(1, r#"found the path "..""#);

    scene.tag_demo(&[(&"a".repeat(4097), "")]);
    scene
        .fetch("demo")
        .ends(1, "longer than the limit of 4096 bytes");
}
