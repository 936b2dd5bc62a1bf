use crate::*;

const SIGN: &str = "--sign-key keys/test-secret.asc";

#[test]
fn a_whole_mirror_keeps_the_indexes_and_a_rerun_fetches_nothing() {
    let scene = Scene::new();
    let server = Server::folder(scene.path(""));
    scene.describe(
        &[
            with(scene.apt("a", &["x 1+b1"]), "uri", server.url("a")),
            with(scene.yum("y", &["x 1"]), "uri", server.url("y")),
        ],
        json!([]),
    );
    assert_eq!(
        scene
            .run("clone -r r.yaml -d out")
            .passes()
            .stderr
            .lines()
            .count(),
        1,
        "one warning"
    );
    for path in [
        "a/dists/s/Release",
        "a/dists/s/main/binary-amd64/Packages.gz",
        "a/pool/x_1+b1.deb",
        "y/repodata/repomd.xml",
        "y/repodata/group.xml",
        "y/x-1.rpm",
    ] {
        assert_eq!(
            fs::read(scene.path("out").join(path)).unwrap(),
            fs::read(scene.path(path)).unwrap()
        );
    }
    let again = scene
        .run("clone -r r.yaml -d out --format json")
        .passes()
        .report("repo-spec-clone-report");
    assert_eq!([&again[0]["fetched"], &again[1]["fetched"]], [0, 0]);
    assert_eq!(
        [".deb", ".rpm", "Packages.gz", "primary.xml"].map(|suffix| server.count(suffix)),
        [1; 4]
    );
    scene.write("out/y/x-1.rpm", "rot");
    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!(scene.text("out/y/x-1.rpm"), "x 1");
}

#[test]
fn parallel_shards_fetch_each_package_once_and_the_last_run_writes_the_indexes() {
    let scene = Scene::new();
    let (server, names) = (
        Server::folder(scene.path("")),
        Vec::from_iter((0..30).map(|number| format!("p{number} 1"))),
    );
    let packages = Vec::from_iter(names.iter().map(String::as_str));
    let served = [scene.apt("a", &packages), scene.yum("y", &packages)];
    scene.describe(
        &served.map(|own| {
            with(
                own.clone(),
                "uri",
                server.url(own["name"].as_str().unwrap()),
            )
        }),
        json!([]),
    );
    let shards = [1, 2, 3].map(|number| {
        scene
            .command(&format!("clone -q -r r.yaml -d out --shard {number}/3"))
            .spawn()
    });
    assert!(
        shards
            .into_iter()
            .all(|child| child.unwrap().wait().unwrap().success())
    );
    assert!(
        !scene.path("out/a/dists/s/Release").exists()
            && !scene.path("out/y/repodata/repomd.xml").exists()
    );
    assert_eq!([".deb", ".rpm"].map(|suffix| server.count(suffix)), [30; 2]);
    scene.run("clone -r r.yaml -d out").passes();
    assert_eq!([".deb", ".rpm"].map(|suffix| server.count(suffix)), [30; 2]);
    scene.run("clone -r r.yaml -d whole").passes();
    let files = |folder| {
        Vec::from_iter(
            scene
                .files_below(folder)
                .into_iter()
                .filter(|own| !own.0.contains(".repo-spec")),
        )
    };
    assert_eq!(files("out"), files("whole"));

    scene.run("clone -r r.yaml -d late --shard 1/1").passes();
    scene.apt("a", &["p0 2"]);
    scene.run("clone -r r.yaml -d late --prune").passes();
    assert_eq!(
        Vec::from_iter(scene.files_below("late/a/pool").into_keys()),
        ["p0_2.deb"]
    );
    assert_eq!(scene.files_below("late/a/.repo-spec").len(), 1);
}

#[test]
fn a_mistyped_arch_prunes_nothing() {
    let scene = Scene::new();
    scene.describe(&[scene.yum("y", &["x 1"])], json!({"repositories": ["y"]}));
    scene.run("clone -r r.yaml -R R.yaml -d out").passes();
    scene
        .run("clone -r r.yaml -R R.yaml -d out --prune -a x86-64")
        .ends(1, "no RPM package has the arch x86-64");
    scene
        .run("clone -r r.yaml")
        .ends(2, "give a folder with -d");
    assert!(scene.path("out/y/x-1.rpm").exists());
}

