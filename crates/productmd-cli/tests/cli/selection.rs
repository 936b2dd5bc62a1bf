//! Taking only some paths, parts or subvariants, and listing what a compose has.

use serde_json::json;

use crate::{
    pungi::{CHECKSUM, SHIM, TORRENT},
    sandbox::{DVD, HELLO, OS, REPOMD, Sandbox, copy, sha256, source},
};

const QCOW2: &str = "Server/x86_64/images/Demo-1.0.x86_64.qcow2";

/// Localizes with `flags`, checks that the result verifies, and returns the paths in it.
fn localize(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.passes(format!("productmd localize source --output out {flags}"));

    assert_eq!(sandbox.passes("productmd-verify --compose out").stderr, "");
    sandbox.copied_paths()
}

fn treeinfo(sandbox: &Sandbox) -> String {
    sandbox.text(copy(&format!("{OS}/.treeinfo")))
}

#[test]
fn an_included_image_brings_its_list_of_checksums_and_nothing_else() {
    let sandbox = Sandbox::in_pungis_shape();

    assert_eq!(localize(&sandbox, "--include *-dvd.iso"), [DVD, CHECKSUM]);

    let info = sandbox.json(copy("metadata/composeinfo.json"));
    let variants = &info["payload"]["variants"];
    assert_eq!(
        variants["Server"]["paths"],
        json!({"isos": {"x86_64": "Server/x86_64/iso"}})
    );
    assert_eq!(variants["Server"]["arches"], json!(["x86_64"]));
    assert_eq!(variants["Server-HA"], json!(null));
}

#[test]
fn only_images_takes_no_tree() {
    let sandbox = Sandbox::in_pungis_shape();

    let paths = localize(&sandbox, "--only images");

    assert_eq!(paths, [".composeinfo", QCOW2, DVD, CHECKSUM, TORRENT]);
}

#[test]
fn a_subvariant_takes_its_images_alone() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.edit(source("metadata/images.json"), |payload| {
        payload["images"]["Server"]["x86_64"][0]["subvariant"] = json!("Cloud");
    });

    assert_eq!(
        localize(&sandbox, "--subvariant Cloud"),
        [".composeinfo", QCOW2]
    );
    sandbox.fails(
        "productmd localize source -o out --subvariant KDE",
        "it has Cloud, Server",
    );
}

#[test]
fn only_boot_takes_what_an_installer_starts_from() {
    let sandbox = Sandbox::in_pungis_shape();

    let paths = localize(&sandbox, "--only boot");

    assert!(paths.contains(&SHIM.to_owned()));
    assert!(paths.iter().all(|path| !path.contains("repodata")
        && !path.ends_with(".rpm")
        && !path.contains("/iso/")));
    let treeinfo = treeinfo(&sandbox);
    assert!(treeinfo.contains("kernel = ") && treeinfo.contains("variant = Server\n"));
    assert!(!treeinfo.contains("repository"));
}

#[test]
fn only_repositories_takes_no_image_and_no_boot_file() {
    let sandbox = Sandbox::in_pungis_shape();

    let paths = localize(&sandbox, "--only repositories");

    assert_eq!(
        paths.iter().filter(|path| path.ends_with(".rpm")).count(),
        8
    );
    assert!(
        paths.iter().all(|path| !path.contains("images/")
            && !path.contains("EFI")
            && !path.contains("iso"))
    );
    assert!(!treeinfo(&sandbox).contains("images/"));
    assert_eq!(sandbox.bytes(copy(REPOMD)), sandbox.bytes(source(REPOMD)));
}

#[test]
fn the_arch_src_takes_the_sources_alone() {
    let sandbox = Sandbox::in_pungis_shape();

    let mut paths = localize(&sandbox, "--arch src");

    paths.retain(|path| !path.starts_with("Server/source/tree/repodata/"));
    assert_eq!(
        paths,
        [
            ".composeinfo",
            "Server/source/tree/Packages/demo-data-1.0-1.src.rpm"
        ]
    );
}

