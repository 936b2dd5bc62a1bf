//! A compose that is unfinished, partly there or changing is never called complete.

use std::{fs, os::unix::fs::symlink};

use openpgp_signing::SigningKey;
use serde_json::json;
use test_server::{Reply, Server};

use crate::sandbox::{DVD, HELLO, OS, REPOMD, Sandbox, copy, repository, source};

const SIGNATURE: &str = "Server/x86_64/os/repodata/repomd.xml.asc";

fn sign(data: &[u8]) -> String {
    let secret = fs::read(repository("fixtures/keys/test-secret.asc")).unwrap();
    let key = SigningKey::parse(&secret, None).unwrap();
    key.sign_detached(data, 1_900_000_000).unwrap()
}

/// Serves the working folder with a link `latest`, which moves from `source` to the next day's
/// compose at the first request for a path that ends in `trigger`.
fn serve_moving_link(sandbox: &Sandbox, trigger: &'static str) -> Server {
    for (path, mut bytes) in sandbox.files("source") {
        if path.ends_with(".json") {
            let text = String::from_utf8(bytes).unwrap();
            bytes = text.replace("20260101", "20260102").into_bytes();
        }
        sandbox.write(format!("next/{path}"), bytes);
    }
    symlink("source", sandbox.path("latest")).unwrap();
    symlink("next", sandbox.path("moved")).unwrap();

    let root = sandbox.path("");
    Server::start(move |request| {
        if request.path.ends_with(trigger) && request.repeat == 0 {
            fs::rename(root.join("moved"), root.join("latest")).unwrap();
        }
        Reply::from_folder(request, &root)
    })
}

#[test]
fn a_repository_with_packages_needs_its_repomd() {
    let sandbox = Sandbox::new();
    sandbox.remove(source(REPOMD));

    sandbox.fails(
        "productmd localize source --output out",
        "this repository has packages",
    );
    sandbox.fails(
        "productmd-verify --compose source",
        &format!("FAILED: {REPOMD}: "),
    );

    assert!(!sandbox.exists("out"));
}

#[test]
fn either_the_packages_path_or_rpms_json_says_that_there_are_packages() {
    let without_rpms_json = Sandbox::new();
    without_rpms_json.remove(source("metadata/rpms.json"));

    let without_packages_path = Sandbox::new();
    without_packages_path.edit(source("metadata/composeinfo.json"), |payload| {
        payload["variants"]["Server"]["paths"]["packages"] = json!({});
    });

    for sandbox in [without_rpms_json, without_packages_path] {
        sandbox.remove(source(REPOMD));
        sandbox.fails("productmd localize source --output out", REPOMD);
    }
}

#[test]
fn a_lone_tree_that_names_packages_needs_its_repomd() {
    let sandbox = Sandbox::new().with_treeinfo("");
    sandbox.remove(source(REPOMD));

    sandbox.fails(
        format!("productmd localize {} --output out", source(OS)),
        REPOMD,
    );
}

#[test]
fn a_variant_without_packages_needs_no_repomd_unless_the_output_has_one() {
    let sandbox = Sandbox::new();
    sandbox.edit(source("metadata/composeinfo.json"), |payload| {
        payload["variants"]["Silverblue"] = json!({
            "id": "Silverblue",
            "uid": "Silverblue",
            "name": "Silverblue",
            "type": "variant",
            "arches": ["x86_64"],
            "paths": {"repository": {"x86_64": "Silverblue/x86_64/os"}},
        });
    });

    assert_eq!(
        sandbox
            .passes("productmd localize source --output out")
            .stderr,
        ""
    );
    assert_eq!(sandbox.passes("productmd-verify --compose out").stderr, "");

    sandbox.write(copy("Silverblue/x86_64/os/repodata/repomd.xml"), "earlier");
    sandbox.fails(
        "productmd localize source --output out",
        "the output has this file",
    );
}

