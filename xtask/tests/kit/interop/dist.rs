use super::*;

#[test]
fn the_release_archive_works_outside_the_checkout() {
    let scene = Scene::of(XTASK);
    Run::of(
        scene
            .command("dist --output dist --programs")
            .arg(programs()),
    )
    .passes();
    let script = "tar -xf dist/*.tar.gz; cp -r $FIXTURES/Demo-1.0 .; cd distrokit-*
        bin/productmd-localize --input ../Demo-1.0 --output local >&2
        bin/productmd-verify --compose local >&2
        test -s LICENSE -a -s schemas/productmd-2.0-rpms.schema.json
        for name in $(ls bin); do
            grep -q Example share/man/man1/$name.1
            test -s share/zsh/site-functions/_$name -a -s share/fish/vendor_completions.d/$name.fish
            source share/bash-completion/completions/$name.bash
            complete -p $name
        done";
    assert_eq!(shell(&scene, script).passes().stdout.lines().count(), 10);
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
        let mut tree = Command::new(env!("CARGO"));
        let listed = Run::of(tree.args([
            "tree",
            "--offline",
            "--edges=normal",
            "--prefix=none",
            "-p",
            model,
        ]))
        .passes()
        .stdout;
        let names = Vec::from_iter(listed.lines().filter_map(|line| line.split(' ').next()));
        assert!(names.contains(&"serde"), "{listed}");
        assert!(
            !["tokio", "reqwest", "gix"]
                .iter()
                .any(|heavy| names.contains(heavy)),
            "{listed}"
        );
    }
}
