//! What docs/ci.md promises of every program alike.

use super::*;

/// A store, a mirror and a compose that each lack a file.
const MAKE_DAMAGE: &str = "
    productmd-localize -q $FIXTURES/Demo-1.0 --output demo
    rm demo/compose/Server/x86_64/iso/*
    cp -r $FIXTURES/released/store db
    rm db/files/a1/*";

#[test]
fn a_failed_run_of_each_program_prints_json_with_a_kind() {
    let scene = Scene::of(XTASK);

    for command in [
        "productmd info absent",
        "productmd-localize absent --output out",
        "productmd-upgrade absent --output out",
        "productmd-downgrade absent --output out",
        "oci-attach push registry.invalid/a:1 --compose absent",
        "repo-spec packages -r absent",
        "deb-collections --store absent list sid",
        "mos release --root absent promote 1.0 hello",
        "upstreams replay absent",
        "artifact-tree check absent",
    ] {
        let run = shell(&scene, &format!("{command} --format json")).ends(1, "absent");

        let failure = &run.report("distrokit-failure")["errors"][0];
        assert_eq!(failure["kind"], "not_found", "{command}");
        assert_eq!(failure["retryable"], false, "{command}");
    }
}

#[test]
fn the_failures_of_a_report_become_annotations() {
    let scene = Scene::of(XTASK);
    shell(&scene, MAKE_DAMAGE).passes();

    for command in [
        "productmd-verify demo",
        "productmd-localize demo --output out",
        "artifact-tree check demo",
        "deb-collections --store db check",
        "mos version check 1-1 -t deb",
    ] {
        let on_github = shell(&scene, &format!("GITHUB_ACTIONS=true {command}"));
        let elsewhere = shell(&scene, command).ends(1, "");

        on_github.ends(1, "::error::");
        assert!(!elsewhere.stderr.contains("::error"), "{command}");
    }
}
