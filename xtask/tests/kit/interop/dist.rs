//! What is shipped: the release archive, and the dependencies of the model crates.

use super::*;

#[test]
fn the_release_archive_works_outside_the_checkout() {
    let scene = Scene::of(XTASK);
    let mut dist = scene.command("dist --output dist --programs");
    Run::of(dist.arg(programs())).passes();

    let script = "tar -xf dist/*.tar.gz; cp -r $FIXTURES/Demo-1.0 .; cd distrokit-*
        bin/productmd-localize --input ../Demo-1.0 --output local >&2
        bin/productmd-verify --compose local >&2
        test -L bin/productmd-verify
        test -s LICENSE -a -s schemas/productmd-2.0-rpms.schema.json
        for name in $(ls bin | grep -vx distrokit); do
            bin/$name --version | grep -q \"^$name \"
            grep -q Example share/man/man1/$name.1
            test -s share/zsh/site-functions/_$name -a -s share/fish/vendor_completions.d/$name.fish
            source share/bash-completion/completions/$name.bash
            complete -p $name
        done";
    let run = shell(&scene, script).passes();

    // `complete -p` prints one line for each program.
    assert_eq!(run.stdout.lines().count(), 11);
}

#[test]
fn model_crates_need_no_network_or_runtime() {
    for model in [
        "productmd-model",
        "repo-spec",
        "debian-collections",
        "mos-versioning",
        "upstreams-registry",
    ] {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["tree", "--offline", "--edges=normal", "--prefix=none"])
            .args(["-p", model]);

        let tree = Run::of(&mut cargo).passes().stdout;

        // Finding serde proves that the output was understood.
        let crates: Vec<&str> = tree
            .lines()
            .filter_map(|line| line.split(' ').next())
            .collect();
        assert!(crates.contains(&"serde"), "{tree}");
        for forbidden in ["tokio", "reqwest", "gix"] {
            assert!(!crates.contains(&forbidden), "{tree}");
        }
    }
}
