use std::os::unix::fs::MetadataExt;

use crate::*;

#[test]
fn the_fixture_localizes_without_a_server() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("productmd-localize --output out --input");
    assert_eq!(
        Run::of(command.arg(repository("fixtures/Demo-1.0")))
            .passes()
            .stderr,
        ""
    );
    sandbox.assert_copy("out");
}

#[test]
fn every_form_of_input_gives_the_same_tree() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox.upgrade(&server.url("source/compose"));
    let sandbox = sandbox.with_treeinfo("");
    let inputs = [
        "source",
        "source/compose/",
        "source/compose/metadata",
        "source/compose/metadata/composeinfo.json",
        "v2",
    ];
    for (index, input) in inputs
        .iter()
        .flat_map(|input| [input.to_string(), server.url(input)])
        .enumerate()
    {
        let run = sandbox
            .run(&format!(
                "productmd-localize --input {input} --output out{index} --format json"
            ))
            .passes();
        assert_eq!(run.report("productmd-localize-report")["errors"], json!([]));
        sandbox.assert_copy(&format!("out{index}"));
    }
}

#[test]
fn one_file_stands_for_itself() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source/compose/metadata/images.json --output out")
        .passes();
    assert_eq!(sandbox.files("out").len(), 3);
}

#[test]
fn a_generated_treeinfo_is_what_python_would_write() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out")
        .passes();
    let expected = std::fs::read_to_string(repository("fixtures/metadata-1.2/treeinfo")).unwrap();
    assert_eq!(
        sandbox
            .text(&format!("out/compose/{OS}/.treeinfo"))
            .replace('é', "e"),
        expected
    );
    sandbox
        .run("SOURCE_DATE_EPOCH=77 productmd localize source --output out")
        .passes();
    assert!(
        sandbox
            .text("out/compose/Server/aarch64/os/.treeinfo")
            .contains("build_timestamp = 77\n")
    );
}

#[test]
fn a_1_2_compose_gets_its_checksums_from_repodata_and_treeinfo() {
    for victim in [
        HELLO,
        "Server/x86_64/os/images/pxeboot/vmlinuz",
        "Server/x86_64/os/repodata/other.xml.gz",
    ] {
        let sandbox = Sandbox::new().with_treeinfo("");
        std::fs::remove_file(sandbox.path("source/compose/metadata/extra_files.json")).unwrap();
        sandbox.damage(&format!("source/compose/{victim}"));
        let run = sandbox.run(&format!(
            "productmd localize {} --output out",
            sandbox.serve().url("source")
        ));
        run.ends(1, &format!("FAILED: {victim}: "));
        assert!(
            !sandbox.path(&format!("out/compose/{victim}")).exists()
                && !sandbox.path("out/compose/metadata").exists()
        );
    }
}

#[test]
fn equal_files_are_fetched_once_and_nothing_twice() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox
        .run(&format!(
            "productmd localize {} --output out",
            server.url("source/compose")
        ))
        .passes();
    assert_eq!(server.count("demo-data-1.0-1.noarch.rpm"), 1);
    assert!(server.requests().iter().all(|request| request.repeat == 0));
    assert!(
        server
            .requests()
            .iter()
            .all(|request| !request.target.contains(['+', '^']))
    );
    let shared = sandbox.path("out/compose/Server/aarch64/os/Packages/demo-data-1.0-1.noarch.rpm");
    assert_eq!(shared.metadata().unwrap().nlink(), 2);
}

#[test]
fn reuse_and_skip_existing_fetch_only_what_is_wrong() {
    for again in [
        "--output today --reuse yesterday",
        "--output yesterday --skip-existing",
    ] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve();
        sandbox.upgrade(&server.url("source/compose"));
        sandbox
            .run("productmd localize v2 --output yesterday")
            .passes();
        sandbox.damage(&format!("yesterday/compose/{HELLO}"));
        sandbox
            .run(&format!("productmd localize v2 {again}"))
            .passes();
        assert_eq!(
            [HELLO, DVD, "x86_64/os/repodata/primary.xml.gz"].map(|path| server.count(path)),
            [2, 1, 1]
        );
        assert_eq!(
            sandbox.files(again.split(' ').nth(1).unwrap())[&format!("compose/{HELLO}")],
            sandbox.files("source/compose")[HELLO]
        );
    }
}