#[test]
fn an_excluded_package_leaves_the_repodata_too() {
    let sandbox = Sandbox::in_pungis_shape();
    let treeinfo = format!(
        "[checksums]\nrepodata/repomd.xml = {}\n",
        sha256(&sandbox.bytes(source(REPOMD)))
    );
    let sandbox = sandbox.with_treeinfo(&treeinfo);

    let paths = localize(&sandbox, "--exclude demo-hello-*.x86_64.rpm");

    assert!(!paths.contains(&HELLO.to_owned()));
    assert_eq!(
        paths.iter().filter(|path| path.ends_with(".rpm")).count(),
        7
    );
    assert!(!sandbox.text(copy("metadata/rpms.json")).contains(HELLO));
    let untouched = "Server/aarch64/os/repodata/repomd.xml";
    assert_eq!(
        sandbox.bytes(copy(untouched)),
        sandbox.bytes(source(untouched))
    );
}

#[test]
fn an_included_package_comes_with_repodata_that_names_only_it() {
    let sandbox = Sandbox::in_pungis_shape();

    let paths = localize(&sandbox, "--include demo-hello-*.x86_64.rpm");

    assert_eq!(
        paths.len(),
        6,
        "with .treeinfo, repomd.xml and three indexes: {paths:?}"
    );
    assert!(paths.contains(&HELLO.to_owned()) && paths.contains(&REPOMD.to_owned()));
}

#[test]
fn an_excluded_folder_need_not_be_on_the_mirror() {
    let sandbox = Sandbox::in_pungis_shape();
    sandbox.remove(source("Server/source"));

    let paths = localize(&sandbox, "--exclude source/*");

    assert!(paths.contains(&HELLO.to_owned()));
    assert!(
        !sandbox
            .text(copy("metadata/composeinfo.json"))
            .contains("source")
    );
}

#[test]
fn filters_that_leave_nothing_are_an_error() {
    let sandbox = Sandbox::new();

    sandbox.fails(
        "productmd localize source -o out --include *.vhd",
        "no file of the compose passes",
    );
    sandbox
        .run("productmd localize source -o out --include [")
        .ends(2, "expected a pattern");
}

#[test]
fn images_are_listed_with_size_checksum_and_url() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve();

    let line = format!(
        "productmd images {} --exclude *.qcow2",
        server.url("source")
    );
    let report = sandbox
        .passes(format!("{line} --format json"))
        .report("productmd-images");
    let table = sandbox.passes(line).stdout;

    let dvd = sandbox.bytes(source(DVD));
    assert_eq!(report["images"].as_array().unwrap().len(), 1);
    assert_eq!(report["images"][0]["size"], dvd.len());
    assert_eq!(report["images"][0]["checksum"], sha256(&dvd).to_string());
    assert_eq!(report["images"][0]["url"], server.url(&source(DVD)));
    assert!(table.contains(&format!(
        "27 B  {}  {}",
        sha256(&dvd),
        server.url(&source(DVD))
    )));
    assert_eq!(server.count("rpms.json"), 0);
}

#[test]
fn info_tells_the_identity_the_status_and_the_sizes() {
    let sandbox = Sandbox::new();
    sandbox.write("source/STATUS", "STARTED\n");
    let mut packages = sandbox.files("source");
    packages.retain(|path, _| path.ends_with(".rpm"));

    let report = sandbox
        .passes("productmd info source --format json")
        .report("productmd-info");

    assert_eq!(report["id"], "Demo-1.0-20260101.0");
    assert_eq!(report["label"], "RC-1.0");
    assert_eq!(report["status"], "STARTED");
    assert_eq!(report["variants"][1]["uid"], "Server-HA");
    assert_eq!(
        report["packages"]["bytes"],
        packages.values().map(Vec::len).sum::<usize>()
    );
    assert_eq!(report["images"], json!({"files": 2, "bytes": 56}));
}
