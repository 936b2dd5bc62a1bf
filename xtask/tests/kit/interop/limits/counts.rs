//! Listings, searches and reports that would not end by themselves.

use super::*;

#[test]
fn manifests_below_an_index() {
    let (scene, registry) = (Scene::of(XTASK), Registry::new());
    let child = |n: usize| {
        let manifest =
            json!({"schemaVersion": 2, "layers": [], "annotations": {"n": n.to_string()}});
        json!({"digest": registry.add_manifest(&manifest), "size": 1, "mediaType": ""})
    };
    let digest = registry.add_manifest(
        &json!({"schemaVersion": 2, "manifests": Vec::from_iter((0..10_001).map(child))}),
    );
    let localize = format!(
        "productmd localize oci://{}/a@{digest} -o out --plain-http",
        registry.start().address()
    );
    refuses(&scene, &localize, "10000 manifests");
}

#[test]
fn pages_of_a_registry() {
    let (scene, registry) = (Scene::of(XTASK), Registry::new());
    let push = format!(
        "oci-attach push oci://{}/a:1 --plain-http --compose $FIXTURES/Demo-1.0",
        registry.start().address()
    );
    shell(&scene, &push).passes();
    let server = Server::start(move |request| {
        if !request.path.contains("/referrers/") {
            return registry.answer(request);
        }
        let next = format!("<?page={}>; rel=next", request.repeat + 1);
        Reply::new(200, r#"{"schemaVersion": 2, "manifests": []}"#).header("link", &next)
    });
    refuses(
        &scene,
        &format!("oci-attach show {}/a:1 --plain-http", server.address()),
        "100000 pages",
    );
}

#[test]
fn pages_of_github() {
    let (scene, server) = (
        Scene::of(XTASK),
        Server::start(|_| Reply::new(200, "[]").header("link", "<again>; rel=next")),
    );
    let upstream =
        "upstream: {host: github, url: team/demo.git}, tarball: {prefer: [github_release]}";
    let source = "release_source: {type: pinned, ref: v1.0}";
    scene.write(
        "f.yaml",
        format!("{{version: 1, defaults: {{}}, projects: {{demo: {{{upstream}, {source}}}}}}}"),
    );
    let repository = "git init -q team/demo.git; cd team/demo.git; \
        git -c user.name=Test -c user.email=test@example.com commit -q --allow-empty -m Work; git tag v1.0; cd ../..";
    let fetch = format!(
        "upstreams fetch demo --registry f.yaml -o out --github-url {}",
        server.url("")
    );
    refuses(
        &scene,
        &format!("{repository}; {fetch}"),
        "limit of 100 pages",
    );
}

/// Thirteen pigeons for twelve holes: no order of choices shows quickly that they do not fit.
#[test]
fn dead_ends() {
    let scene = Scene::of(XTASK);
    let stanza = |name: String, relations: String| {
        let file = format!("Filename: {name}.deb\nSize: 1\nSHA256: {}", "0a".repeat(32));
        format!("Package: {name}\nVersion: 1\nArchitecture: all\n{file}\n{relations}\n\n")
    };
    let choices =
        |pigeon| Vec::from_iter((0..12).map(|hole| format!("p{pigeon}-h{hole}"))).join(" | ");
    let mut index = stanza(
        "all".into(),
        format!(
            "Depends: {}",
            Vec::from_iter((0..13).map(choices)).join(", ")
        ),
    );
    for (pigeon, hole) in (0..13).flat_map(|pigeon| (0..12).map(move |hole| (pigeon, hole))) {
        index += &stanza(
            format!("p{pigeon}-h{hole}"),
            format!("Provides: h{hole}\nConflicts: h{hole}"),
        );
    }
    scene.write("r/Packages", index);
    refuses(
        &scene,
        &format!("echo '[all]' > p.yaml; {DEB} -R p.yaml"),
        "limit of 50000000 steps",
    );
}

#[test]
fn problems() {
    let scene = Scene::of(XTASK);
    let mut images: serde_json::Value =
        serde_json::from_str(&read("fixtures/metadata-1.2/images.json")).unwrap();
    images["payload"]["images"]["Server"]["x86_64"] = json!(vec![0; 1_000_000]);
    scene.write("images.json", images.to_string());
    refuses(
        &scene,
        "productmd verify images.json",
        "not listed, after 1000",
    );
}

#[test]
fn what_is_searched() {
    let scene = Scene::of(XTASK);
    let member = |name| {
        [
            packed(&file_header(name, GIB)),
            bomb(b'\n', GIB),
            packed(&[0; 1024]),
        ]
        .concat()
    };
    scene.write("e.tar", member("var/lib/dpkg/status"));
    refuses(
        &scene,
        &format!("{ADD} e.tar --codename trixie"),
        "does not tell its arch",
    );

    let changelog = [(
        "usr/share/doc/aa/changelog.Debian.gz",
        &bomb(b'\n', GIB)[..],
    )];
    scene.write(
        "aa.deb",
        test_server::deb(
            "Package: aa\nVersion: 1.0-1\nArchitecture: all\n",
            &changelog,
        ),
    );
    refuses(
        &scene,
        "mos lint aa.deb >&2",
        "[changelog-syntax] found \"\"",
    );

    let signatures = read("crates/openpgp-signing/tests/keys/by-sha1.asc").repeat(1000);
    scene.write("r/Release.gpg", signatures);
    scene.write("r/Release", "Suite: a\n");
    scene.write(
        "r.yaml",
        "[{name: r, type: deb, uri: r, signed_by: keys/test-public.asc}]",
    );
    let run = within(512 * MIB, &scene, "repo-spec packages -r r.yaml").ends(1, "the key");
    assert_eq!(run.stderr.matches("the key ").count(), 64, "{run:#?}");
}