#[test]
fn a_dry_run_writes_nothing() {
    let sandbox = Sandbox::new();
    let plan = sandbox
        .run("productmd localize source --output out --dry-run --format json")
        .passes()
        .report("productmd-localize-plan");
    let hello = plan["files"]
        .as_array()
        .unwrap()
        .iter()
        .find(|file| file["path"] == HELLO)
        .unwrap();
    assert!(hello["checksum"].is_string() && !sandbox.path("out").exists());
}

#[test]
fn a_web_page_for_a_missing_optional_file_is_not_stored() {
    let sandbox = Sandbox::new();
    std::fs::remove_file(sandbox.path("source/compose/metadata/modules.json")).unwrap();
    std::fs::remove_dir_all(sandbox.path(&format!("source/compose/{OS}/modules"))).unwrap();
    let root = sandbox.path("source");
    let server = Server::start(move |request| match root.join(&request.path).is_file() {
        true => Reply::from_folder(request, &root),
        false => Reply::new(200, "<html>Not here</html>").header("content-type", "text/html"),
    });
    sandbox
        .run(&format!(
            "productmd localize {} --output out",
            server.url("")
        ))
        .passes();
    sandbox.assert_copy("out");
    assert!(
        sandbox
            .text(&format!("out/compose/{OS}/.treeinfo"))
            .starts_with("[addon")
    );
}

#[test]
fn a_tree_with_repodata_only_in_its_variants_is_followed() {
    let sandbox = Sandbox::new();
    let variant = |uid, folder| format!("[variant-{uid}]\nrepository = {folder}\n");
    let treeinfo = format!(
        "[general]\nfamily = Demo\narch = x86_64\n{}{}",
        variant("A", OS),
        variant("B", "Server/source/tree")
    );
    sandbox.write("source/compose/.treeinfo", treeinfo);
    sandbox
        .run(&format!(
            "productmd localize {} --output out",
            sandbox.serve().url("source/compose/.treeinfo")
        ))
        .passes();
    assert_eq!(
        sandbox
            .files("out")
            .keys()
            .filter(|path| path.ends_with(".rpm"))
            .count(),
        4
    );
}

#[test]
fn unverifiable_files_are_counted_or_refused() {
    let sandbox = Sandbox::new();
    std::fs::remove_dir_all(sandbox.path("source/compose/Server/aarch64/os/repodata")).unwrap();
    let run = sandbox
        .run("productmd localize source --output out --format json")
        .passes();
    assert_eq!(
        run.report("productmd-localize-report")["unverified"],
        4,
        "three packages and the modulemd file"
    );
    assert!(
        run.stderr
            .contains("Server/aarch64/os has no repodata/repomd.xml")
    );
    sandbox
        .run("productmd localize source --output strict --require-checksums")
        .ends(1, "no checksum is known");
}

#[test]
fn a_compose_can_be_localized_in_place() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output copy")
        .passes();
    sandbox
        .run("productmd upgrade copy --output copy/compose/metadata")
        .passes();
    sandbox
        .run("productmd localize copy --output copy")
        .passes();
    sandbox.assert_copy("copy");
}

#[test]
fn a_secret_goes_only_to_the_server_of_remote_metadata() {
    let sandbox = Sandbox::new();
    let (metadata, artifacts) = (sandbox.serve(), sandbox.serve());
    sandbox.upgrade(&artifacts.url("source/compose"));
    let logins = |server: &Server| {
        server
            .requests()
            .iter()
            .filter(|request| request.header("authorization") == Some("Bearer t"))
            .count()
    };
    let localize = format!(
        "PRODUCTMD_HTTP_TOKEN=t productmd localize {} --output out",
        metadata.url("v2")
    );
    sandbox.run(&localize).passes();
    assert_eq!(
        [logins(&metadata), logins(&artifacts)],
        [metadata.requests().len(), 0]
    );
    sandbox
        .run(&format!("{localize} --auth-origin {}", artifacts.url("")))
        .passes();
    assert!(logins(&artifacts) > 0);
}