#[test]
fn a_mirror_in_mid_sync_does_not_replace_a_verified_package() {
    for flag in ["--skip-existing", "--no-fail-fast"] {
        let sandbox = Sandbox::new();
        let good = sandbox.bytes(source(HELLO));
        sandbox.passes("productmd localize source --output out");
        // Without the metadata, nothing holds new content back until a commit.
        sandbox.remove(copy("metadata"));

        sandbox.write(source(HELLO), &good[..good.len() / 2]);
        sandbox.remove(source(REPOMD));
        sandbox.fails(
            format!("productmd localize source --output out {flag}"),
            REPOMD,
        );

        assert!(sandbox.bytes(copy(HELLO)) == good, "{flag}");
    }
}

#[test]
fn only_a_finished_status_is_taken() {
    let sandbox = Sandbox::new();
    let localize = format!(
        "productmd localize {} --output out",
        sandbox.serve().url("source")
    );

    for status in ["DOOMED", "STARTED", "TERMINATED", "finished", ""] {
        sandbox.write("source/STATUS", format!("{status}\n"));
        let run = sandbox.fails(&localize, &format!("STATUS says {status:?}"));
        assert!(run.stderr.contains("--allow-unfinished"));
    }
    assert!(!sandbox.exists("out"));

    for status in ["FINISHED\n", "FINISHED_INCOMPLETE", "\u{feff}FINISHED\r\n"] {
        sandbox.write("source/STATUS", status);
        assert_eq!(sandbox.passes(&localize).stderr, "");
    }
}

#[test]
fn every_command_and_form_of_input_heeds_the_status() {
    let sandbox = Sandbox::new().with_treeinfo("");
    sandbox.write("source/STATUS", "DOOMED\n");
    symlink("source/compose", sandbox.path("link")).unwrap();

    for line in [
        "productmd localize source/compose --output out",
        "productmd localize link --output out",
        "productmd verify source/compose/metadata --quick",
        "productmd verify source/compose/Server/x86_64/os",
        "productmd upgrade source/compose/metadata/images.json --output v2",
        "productmd downgrade source/compose/metadata/composeinfo.json --output v1",
        "productmd diff source source",
    ] {
        sandbox.fails(line, "DOOMED");
        sandbox
            .run(format!("{line} --allow-unfinished"))
            .ends(0, "DOOMED");
    }
}

#[test]
fn a_compose_that_failed_before_it_had_metadata_names_its_status() {
    let sandbox = Sandbox::new();
    sandbox.write("early/STATUS", "DOOMED\n");

    sandbox.fails("productmd localize early --output out", "DOOMED");
}

#[test]
fn a_status_that_cannot_be_read_is_not_taken_for_finished() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve_source_failing("STATUS", 500);
    sandbox.fails(
        format!("productmd verify {} --retries 0", server.url("")),
        "500",
    );

    sandbox.write("source/STATUS", "FINISHED\n".repeat(1000));
    sandbox.fails(
        "productmd verify source",
        "STATUS is longer than the 4096 bytes",
    );
}

#[test]
fn a_link_that_moves_among_the_metadata_files_is_noticed() {
    for (job, message) in [
        (
            "localize --output out",
            "and the other metadata of \"Demo-1.0-20260101.0\"",
        ),
        (
            "verify",
            "and the other metadata is of \"Demo-1.0-20260101.0\"",
        ),
        ("upgrade --output out", "the source changed during the run"),
    ] {
        let sandbox = Sandbox::new();
        let server = serve_moving_link(&sandbox, "rpms.json");

        sandbox.fails(format!("productmd {job} {}", server.url("latest")), message);

        assert!(!sandbox.exists("out"));
    }
}

#[test]
fn a_link_that_moves_after_the_metadata_was_read_is_noticed() {
    for job in [
        "localize --output out",
        "localize --output out --shard 1/1",
        "verify",
    ] {
        let sandbox = Sandbox::new();
        let server = serve_moving_link(&sandbox, REPOMD);

        let line = format!("productmd {job} {}", server.url("latest"));
        sandbox.fails(line, "is now of \"Demo-1.0-20260102.0\"");

        assert!(!sandbox.exists(copy("metadata")));
    }
}

