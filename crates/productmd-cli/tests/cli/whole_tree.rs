//! Copying the files that no metadata names.

use std::os::unix::fs::symlink;

use serde_json::{Value, json};
use test_server::{Reply, Server};

use crate::{
    pungi::{CHECKSUM, NOTES, SHIM, TORRENT},
    sandbox::{OS, REPOMD, Sandbox, copy, sha256, source},
};

fn localize(sandbox: &Sandbox, input_and_flags: &str) -> Value {
    let line = format!("productmd localize {input_and_flags} --output out --format json");
    sandbox.passes(line).report("productmd-localize-report")
}

#[test]
fn a_folder_and_a_server_with_listings_give_the_whole_tree() {
    let sandbox = Sandbox::in_pungis_shape();
    let server = sandbox.serve_with_listings();

    for (input, found_by) in [("source", "folder"), (&server.url("source"), "listings")] {
        let report = localize(&sandbox, input);

        sandbox.assert_copy("out");
        assert_eq!(
            report["unlisted"],
            json!({"found_by": found_by, "files": 7, "may_be_more": false})
        );
        sandbox.remove("out");
    }
}

#[test]
fn without_listings_the_usual_names_are_tried_and_the_result_says_so() {
    let sandbox = Sandbox::in_pungis_shape();

    let report = localize(&sandbox, &sandbox.serve().url("source"));

    sandbox.remove(source(NOTES));
    sandbox.assert_copy("out");
    assert_eq!(report["unlisted"]["found_by"], "known_names");
    assert_eq!(report["unlisted"]["may_be_more"], true);
}

#[test]
fn each_unverified_file_is_listed_with_its_reason() {
    let sandbox = Sandbox::in_pungis_shape();

    let report = localize(&sandbox, "source");

    let files = report["unverified_files"].as_array().unwrap();
    assert_eq!(report["unverified"], files.len());
    assert!(files.contains(&json!({"path": SHIM, "reason": "unlisted"})));
    assert!(files.iter().all(|file| file["path"] != TORRENT));
}

#[test]
fn a_list_of_checksums_verifies_what_nothing_else_does() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.damage(source(TORRENT));

    sandbox.fails(
        "productmd localize source --output out",
        &format!("FAILED: {TORRENT}: "),
    );
    sandbox.fails("productmd verify source", &format!("FAILED: {TORRENT}: "));
}

#[test]
fn listed_only_searches_for_nothing() {
    let sandbox = Sandbox::in_pungis_shape();

    let report = localize(&sandbox, "source --listed-only");

    assert_eq!(report["unlisted"]["found_by"], "not_searched");
    for path in [copy(SHIM), copy(CHECKSUM), "out/COMPOSE_ID".to_owned()] {
        assert!(!sandbox.exists(&path), "{path}");
    }
}

#[test]
fn logs_and_work_come_only_when_asked_for() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.write("source/logs/global/pungi.log", "log");
    sandbox.write("source/work/global/variants.xml", "work");

    localize(&sandbox, "source");
    assert!(!sandbox.exists("out/logs"));

    localize(&sandbox, "source --with-logs");
    assert_eq!(sandbox.text("out/logs/global/pungi.log"), "log");
    assert!(!sandbox.exists("out/work"));
}

#[test]
fn the_id_and_the_status_of_another_compose_do_not_stay() {
    let sandbox = Sandbox::new();
    sandbox.write("out/COMPOSE_ID", "Demo-1.0-20251231.0");
    sandbox.write("out/STATUS", "FINISHED_INCOMPLETE\n");

    localize(&sandbox, "source");

    sandbox.assert_copy("out");
}

#[test]
fn a_tree_that_only_a_listing_shows_is_verified_by_its_own_indexes() {
    let sandbox = Sandbox::in_pungis_shape();
    let package = "Server/x86_64/kickstart/Packages/demo-hello-1.0^git2-1.x86_64.rpm";
    sandbox.copy_folder(&source(OS), &source("Server/x86_64/kickstart"));
    let server = sandbox.serve_with_listings();

    localize(&sandbox, &server.url("source"));
    sandbox.assert_copy("out");

    sandbox.damage(source(package));
    sandbox.fails("productmd verify source", &format!("FAILED: {package}: "));
}