#[test]
fn a_signed_subset_is_a_repository_that_only_its_key_opens() {
    for write in [Scene::apt, Scene::yum] {
        let scene = Scene::new();
        let upstream = write(&scene, "a", &["x 1", "y 1"]);
        let mirror = with(
            with(upstream.clone(), "uri", "out/a"),
            "signed_by",
            "keys/test-public.asc",
        );
        scene.describe(&[upstream], json!(["x"]));
        scene.write("mirror.yaml", json!([mirror]).to_string());
        scene
            .run(&format!("clone -r r.yaml -R R.yaml -d out {SIGN}"))
            .passes();
        let listed = scene.run("packages -r mirror.yaml").passes();
        assert_eq!((listed.stdout.lines().count(), &*listed.stderr), (1, ""));
        let root = if mirror["type"] == "deb" {
            "out/a/dists/s/InRelease"
        } else {
            "out/a/repodata/repomd.xml"
        };
        scene.write(
            root,
            scene
                .text(root)
                .replacen("Suite: s", "Suite: t", 1)
                .replacen("<revision>", "<revision>1", 1),
        );
        scene
            .run("packages -r mirror.yaml")
            .ends(1, "did not sign this content");
        let configure = "client-config -r r.yaml -d out --keyring keys/test-public.asc";
        scene.run(configure).ends(0, "will refuse a");
        scene
            .run("clone -r r.yaml -R R.yaml -d out")
            .ends(0, "was signed");
        scene
            .run("packages -r mirror.yaml")
            .ends(1, "signed_by asks for a signature");
        scene.run(configure).ends(0, "it is not signed");
        scene
            .run(&format!("clone -r r.yaml -R R.yaml -d out {SIGN}"))
            .passes();
        assert_eq!(scene.run(configure).passes().stderr, "");
    }
}

