//! Listings, searches and reports that would not end by themselves.

use super::*;

#[test]
fn an_index_of_too_many_manifests_is_refused() {
    let scene = Scene::of(XTASK);
    let registry = Registry::new();

    let mut children = Vec::new();
    for number in 0..10_001 {
        // The annotation gives each manifest another digest.
        let annotations = json!({"n": number.to_string()});
        let manifest = json!({"schemaVersion": 2, "layers": [], "annotations": annotations});
        let digest = registry.add_manifest(&manifest);
        children.push(json!({"digest": digest, "size": 1, "mediaType": ""}));
    }
    let index = registry.add_manifest(&json!({"schemaVersion": 2, "manifests": children}));

    refuses(&scene, &localize_from(&registry, &index), "10000 manifests");
}

#[test]
fn endless_pages_of_a_registry_are_given_up() {
    let scene = Scene::of(XTASK);
    let registry = Registry::new();
    let address = registry.start().address();
    let push =
        format!("oci-attach push oci://{address}/a:1 --plain-http --compose $FIXTURES/Demo-1.0");
    shell(&scene, &push).passes();

    // Every page has a new URL, so the check for circles does not end the listing.
    let server = Server::start(move |request| {
        if !request.path.contains("/referrers/") {
            return registry.answer(request);
        }
        let next = format!("<?page={}>; rel=next", request.repeat + 1);
        Reply::new(200, r#"{"schemaVersion": 2, "manifests": []}"#).header("link", &next)
    });

    let show = format!("oci-attach show {}/a:1 --plain-http", server.address());
    refuses(&scene, &show, "100000 pages");
}

#[test]
fn endless_pages_of_github_are_given_up() {
    let scene = Scene::of(XTASK);
    let server = Server::start(|request| {
        if request.path.contains("/releases/tags/") {
            return Reply::new(404, "");
        }
        Reply::new(200, "[]").header("link", "<again>; rel=next")
    });
    let project = json!({
        "upstream": {"host": "github", "url": "team/demo.git"},
        "tarball": {"prefer": ["github_release"]},
        "release_source": {"type": "pinned", "ref": "v1.0"},
    });
    let registry = json!({"version": 1, "defaults": {}, "projects": {"demo": project}});
    scene.write("f.yaml", registry.to_string());
    let create_repository = "git init -q team/demo.git; cd team/demo.git
        git -c user.name=Test -c user.email=test@example.com commit -q --allow-empty -m Work
        git tag v1.0";
    shell(&scene, create_repository).passes();

    let github = server.url("");
    let fetch = format!("upstreams fetch demo --registry f.yaml -o out --github-url {github}");

    refuses(&scene, &fetch, "limit of 100 pages");
}

/// Thirteen pigeons for twelve holes: no order of choices shows quickly that they do not fit.
#[test]
fn a_search_without_a_solution_is_given_up() {
    const PIGEONS: usize = 13;
    const HOLES: usize = 12;

    // A package stands for one pigeon in one hole, and conflicts with all others in that hole.
    let mut placements = String::new();
    let mut dependencies = Vec::new();
    for pigeon in 0..PIGEONS {
        let mut choices = Vec::new();
        for hole in 0..HOLES {
            let name = format!("p{pigeon}-h{hole}");
            placements += &stanza(&name, &format!("Provides: h{hole}\nConflicts: h{hole}"));
            choices.push(name);
        }
        dependencies.push(choices.join(" | "));
    }

    let scene = Scene::of(XTASK);
    let root = stanza("all", &format!("Depends: {}", dependencies.join(", ")));
    scene.write("r/Packages", root + &placements);
    scene.write("p.yaml", "[all]");

    refuses(
        &scene,
        &format!("{LIST_DEBS} -R p.yaml"),
        "limit of 50000000 steps",
    );
}

fn stanza(name: &str, relations: &str) -> String {
    let file = format!("Filename: {name}.deb\nSize: 1\nSHA256: {}", "0a".repeat(32));
    format!("Package: {name}\nVersion: 1\nArchitecture: all\n{file}\n{relations}\n\n")
}

#[test]
fn only_the_first_problems_are_listed() {
    let scene = Scene::of(XTASK);
    let mut images: serde_json::Value =
        serde_json::from_str(&read("fixtures/metadata-1.2/images.json")).unwrap();
    images["payload"]["images"]["Server"]["x86_64"] = json!(vec![0; 1_000_000]);
    scene.write("images.json", images.to_string());

    refuses(&scene, "productmd verify images.json", "and 901 more");
    refuses(
        &scene,
        "productmd verify images.json --format json >&2",
        "not listed, after 1000",
    );
}

#[test]
fn only_the_start_of_a_dpkg_status_file_is_searched() {
    let scene = Scene::of(XTASK);
    let header = compress(&file_header("var/lib/dpkg/status", GIB));
    let end_of_archive = compress(&[0; 1024]);
    scene.write("e.tar", [header, bomb(b'\n', GIB), end_of_archive].concat());

    let add = format!("{ADD_ENVIRONMENT} e.tar --codename trixie");

    refuses(&scene, &add, "does not tell its arch");
}

#[test]
fn only_the_start_of_a_changelog_is_read() {
    let scene = Scene::of(XTASK);
    let control = "Package: aa\nVersion: 1.0-1\nArchitecture: all\n";
    let changelog = bomb(b'\n', GIB);
    let files = [("usr/share/doc/aa/changelog.Debian.gz", &changelog[..])];
    scene.write("aa.deb", test_server::deb(control, &files));

    refuses(
        &scene,
        "mos lint aa.deb >&2",
        "[changelog-syntax] found \"\"",
    );
}

#[test]
fn only_the_first_signatures_are_tried() {
    let scene = Scene::of(XTASK);
    scene.write("r/Release.gpg", read(SIGNATURE_FILE).repeat(1000));
    scene.write("r/Release", "Suite: a\n");
    scene.write(
        "r.yaml",
        "[{name: r, type: deb, uri: r, signed_by: keys/test-public.asc}]",
    );

    let run = within(MEMORY_LIMIT, &scene, "repo-spec packages -r r.yaml").ends(1, "the key");

    assert_eq!(run.stderr.matches("the key ").count(), 64, "{run:#?}");
}