#[test]
fn links_stay_below_the_compose_and_loops_end() {
    let sandbox = Sandbox::new();
    sandbox.write("secret", "secret");
    symlink(sandbox.path("secret"), sandbox.path(source("leak"))).unwrap();
    symlink(".", sandbox.path(source("Server/latest"))).unwrap();
    symlink("os/LICENSE", sandbox.path(source("Server/x86_64/COPYING"))).unwrap();

    let run = sandbox.passes("productmd localize source --output out");

    assert!(
        run.stderr
            .contains("leak is left out: it is a link that leads out")
    );
    assert!(!sandbox.exists(copy("leak")));
    assert!(!sandbox.exists(copy("Server/latest")));
    assert!(sandbox.exists(copy("Server/x86_64/COPYING")));
}

#[test]
fn listings_without_end_are_refused() {
    let sandbox = Sandbox::new();
    let root = sandbox.path("source");
    let server = Server::start(move |request| match request.target.ends_with('/') {
        true => Reply::new(200, "Index of <a href=\"deeper/\">"),
        false => Reply::from_folder(request, &root),
    });

    let line = format!("productmd localize {} --output out", server.url("compose"));
    let run = sandbox.fails(line, "limit of 24 levels");

    assert!(run.stderr.contains("--listed-only"));
}

#[test]
fn a_listing_that_fails_is_not_taken_for_none() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_with(|request| match request.target.ends_with('/') {
        true => Some(Reply::new(500, "")),
        false => None,
    });

    let line = format!(
        "productmd localize {} --output out --retries 0",
        server.url("compose")
    );

    sandbox.fails(line, "cannot list the folder");
}

#[test]
fn an_output_inside_the_source_is_not_copied_into_itself() {
    let sandbox = Sandbox::new();
    let line = "productmd localize source --output source/compose/out";

    sandbox.passes(line);
    sandbox.passes(line);

    assert!(!sandbox.exists("source/compose/out/compose/out"));
}

#[test]
fn delta_rpms_and_the_product_id_are_followed_and_verified() {
    let sandbox = Sandbox::new();
    let delta = format!("{OS}/drpms/demo-1_2.drpm");
    let index = format!(
        "<prestodelta><newpackage><delta><filename>drpms/demo-1_2.drpm</filename>\
         <checksum type=\"sha256\">{}</checksum></delta></newpackage></prestodelta>",
        sha256(b"delta").hex()
    );
    let mut records = String::new();
    for (kind, content) in [
        ("prestodelta", index.as_str()),
        ("productid", "certificate"),
    ] {
        sandbox.write(source(&format!("{OS}/repodata/the-{kind}")), content);
        records += &format!(
            "<data type=\"{kind}\"><checksum type=\"sha256\">{}</checksum>\
             <location href=\"repodata/the-{kind}\"/></data>",
            sha256(content.as_bytes()).hex()
        );
    }
    let repomd = sandbox
        .text(source(REPOMD))
        .replace("</repomd>", &(records + "</repomd>"));
    sandbox.write(source(REPOMD), repomd);
    sandbox.write(source(&delta), "delta");

    localize(&sandbox, &sandbox.serve().url("source"));
    sandbox.assert_copy("out");

    sandbox.damage(copy(&delta));
    sandbox.fails("productmd verify out", &format!("FAILED: {delta}: "));
}

#[test]
fn a_dry_run_counts_the_boot_images_and_not_what_is_there() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.remove(source("metadata/extra_files.json"));
    sandbox.remove(source("Server/aarch64/os/LICENSE"));
    let server = sandbox.serve_with_listings();
    let dry_run = || {
        let line = format!(
            "productmd localize {} -o out --dry-run --format json",
            server.url("source")
        );
        sandbox.passes(line).report("productmd-localize-plan")
    };
    let mut files = sandbox.files("source");
    files.retain(|path, _| !path.contains("metadata/"));
    let total: usize = files.values().map(Vec::len).sum();

    assert_eq!(dry_run()["bytes"], total);

    localize(&sandbox, "source");
    sandbox.remove(copy(SHIM));
    assert_eq!(dry_run()["bytes"], "shim".len());
}
