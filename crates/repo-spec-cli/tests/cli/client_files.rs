//! `-r` with apt's and dnf's own files, and `convert`.

use serde_json::{Value, json};

use crate::scene::Scene;

/// What `convert` prints, after checking that its YAML reads back as the same.
#[track_caller]
fn converted(scene: &Scene, arguments: &str) -> Value {
    let report = |line: String| scene.run(&line).passes().report("repo-spec-repositories");
    let yaml = scene.run(&format!("convert {arguments}")).passes().stdout;
    scene.write("converted.yaml", yaml);

    let direct = report(format!("convert {arguments} --format json"));
    assert_eq!(
        report("convert converted.yaml --format json".to_owned()),
        direct
    );
    direct
}

#[test]
fn the_lines_of_one_suite_become_one_repository() {
    let scene = Scene::new();
    scene.write(
        "etc/sources.list",
        "# Debian\r\n\
         deb [ arch=amd64,i386 signed-by=/a.gpg,/b.asc ] https://example.com/debian/ stable main # x\r\n\
         deb-src https://example.com/debian stable main contrib\r\n\
         deb cdrom:[Debian 12]/ stable main\r\n",
    );
    scene.write(
        "etc/sources.list.d/flat.list",
        "deb [check-valid-until=no] file:/srv/ours ./\n",
    );
    scene.write("etc/sources.list.d/old.list.save", "not read");
    scene.write("etc/trusted.gpg.d/vendor.asc", "a key");

    let expected = json!([
        {
            "name": "example.com-debian-stable", "type": "deb", "uri": "https://example.com/debian",
            "suite": "stable", "section": ["main", "contrib"], "arches": ["amd64", "i386"],
            "sources": true, "path": "example.com/debian", "priority": 0,
            "signed_by": ["/a.gpg", "/b.asc"],
        },
        {
            "name": "ours", "type": "deb", "uri": "/srv/ours", "path": "ours", "priority": 0,
            "signed_by": "etc/trusted.gpg.d/vendor.asc", "check_valid_until": false,
        },
    ]);
    assert_eq!(converted(&scene, "-r etc"), expected);
}

#[test]
fn a_stanza_stands_for_each_of_its_suites_and_may_hold_its_key() {
    let scene = Scene::new();
    scene.write(
        "debian.sources",
        "Types: deb\nURIs: mirror+https://example.com/list\n# comment\nSuites: a b\nComponents: main\n\
         Signed-By:\n -----BEGIN PGP PUBLIC KEY BLOCK-----\n .\n AAAA\n\n\
         Enabled: no\nTypes: deb\nURIs: https://example.com/off\nSuites: a\nComponents: main\n",
    );

    let repositories = converted(&scene, "debian.sources");

    assert_eq!(repositories.as_array().unwrap().len(), 2);
    assert_eq!(repositories[1]["suite"], "b");
    assert_eq!(repositories[1]["mirrorlist"], "https://example.com/list");
    assert_eq!(
        repositories[1]["signed_by_key"],
        "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\nAAAA\n"
    );
}

#[test]
fn a_repo_file_gives_a_repository_for_each_arch() {
    let scene = Scene::new();
    scene.write("etc/dnf/vars/stream", "9-stream\n");
    scene.write(
        "etc/yum.repos.d/a.repo",
        "[base]\nname=Base $unset\nbaseurl = https://example.com/$stream/$basearch\n  https://example.net/os\n\
         gpgkey=file:///etc/key-$releasever\nrepo_gpgcheck=1\nexclude=kernel* *.i686\npriority=5\n\
         sslclientcert=/c.pem\nusername=me\npassword=se/cret\n\
         [off]\nbaseurl=https://example.com/$unset\nenabled=0\n",
    );

    let repositories = converted(&scene, "etc/yum.repos.d -a amd64,arm64 --var releasever=9");

    let expected = json!({
        "name": "base-aarch64", "type": "rpm", "uri": "https://example.com/9-stream/aarch64",
        "mirrors": ["https://example.net/os"], "arches": ["aarch64"], "priority": 5,
        "excludes": ["kernel*", "*.i686"], "signed_by": "/etc/key-9", "package_keys": ["/etc/key-9"],
        "client_certificate": "/c.pem",
    });
    assert_eq!(repositories.as_array().unwrap().len(), 2);
    assert_eq!(repositories[1], expected);
}

#[test]
fn every_problem_is_reported_with_its_line() {
    let scene = Scene::new();
    scene.write(
        "etc/a.list",
        "\ndeb https://me:s3cret@example.com stable\ndeb [arch=amd64 x y z\n",
    );
    scene.write(
        "etc/b.repo",
        "[a]\nname=a\n[b]\nbaseurl=https://example.com/$releasever\n",
    );

    let run = scene.run("validate -r etc");

    assert_eq!(run.code, Some(1));
    assert!(!run.stderr.contains("s3cret"));
    for saying in [
        "a.list:2: expected components",
        "a.list:3: the [ before the options is not closed",
        "b.repo:1: [a] has no baseurl",
        "b.repo:3: uri: the variable $releasever has no value",
    ] {
        assert!(run.stderr.contains(saying), "{saying}: {}", run.stderr);
    }
}

#[test]
fn a_source_is_mirrored_for_the_arches_that_it_states() {
    let scene = Scene::new();
    scene.apt("pc", &["x 1"]);
    let index = scene.deb_index("arm", &["y 1; Architecture: arm64"]);
    scene.apt_suite(
        "arm",
        "",
        &[("main/binary-arm64/Packages", index.as_bytes())],
    );
    let root = scene.root().display();
    scene.write(
        "a.list",
        format!("deb file:{root}/pc s main\ndeb [arch=arm64] file:{root}/arm s main\n"),
    );

    scene.run("clone -r a.list -d both").passes();
    scene.run("clone -r a.list -d one -a amd64").passes();

    assert_eq!(
        scene.packages_below("both"),
        ["arm/pool/y_1_arm64.deb", "pc/pool/x_1.deb"]
    );
    assert_eq!(scene.packages_below("one"), ["pc/pool/x_1.deb"]);
}
