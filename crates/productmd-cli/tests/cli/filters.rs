//! Localizing a part of a compose.

use crate::sandbox::{Sandbox, source};

/// Localizes with `flags`, checks that the result verifies, and returns the paths in it.
fn localize(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.upgrade(&sandbox.serve().url("source/compose"));

    let localized = sandbox.passes(format!("productmd localize v2 --output out {flags}"));
    let verified = sandbox.passes("productmd-verify --compose out");
    assert_eq!(localized.stderr, "");
    assert_eq!(verified.stderr, "");

    sandbox.files("out/compose").into_keys().collect()
}

/// Tells whether a path, the metadata or a `.treeinfo` of the copy holds `word`.
fn mentions(sandbox: &Sandbox, word: &str) -> bool {
    for (path, bytes) in sandbox.files("out/compose") {
        let is_metadata = path.starts_with("metadata/") || path.ends_with(".treeinfo");
        if path.contains(word) || (is_metadata && String::from_utf8_lossy(&bytes).contains(word)) {
            return true;
        }
    }
    false
}

#[test]
fn an_arch_brings_its_sources_and_nothing_of_the_others() {
    let sandbox = Sandbox::new().with_treeinfo("");

    let paths = localize(&sandbox, "--arch aarch64");

    assert!(paths.iter().any(|path| path.ends_with(".src.rpm")));
    assert!(!mentions(&sandbox, "x86_64"));
    assert!(!mentions(&sandbox, "HA"));
}

#[test]
fn an_addon_comes_without_its_parents_packages() {
    let sandbox = Sandbox::new().with_treeinfo("");

    let mut packages = localize(&sandbox, "--variant Server-HA");
    packages.retain(|path| path.ends_with(".rpm"));

    assert_eq!(
        packages,
        ["Server/x86_64/os/addons/HA/Packages/demo-cluster-0.9-1.noarch.rpm"]
    );
}

#[test]
fn a_variant_brings_its_children() {
    let sandbox = Sandbox::new();

    localize(&sandbox, "--variant Server");

    assert!(mentions(&sandbox, "demo-cluster"));
}

#[test]
fn skipped_types_leave_the_tree_and_the_metadata() {
    let sandbox = Sandbox::new().with_treeinfo("[images-x86_64]\nboot.iso = images/boot.iso\n");
    sandbox.write(source("Server/x86_64/os/images/boot.iso"), "boot");

    localize(&sandbox, "--skip-type iso --skip-type source");

    assert!(!mentions(&sandbox, ".iso"));
    assert!(!mentions(&sandbox, "source/"));
    assert!(mentions(&sandbox, ".qcow2"));
}

#[test]
fn an_unknown_name_lists_the_choices() {
    let sandbox = Sandbox::new();
    let localize = "productmd localize source --output out";

    sandbox.fails(
        format!("{localize} --variant server"),
        "it has Server, Server-HA",
    );
    sandbox.fails(format!("{localize} --arch s390x"), "it has aarch64, x86_64");
}

#[test]
fn the_treeinfo_of_a_kickstart_tree_is_filtered_too() {
    let sandbox = Sandbox::new();
    let treeinfo =
        "[general]\nfamily = Demo\narch = x86_64\n[images-x86_64]\nboot.iso = boot.iso\n";
    sandbox.write(source("Server/x86_64/kickstart/.treeinfo"), treeinfo);
    sandbox.write(source("Server/x86_64/kickstart/boot.iso"), "boot");

    let paths = localize(&sandbox, "--skip-type iso");

    assert!(
        paths
            .iter()
            .any(|path| path.ends_with("kickstart/.treeinfo"))
    );
    assert!(!mentions(&sandbox, ".iso"));
}