#[test]
fn only_prune_deletes_and_only_what_was_put_there() {
    let scene = Scene::new();
    scene.describe(&[with(scene.apt("a", &["x 1"]), "path", "out")], json!([]));
    scene.run("clone -r r.yaml").passes();
    scene.write("out/pool/mine.deb", "mine");
    scene.apt("a", &["x 2"]);
    for flags in ["", " --prune --dry-run", " --prune"] {
        scene.run(&format!("clone -r r.yaml{flags}")).passes();
        assert_eq!(
            ["x_1", "x_2", "mine"].map(|name| scene.path(&format!("out/pool/{name}.deb")).exists()),
            [flags != " --prune", true, true]
        );
    }
    scene.write("out/.repo-spec/a.json", r#"{"version": 2}"#);
    scene
        .run("clone -r r.yaml --prune")
        .ends(1, "a newer release wrote it");
}

#[test]
fn a_failed_run_leaves_the_old_indexes_and_a_changing_upstream_is_read_again() {
    let scene = Scene::new();
    let (old, new) = (scene.apt("old", &["x 1"]), scene.apt("new", &["x 2"]));
    let root = scene.path("");
    let server = Server::start(move |request| {
        Reply::from_folder(
            request,
            &root.join(if request.repeat == 0 && !request.path.ends_with(".deb") {
                "old"
            } else {
                "new"
            }),
        )
    });
    scene.describe(
        &[with(with(old, "uri", server.url("")), "path", "out")],
        json!([]),
    );
    scene.run("clone -r r.yaml").ends(0, "read again");
    assert_eq!(
        scene.text("out/dists/s/Release"),
        scene.text("new/dists/s/Release")
    );
    scene.apt("new", &["x 3"]);
    scene.write("new/pool/x_3.deb", "x 4");
    scene.describe(&[with(new, "path", "out")], json!([]));
    let before = fs::read(scene.path("out/dists/s/main/binary-amd64/Packages.gz")).unwrap();
    scene.run("clone -r r.yaml").ends(1, "has the checksum");
    assert_eq!(
        fs::read(scene.path("out/dists/s/main/binary-amd64/Packages.gz")).unwrap(),
        before
    );
}

#[test]
fn packages_from_outside_are_stored_inside_or_refused() {
    let scene = Scene::new();
    scene.describe(&[scene.yum("y", &["x 1; href: ../pool/x.rpm"])], json!([]));
    scene.run("clone -r r.yaml -d out").ends(0, "new indexes");
    scene.describe(
        &[json!({"name": "y", "type": "rpm", "uri": "out/y"})],
        json!([]),
    );
    assert!(
        scene
            .run("packages -r r.yaml --format json")
            .stdout
            .contains("\"Packages/x.rpm\"")
            && scene.path("out/y/Packages/x.rpm").exists()
    );
    assert!(
        scene
            .text("out/y/repodata/repomd.xml")
            .contains("type=\"group\"")
    );
    scene.describe(&[scene.apt("a", &["x 1; Filename: ../escape"])], json!([]));
    scene
        .run("clone -r r.yaml -d out")
        .ends(1, "does not leave its tree");
}

#[test]
fn xml_base_is_followed_to_a_server_and_never_from_one_to_this_machine() {
    let scene = Scene::new();
    let server = Server::folder(scene.path(""));
    scene.describe(
        &[with(scene.yum("y", &["x 1"]), "uri", server.url("y"))],
        json!([]),
    );
    let (primary, repomd) = (
        scene.text("y/repodata/primary.xml"),
        scene.text("y/repodata/repomd.xml"),
    );
    fs::rename(scene.path("y/x-1.rpm"), scene.path("x-1.rpm")).unwrap();
    for (base, code) in [
        (format!("file://{}", scene.path("").display()), 1),
        (server.url(""), 0),
    ] {
        let moved = primary.replace("<location", &format!("<location xml:base=\"{base}\""));
        scene.write(
            "y/repodata/repomd.xml",
            repomd.replace(&sha256(primary.as_bytes()), &sha256(moved.as_bytes())),
        );
        scene.write("y/repodata/primary.xml", moved);
        scene
            .run("clone -r r.yaml -d out")
            .ends(code, if code == 1 { "xml:base" } else { "new indexes" });
    }
    fs::remove_file(scene.path("x-1.rpm")).unwrap();
    scene.describe(
        &[json!({"name": "y", "type": "rpm", "uri": "out/y"})],
        json!([]),
    );
    scene.run("clone -r r.yaml -d again").passes();
}

#[test]
fn an_expired_release_is_refused() {
    let scene = Scene::new();
    scene.describe(&[scene.apt("a", &["x 1"])], json!([]));
    for (date, code) in [
        ("Thu, 01 Jan 2026 00:00:00 UTC", 1),
        ("Fri, 01 Jan 2100 00:00:00 UTC", 0),
    ] {
        scene.apt("a", &["x 1"]);
        scene.write(
            "a/dists/s/Release",
            format!("Valid-Until: {date}\n{}", scene.text("a/dists/s/Release")),
        );
        scene
            .run("packages -r r.yaml")
            .ends(code, if code == 1 { "has expired" } else { "" });
    }
}

#[test]
fn a_flat_repository_without_a_release_is_mirrored_with_the_sources_of_dependencies() {
    let scene = Scene::new();
    let listed = |name: &str| {
        scene.write(&format!("flat/{name}"), name);
        (sha256(name.as_bytes()), name.len())
    };
    let binary = |name: &str, more: &str| {
        format!(
            "Package: {name}\nVersion: 1+b1\n{more}\nFilename: ./{name}.deb\nSHA256: {}\n\n",
            listed(&format!("{name}.deb")).0
        )
    };
    let source = |name: &str| {
        format!(
            "Package: {name}\nVersion: 1\nDirectory: .\nChecksums-Sha256:\n {} 7 {name}.dsc\n\n",
            listed(&format!("{name}.dsc")).0
        )
    };
    let (packages, sources) = (
        binary("x", "Source: one (1)\nDepends: y") + &binary("y", "Source: two (1)"),
        ["one", "two", "six"].map(source).concat(),
    );
    scene.write("flat/sub/Packages", &packages);
    scene.describe(
        &[json!({"name": "f", "type": "deb", "uri": "flat", "suite": "/sub"})],
        json!(["x"]),
    );
    scene.run("clone -r r.yaml -d whole").passes();
    assert_eq!(scene.text("whole/f/sub/Packages"), packages);
    scene.write("flat/sub/Sources", &sources);
    let lines = [("Packages", &packages), ("Sources", &sources)]
        .map(|(name, text)| format!(" {} {} {name}\n", sha256(text.as_bytes()), text.len()));
    scene.write("flat/sub/Release", format!("SHA256:\n{}", lines.concat()));
    scene
        .run("clone -r r.yaml -R R.yaml -d out --sources")
        .passes();
    assert_eq!(
        ["one", "two", "six"].map(|name| scene.path(&format!("out/f/{name}.dsc")).exists()),
        [true, true, false]
    );
}

#[test]
fn create_indexes_real_rpms_the_same_way_each_time() {
    let scene = Scene::new();
    for package in fs::read_dir(format!(
        "{FIXTURES}/Demo-1.0/compose/Server/x86_64/os/Packages"
    ))
    .unwrap()
    .flatten()
    {
        scene.write(
            &format!("made/sub/{}", package.file_name().display()),
            fs::read(package.path()).unwrap(),
        );
    }
    let indexes = [0, 1].map(|_| {
        assert_eq!(
            scene
                .run("create made --format json")
                .passes()
                .report("repo-spec-create-report")["packages"],
            3
        );
        fs::read_dir(scene.path("made/repodata"))
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect::<std::collections::BTreeSet<_>>()
    });
    assert_eq!(indexes[0], indexes[1]);
    scene.describe(
        &[json!({"name": "m", "type": "rpm", "uri": "made"})],
        json!(["demo-hello"]),
    );
    assert_eq!(
        scene.selection(""),
        ["demo-data 1.0-1", "demo-hello 1.0^git2-1"]
    );
    scene.write("made/broken.rpm", "no");
    scene.run("create made").ends(1, "broken.rpm");
}

#[test]
fn arches_and_languages_come_as_they_are_asked_for() {
    let scene = Scene::new();
    let index = |arch: &str| {
        scene.write(&format!("a/pool/x_{arch}.deb"), arch);
        let digest = sha256(arch.as_bytes());
        let stanza = format!(
            "Package: x\nVersion: 1\nArchitecture: {arch}\nFilename: pool/x_{arch}.deb\nSHA256: {digest}\n"
        );
        (format!("main/binary-{arch}/Packages"), stanza)
    };
    let languages = ["en", "de"].map(|language| {
        (
            format!("main/i18n/Translation-{language}"),
            language.to_owned(),
        )
    });
    let listed = ["amd64", "arm64", "s390x"]
        .map(index)
        .into_iter()
        .chain(languages)
        .map(|(path, text)| {
            scene.write(&format!("a/dists/s/{path}"), &text);
            format!(" {} {} {path}\n", sha256(text.as_bytes()), text.len())
        });
    scene.write(
        "a/dists/s/Release",
        format!(
            "Architectures: amd64 arm64 s390x\nSHA256:\n{}",
            listed.collect::<String>()
        ),
    );
    scene.describe(
        &[json!({"name": "a", "type": "deb", "uri": "a", "suite": "s", "section": "main"})],
        json!(["x"]),
    );
    let paths = [
        "pool/x_amd64.deb",
        "pool/x_arm64.deb",
        "pool/x_s390x.deb",
        "dists/s/main/i18n/Translation-de",
    ];
    for (number, subset) in ["", " -R R.yaml"].into_iter().enumerate() {
        for (flags, expected) in [
            ("-a x86_64 -a aarch64", [true, true, false, false]),
            ("--locales", [true, false, false, true]),
        ] {
            let folder = format!("out{number}{}", flags.len());
            scene
                .run(&format!("clone -r r.yaml -d {folder} {flags}{subset}"))
                .passes();
            assert_eq!(
                paths.map(|path| scene.path(&format!("{folder}/a/{path}")).exists()),
                expected,
                "{flags}{subset}"
            );
        }
    }
}

#[test]
fn an_rpm_subset_of_an_unchanged_upstream_stays_the_same() {
    let scene = Scene::new();
    let uri = format!("{FIXTURES}/Demo-1.0/compose/Server/x86_64/os");
    scene.describe(
        &[json!({"name": "demo", "type": "rpm", "uri": uri})],
        json!(["demo-data"]),
    );
    let repomd_at = |time: &str| {
        test_server::Run::of(
            scene
                .command("clone -r r.yaml -R R.yaml -d out")
                .env("SOURCE_DATE_EPOCH", time),
        )
        .passes();
        scene.text("out/demo/repodata/repomd.xml")
    };
    assert_eq!(repomd_at("1"), repomd_at("2"));
}

#[test]
fn a_mirror_never_overwrites_its_source() {
    let scene = Scene::new();
    scene.describe(&[scene.apt("a", &["x 1", "y 1"])], json!(["x"]));
    let release = scene.text("a/dists/s/Release");
    scene
        .run("clone -r r.yaml -R R.yaml -d .")
        .ends(1, "would overwrite the source of a");
    assert_eq!(scene.text("a/dists/s/Release"), release);
}

#[test]
fn create_keeps_groups_and_labels() {
    let scene = Scene::new();
    scene.yum("y", &[]);
    for _ in 0..2 {
        scene.run("create y -t rpm").passes();
        assert_eq!(
            scene.text(&format!("y/repodata/{}-group.xml", sha256(b"<comps/>"))),
            "<comps/>"
        );
        assert!(
            scene
                .text("y/repodata/repomd.xml")
                .contains("type=\"group\"")
        );
    }
    scene.write_deb("ours", "x 1 all", "");
    scene.run("create ours").passes();
    fs::rename(scene.path("ours"), scene.path("moved")).unwrap();
    scene.run("create moved").passes();
    assert!(scene.text("moved/Release").contains("Label: ours\n"));
}