#[test]
fn a_compose_that_is_deleted_during_the_run_is_noticed() {
    let sandbox = Sandbox::new();
    let metadata = sandbox.path(source("metadata"));
    let server = sandbox.serve_source_with(move |request| {
        if request.path.ends_with(DVD) {
            fs::remove_dir_all(&metadata).unwrap();
        }
        None
    });

    sandbox.fails(
        format!("productmd localize {} --output out", server.url("")),
        "is now gone",
    );

    assert!(!sandbox.exists(copy("metadata")));
}

#[test]
fn a_lone_tree_that_changes_during_the_run_is_noticed() {
    let sandbox = Sandbox::new().with_treeinfo("");
    let treeinfo = sandbox.path(source("Server/x86_64/os/.treeinfo"));
    let server = sandbox.serve_source_with(move |request| {
        if request.path.ends_with(HELLO) {
            fs::write(&treeinfo, "[general]\nfamily = Next\narch = x86_64\n").unwrap();
        }
        None
    });

    let tree = server.url("compose/Server/x86_64/os/.treeinfo");
    sandbox.fails(
        format!("productmd localize {tree} --output out"),
        "changed during the run",
    );
}

#[test]
fn a_file_that_vanishes_from_the_output_is_noticed() {
    let sandbox = Sandbox::new();
    let placed_dvd = sandbox.path(copy(DVD));
    let server = sandbox.serve_source_with(move |request| {
        // The second request for this file comes when all others are in place.
        if request.path.ends_with("composeinfo.json") && request.repeat == 1 {
            fs::remove_file(&placed_dvd).unwrap();
        }
        None
    });

    let line = format!("productmd localize {} --output out", server.url(""));
    sandbox.fails(line, &format!("{DVD}: it was removed from the output"));

    assert!(!sandbox.exists(copy("metadata")));
}

#[test]
fn a_signature_must_be_that_of_the_repomd_beside_it() {
    let sandbox = Sandbox::new();
    sandbox.write(source(SIGNATURE), sign(&sandbox.bytes(source(REPOMD))));
    sandbox.passes("productmd localize source --output out");
    sandbox.assert_copy("out");
    let before = sandbox.files("out");

    sandbox.write(source(SIGNATURE), sign(b"yesterday's repomd.xml"));
    let message = "it is not the signature of the repomd.xml beside it";
    sandbox.fails("productmd localize source --output out", message);
    sandbox.fails("productmd verify source", message);
    sandbox.assert_kept("out", &before);

    sandbox.passes("productmd localize source --output out --no-verify-checksums");
    sandbox.assert_copy("out");
}

#[test]
fn a_signature_in_an_unknown_format_needs_a_repomd_that_stays_the_same() {
    let sandbox = Sandbox::new();
    sandbox.write(source(SIGNATURE), "signed in some other way");
    sandbox.passes("productmd localize source --output out");
    sandbox.assert_copy("out");

    let next_repomd = sandbox.text(source(REPOMD)) + "\n";
    let server = sandbox.serve_source_with(move |request| {
        if request.path.ends_with(REPOMD) && request.repeat > 0 {
            return Some(Reply::new(200, next_repomd.clone()));
        }
        None
    });

    let line = format!("productmd localize {} --output fresh", server.url(""));
    sandbox.fails(line, "it is not the signature");
    assert!(!sandbox.exists("fresh"));
}

#[test]
fn a_signature_made_in_the_output_goes_with_the_repomd_that_it_signed() {
    let sandbox = Sandbox::new();
    let localize = "productmd localize source --output out";
    sandbox.passes(localize);

    sandbox.write(copy(SIGNATURE), "signed here");
    sandbox.passes(localize);
    assert!(sandbox.exists(copy(SIGNATURE)));

    sandbox.write(source(REPOMD), sandbox.text(source(REPOMD)) + "\n");
    sandbox.passes(localize);
    sandbox.assert_copy("out");
}
