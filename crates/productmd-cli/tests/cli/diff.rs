//! Comparing two composes.

use serde_json::Value;

use crate::sandbox::{REPOMD, Sandbox, source};

fn count_removed(diff: &Value, kind: &str) -> usize {
    diff[kind]["removed"].as_array().unwrap().len()
}

/// Adds `less`, which is the source without x86_64.
fn with_smaller_compose() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.passes("productmd localize source --output less --arch aarch64");
    sandbox
}

fn diff_to_smaller(sandbox: &Sandbox) -> Value {
    let run = sandbox.passes("productmd diff source less --format json");
    run.report("productmd-diff")
}

#[test]
fn removed_packages_and_images_are_listed() {
    let diff = diff_to_smaller(&with_smaller_compose());

    assert_eq!(count_removed(&diff, "packages"), 5);
    assert_eq!(count_removed(&diff, "images"), 2);
}

#[test]
fn the_exit_code_can_tell_of_a_difference() {
    let sandbox = with_smaller_compose();

    sandbox.passes("productmd diff source source --exit-code");

    let run = sandbox.run("productmd diff source less --exit-code");
    assert_eq!(run.code, Some(1));
    assert_eq!(run.stderr, "");
}

#[test]
fn without_rpms_json_the_repodata_gives_the_same_packages() {
    fn removed_nevras(diff: &Value) -> Vec<&str> {
        let removed = diff["packages"]["removed"].as_array().unwrap();
        removed
            .iter()
            .map(|package| package["nevra"].as_str().unwrap())
            .collect()
    }

    let sandbox = with_smaller_compose();
    let by_rpms_json = diff_to_smaller(&sandbox);

    for compose in ["less", "source"] {
        sandbox.remove(format!("{compose}/compose/metadata/rpms.json"));
        let by_repodata = diff_to_smaller(&sandbox);

        assert_eq!(removed_nevras(&by_repodata), removed_nevras(&by_rpms_json));
        assert_eq!(by_repodata["packages"]["added"], Value::Array(Vec::new()));
        assert_eq!(by_repodata["packages"]["changed"], Value::Array(Vec::new()));
    }
}

#[test]
fn packages_that_cannot_be_listed_are_not_called_equal() {
    let sandbox = Sandbox::new();
    sandbox.remove(source("metadata/rpms.json"));
    sandbox.remove(source(REPOMD));

    sandbox.fails(
        "productmd diff source source",
        "cannot compare the packages",
    );

    let images = source("metadata/images.json");
    sandbox.passes(format!("productmd diff {images} {images} --exit-code"));
}

/// Adds `next`, in which `libdemo++` has the version `version` on both arches.
fn with_next_compose(version: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_folder("source", "next");

    let rpms = "next/compose/metadata/rpms.json";
    sandbox.write(rpms, sandbox.text(rpms).replace("0:2.1~rc1", version));
    sandbox
}

#[test]
fn a_source_package_is_named_once_and_a_downgrade_is_told_apart() {
    for (version, change) in [
        ("0:2.1", "upgraded"),
        ("0:2.1~beta", "downgraded"),
        ("1:1", "upgraded"),
    ] {
        let sandbox = with_next_compose(version);

        let diff = sandbox
            .passes("productmd diff source next --format json")
            .report("productmd-diff");

        let sources = diff["sources"].as_array().unwrap();
        assert_eq!(sources.len(), 1);
        assert_eq!(sources[0]["change"], change);
        assert_eq!(
            sources[0]["arches"],
            serde_json::json!(["aarch64", "x86_64"])
        );
        assert_eq!(diff["packages"]["changed"].as_array().unwrap().len(), 2);
    }
}

#[test]
fn the_change_in_size_comes_from_the_repodata() {
    let sandbox = with_smaller_compose();
    let size_of = |name: &str| {
        sandbox
            .bytes(source(&format!("Server/x86_64/os/{name}")))
            .len() as i64
    };

    let diff = diff_to_smaller(&sandbox);

    let gone = size_of("Packages/demo-hello-1.0^git2-1.x86_64.rpm")
        + size_of("Packages/libdemo++-2.1~rc1-1.x86_64.rpm")
        + size_of("addons/HA/Packages/demo-cluster-0.9-1.noarch.rpm");
    assert_eq!(diff["packages_size_change"], -gone);
    assert_eq!(diff["images_size_change"], -56);
}

#[test]
fn filters_apply_to_both_sides_and_one_side_may_lack_a_name() {
    let sandbox = with_smaller_compose();

    sandbox.passes("productmd diff source less --arch aarch64 --exit-code");
    let run = sandbox.passes("productmd diff source less --variant Server-HA");

    assert!(
        run.stdout.contains("Removed:\n  demo-cluster  0.9-1  -"),
        "{}",
        run.stdout
    );
    sandbox.fails(
        "productmd diff source less --variant Client",
        "it has Server, Server-HA",
    );
}
