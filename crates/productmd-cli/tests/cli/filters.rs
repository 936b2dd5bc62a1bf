use crate::*;

/// Localizes with `flags`, checks that the result verifies, and returns the paths in it.
fn localized(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.upgrade(&sandbox.serve().url("source/compose"));
    assert_eq!(
        sandbox
            .run(&format!("productmd localize v2 --output out {flags}"))
            .passes()
            .stderr,
        ""
    );
    assert_eq!(
        sandbox
            .run("productmd-verify --compose out")
            .passes()
            .stderr,
        ""
    );
    sandbox.files("out/compose").into_keys().collect()
}

fn mentions(sandbox: &Sandbox, word: &str) -> bool {
    let is_text = |path: &str| path.starts_with("metadata/") || path.ends_with(".treeinfo");
    let files = sandbox.files("out/compose");
    files.iter().any(|(path, bytes)| {
        path.contains(word) || (is_text(path) && String::from_utf8_lossy(bytes).contains(word))
    })
}

#[test]
fn an_arch_brings_its_sources_and_nothing_of_the_others() {
    let sandbox = Sandbox::new().with_treeinfo("");
    assert!(
        localized(&sandbox, "--arch aarch64")
            .iter()
            .any(|path| path.ends_with(".src.rpm"))
    );
    assert!(!mentions(&sandbox, "x86_64") && !mentions(&sandbox, "HA"));
}

#[test]
fn an_addon_comes_without_its_parents_packages() {
    let sandbox = Sandbox::new().with_treeinfo("");
    let packages: Vec<_> = localized(&sandbox, "--variant Server-HA")
        .into_iter()
        .filter(|path| path.ends_with(".rpm"))
        .collect();
    assert_eq!(
        packages,
        ["Server/x86_64/os/addons/HA/Packages/demo-cluster-0.9-1.noarch.rpm"]
    );
}

#[test]
fn a_variant_brings_its_children() {
    let sandbox = Sandbox::new();
    localized(&sandbox, "--variant Server");
    assert!(mentions(&sandbox, "demo-cluster"));
}

#[test]
fn skipped_types_leave_the_tree_and_the_metadata() {
    let sandbox = Sandbox::new().with_treeinfo("[images-x86_64]\nboot.iso = images/boot.iso\n");
    sandbox.write(&format!("source/compose/{OS}/images/boot.iso"), "boot");
    localized(&sandbox, "--skip-type iso --skip-type source");
    assert!(
        !mentions(&sandbox, ".iso")
            && !mentions(&sandbox, "source/")
            && mentions(&sandbox, ".qcow2")
    );
}

#[test]
fn an_unknown_name_lists_the_choices() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output out --variant server")
        .ends(1, "it has Server, Server-HA");
    sandbox
        .run("productmd localize source --output out --arch s390x")
        .ends(1, "it has aarch64, x86_64");
}

#[test]
fn the_treeinfo_of_a_kickstart_tree_is_cut_too() {
    let sandbox = Sandbox::new();
    let treeinfo =
        "[general]\nfamily = Demo\narch = x86_64\n[images-x86_64]\nboot.iso = boot.iso\n";
    sandbox.write("source/compose/Server/x86_64/kickstart/.treeinfo", treeinfo);
    sandbox.write("source/compose/Server/x86_64/kickstart/boot.iso", "boot");
    assert!(
        localized(&sandbox, "--skip-type iso")
            .iter()
            .any(|path| path.ends_with("kickstart/.treeinfo"))
    );
    assert!(!mentions(&sandbox, ".iso"));
}
