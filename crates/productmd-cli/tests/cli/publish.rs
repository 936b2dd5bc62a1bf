use test_server::Registry;

use crate::*;

/// The fixture, with the files that no metadata lists.
pub fn untidy_compose() -> Sandbox {
    let sandbox = Sandbox::new().with_treeinfo("");
    for (path, text) in [
        ("README", "top"),
        ("metadata/osbs.json", "{}"),
        ("Server/x86_64/iso/CHECKSUM", "sum"),
        ("Server/x86_64/os/images/boot.iso", "boot"),
        ("Server/x86_64/os/EFI/empty", ""),
    ] {
        sandbox.write(&format!("source/compose/{path}"), text);
    }
    sandbox
}

#[test]
fn localizing_gives_back_the_same_tree() {
    for has_extra_files in [true, false] {
        let (sandbox, registry) = (untidy_compose(), Registry::new());
        if !has_extra_files {
            std::fs::remove_file(sandbox.path("source/compose/metadata/extra_files.json")).unwrap();
        }
        let server = registry.start();
        let reference = format!("oci://{}/demo/compose:1.0", server.address());
        let publish =
            format!("productmd publish --input source --to {reference} --plain-http --format json");
        let first = sandbox
            .run(&publish)
            .passes()
            .report("productmd-push-report");
        assert!(
            server
                .requests()
                .last()
                .unwrap()
                .path
                .ends_with("manifests/1.0"),
            "the metadata comes last"
        );
        assert_eq!(
            sandbox
                .run(&format!(
                    "productmd localize {reference} --output out --plain-http"
                ))
                .passes()
                .stderr,
            ""
        );
        sandbox.assert_copy("out");
        sandbox
            .run(&format!(
                "productmd-verify --compose {reference} --plain-http"
            ))
            .passes();
        sandbox
            .run(&format!(
                "productmd diff source {reference} --plain-http --exit-code"
            ))
            .passes();

        sandbox
            .run(&format!(
                "productmd downgrade {reference} --output v1 --plain-http"
            ))
            .passes();
        assert!(
            sandbox
                .files("v1")
                .iter()
                .all(|(name, bytes)| sandbox.files("source/compose/metadata")[name] == *bytes)
        );

        let again = sandbox
            .run(&publish)
            .passes()
            .report("productmd-push-report");
        assert_eq!(
            (&again["digest"], &again["uploaded"]),
            (&first["digest"], &json!(0))
        );
        sandbox
            .run(&format!(
                "productmd upgrade {reference} --output v2 --plain-http"
            ))
            .passes();
        let extra_files = sandbox.text("v2/extra_files.json");
        assert!(
            extra_files.contains("\"boot-files\"")
                && extra_files.contains("\"file\": \"images/boot.iso\"")
        );
    }
}

#[test]
fn filters_and_a_2_0_source_work_through_a_registry() {
    let (sandbox, server) = (untidy_compose(), Registry::new().start());
    sandbox.run("productmd upgrade source --output source/compose/metadata --base-url https://cdn.invalid --compute-checksums").passes();
    let reference = format!("oci://{}/demo:1.0", server.address());
    sandbox
        .run(&format!(
            "productmd publish --input source --to {reference} --plain-http"
        ))
        .passes();
    for (flags, gone) in [
        ("--arch=aarch64", "x86_64"),
        ("--skip-type=iso", ".iso"),
        ("--variant=Server-HA", "LICENSE"),
    ] {
        sandbox
            .run(&format!(
                "productmd localize {reference} --output out{flags} --plain-http {flags}"
            ))
            .passes();
        assert_eq!(
            sandbox
                .files(&format!("out{flags}"))
                .keys()
                .find(|path| path.contains(gone)),
            None
        );
        sandbox
            .run(&format!("productmd-verify --compose out{flags}"))
            .passes();
    }
}

#[test]
fn nothing_is_uploaded_for_a_damaged_compose_or_a_taken_tag() {
    let (sandbox, server) = (Sandbox::new(), Registry::new().start());
    let publish = format!(
        "productmd publish --input source --to {}/demo:1.0 --plain-http",
        server.address()
    );
    let writes = || {
        server
            .requests()
            .iter()
            .filter(|request| request.method == "PUT")
            .count()
    };
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox.run(&publish).ends(1, HELLO);
    assert_eq!(writes(), 0);
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox.run(&publish).passes();
    let before = writes();
    sandbox.write("source/compose/README", "new");
    sandbox.run(&publish).ends(1, "never moved");
    assert_eq!(writes(), before);
}

#[test]
fn a_repository_too_large_for_one_manifest_is_split() {
    let (sandbox, server) = (Sandbox::new(), Registry::new().start());
    let folder = vec!["d".repeat(250); 14].join("/");
    sandbox.edit("source/compose/metadata/rpms.json", |payload| {
        for index in 0..1200 {
            let path = format!("{OS}/{folder}/{index}.rpm");
            sandbox.write(&format!("source/compose/{path}"), "same");
            payload["rpms"]["Server"]["x86_64"]["p-0:1-1.src"][format!("p{index}-0:1-1.noarch")] =
                json!({"category": "binary", "path": path});
        }
    });
    let reference = format!("oci://{}/demo:1.0", server.address());
    sandbox
        .run(&format!(
            "productmd publish --input source --to {reference} --plain-http"
        ))
        .passes();
    let manifests = server
        .requests()
        .into_iter()
        .filter(|request| request.path.contains("manifests/"));
    assert!(manifests.map(|request| request.body.len()).sum::<usize>() > 4 << 20);
    sandbox
        .run(&format!(
            "productmd localize {reference} --output out --plain-http"
        ))
        .passes();
    assert_eq!(
        sandbox.files(&format!("out/compose/{OS}/{folder}")).len(),
        1200
    );
}

#[test]
fn broken_uploads_and_downloads_are_taken_up_again() {
    let (sandbox, registry) = (Sandbox::new(), Registry::new());
    let hello = artifact_types::Checksum::of(
        artifact_types::Algorithm::Sha256,
        &sandbox.files("source/compose")[HELLO],
    )
    .to_string();
    let server = Server::start(move |request| match (&*request.method, request.repeat) {
        ("PUT", 3) if request.path.contains("uploads") => Reply::new(502, ""),
        ("GET", _) if request.path.ends_with(&hello) => registry.answer(request).cut_after(4000),
        _ => registry.answer(request),
    });
    let reference = format!("oci://{}/demo:1.0", server.address());
    sandbox
        .run(&format!(
            "productmd publish --input source --to {reference} --plain-http"
        ))
        .passes();
    sandbox
        .run(&format!(
            "productmd localize {reference} --output out --plain-http"
        ))
        .passes();
    sandbox.assert_copy("out");
    assert!(
        server
            .requests()
            .iter()
            .any(|request| request.header("range") == Some("bytes=4000-"))
    );
}
