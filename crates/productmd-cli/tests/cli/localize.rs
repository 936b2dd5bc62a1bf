//! Localizing a sound compose.

use std::{fs, os::unix::fs::MetadataExt};

use serde_json::json;
use test_server::{Reply, Run};

use crate::sandbox::{DVD, HELLO, OS, Sandbox, copy, repository, source};

const TREEINFO: &str = "Server/x86_64/os/.treeinfo";

#[test]
fn the_fixture_localizes_without_a_server() {
    let sandbox = Sandbox::new();

    let mut command = sandbox.command("productmd-localize --output out --input");
    let run = Run::of(command.arg(repository("fixtures/Demo-1.0"))).passes();

    assert_eq!(run.stderr, "");
    sandbox.assert_copy("out");
}

#[test]
fn every_form_of_input_gives_the_same_tree() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();
    sandbox.upgrade(&server.url("source/compose"));
    let sandbox = sandbox.with_treeinfo("");

    for path in [
        "source",
        "source/compose/",
        "source/compose/metadata",
        "source/compose/metadata/composeinfo.json",
        "v2",
    ] {
        for input in [path, &server.url(path)] {
            let run = sandbox.passes(format!(
                "productmd-localize -i {input} -o out --format json"
            ));

            assert_eq!(run.report("productmd-localize-report")["errors"], json!([]));
            sandbox.assert_copy("out");
            sandbox.remove("out");
        }
    }
}

#[test]
fn one_file_stands_for_itself() {
    let sandbox = Sandbox::new();

    sandbox.passes("productmd localize source/compose/metadata/images.json --output out");

    assert_eq!(sandbox.files("out").len(), 3, "two images and images.json");
}

#[test]
fn a_generated_treeinfo_is_what_python_would_write() {
    let sandbox = Sandbox::new();

    sandbox.passes("productmd localize source --output out");

    let by_python = fs::read_to_string(repository("fixtures/metadata-1.2/treeinfo")).unwrap();
    assert_eq!(sandbox.text(copy(TREEINFO)).replace('é', "e"), by_python);
}

#[test]
fn source_date_epoch_is_the_time_of_a_generated_treeinfo() {
    let sandbox = Sandbox::new();

    sandbox.passes("SOURCE_DATE_EPOCH=77 productmd localize source --output out");

    assert!(
        sandbox
            .text(copy(TREEINFO))
            .contains("build_timestamp = 77\n")
    );
}

#[test]
fn a_1_2_compose_gets_its_checksums_from_repodata_and_treeinfo() {
    for damaged in [
        HELLO,
        "Server/x86_64/os/images/pxeboot/vmlinuz",
        "Server/x86_64/os/repodata/other.xml.gz",
    ] {
        let sandbox = Sandbox::new().with_treeinfo("");
        sandbox.remove(source("metadata/extra_files.json"));
        sandbox.damage(source(damaged));

        let line = format!(
            "productmd localize {} --output out",
            sandbox.serve().url("source")
        );
        sandbox.fails(line, &format!("FAILED: {damaged}: "));

        assert!(!sandbox.exists(copy(damaged)));
        assert!(!sandbox.exists(copy("metadata")));
    }
}

#[test]
fn equal_files_are_fetched_once_and_linked() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();

    sandbox.passes(format!(
        "productmd localize {} --output out",
        server.url("source/compose")
    ));

    assert_eq!(server.count("demo-data-1.0-1.noarch.rpm"), 1);
    let shared = sandbox.path(copy(
        "Server/aarch64/os/Packages/demo-data-1.0-1.noarch.rpm",
    ));
    assert_eq!(shared.metadata().unwrap().nlink(), 2);
}

#[test]
fn requests_are_escaped_and_only_composeinfo_is_read_twice() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();

    sandbox.passes(format!(
        "productmd localize {} --output out",
        server.url("source/compose")
    ));

    let mut repeated = Vec::new();
    for request in server.requests() {
        assert!(!request.target.contains(['+', '^']), "{}", request.target);
        if request.repeat > 0 {
            repeated.push(request.path);
        }
    }
    assert_eq!(repeated, [source("metadata/composeinfo.json")]);
}

#[test]
fn reuse_and_skip_existing_fetch_only_what_is_wrong() {
    for (output, flag) in [
        ("today", "--reuse yesterday"),
        ("yesterday", "--skip-existing"),
    ] {
        let sandbox = Sandbox::new();
        let server = sandbox.serve();
        sandbox.upgrade(&server.url("source/compose"));
        sandbox.passes("productmd localize v2 --output yesterday");
        sandbox.damage(format!("yesterday/compose/{HELLO}"));

        sandbox.passes(format!("productmd localize v2 --output {output} {flag}"));

        assert_eq!(server.count(HELLO), 2);
        assert_eq!(server.count(DVD), 1);
        assert_eq!(server.count("x86_64/os/repodata/primary.xml.gz"), 1);
        let mended = sandbox.bytes(format!("{output}/compose/{HELLO}"));
        assert_eq!(mended, sandbox.bytes(source(HELLO)));
    }
}

#[test]
fn a_dry_run_lists_checksums_and_writes_nothing() {
    let sandbox = Sandbox::new();

    let run = sandbox.passes("productmd localize source --output out --dry-run --format json");

    let plan = run.report("productmd-localize-plan");
    let files = plan["files"].as_array().unwrap();
    let hello = files.iter().find(|file| file["path"] == HELLO).unwrap();
    assert!(hello["checksum"].is_string());
    assert!(!sandbox.exists("out"));
}

#[test]
fn a_web_page_for_a_missing_optional_file_is_not_stored() {
    let sandbox = Sandbox::new();
    sandbox.remove(source("metadata/modules.json"));
    sandbox.remove(source("Server/x86_64/os/modules"));
    let root = sandbox.path("source");
    let server = sandbox.serve_source_with(move |request| {
        if root.join(&request.path).is_file() {
            return None;
        }
        Some(Reply::new(200, "<html>Not here</html>").header("content-type", "text/html"))
    });

    sandbox.passes(format!(
        "productmd localize {} --output out",
        server.url("")
    ));

    sandbox.assert_copy("out");
    assert!(sandbox.text(copy(TREEINFO)).starts_with("[addon"));
}

#[test]
fn a_tree_with_repodata_only_in_its_variants_is_followed() {
    let sandbox = Sandbox::new();
    let treeinfo = format!(
        "[general]\nfamily = Demo\narch = x86_64\n\
         [variant-A]\nrepository = {OS}\n\
         [variant-B]\nrepository = Server/source/tree\n"
    );
    sandbox.write(source(".treeinfo"), treeinfo);
    let url = sandbox.serve().url("source/compose/.treeinfo");

    sandbox.passes(format!("productmd localize {url} --output out"));

    let paths = sandbox.files("out").into_keys();
    assert_eq!(paths.filter(|path| path.ends_with(".rpm")).count(), 4);
}

#[test]
fn files_without_a_checksum_are_counted_or_refused() {
    let sandbox = Sandbox::new();
    // Read alone, this file leads to no repodata.
    let localize = "productmd localize source/compose/metadata/rpms.json";

    let run = sandbox.passes(format!("{localize} --output out --format json"));
    assert_eq!(run.report("productmd-localize-report")["unverified"], 8);

    sandbox.fails(
        format!("{localize} --output strict --require-checksums"),
        "no checksum is known",
    );
}

#[test]
fn a_compose_can_be_localized_in_place() {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output out");
    sandbox.passes("productmd upgrade out --output out/compose/metadata");

    sandbox.passes("productmd localize out --output out");

    sandbox.assert_copy("out");
}
