//! Every file that people write gives one result, however their editor saves it.

use super::*;

/// Returns `text` as various editors save it, each with a name for messages.
fn saved_forms(text: &str) -> [(&'static str, Vec<u8>); 6] {
    let with_bom = format!("\u{feff}{text}");
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| with_bom.encode_utf16().flat_map(to_bytes).collect();

    [
        ("a BOM", with_bom.clone().into()),
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE", utf16(u16::to_be_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("blank lines", format!("\n\n{text}\n  \n\n").into()),
        ("no last line break", text.trim_end().into()),
    ]
}

/// Checks that `script` prints the same, in whichever form `text` is saved at `path`.
#[track_caller]
fn assert_one_result(path: &str, text: &str, script: &str) {
    // A fixed clock keeps dates from differing between the runs.
    let script = format!("export SOURCE_DATE_EPOCH=1800000000\n{script}");
    let run_with = |bytes: &[u8]| {
        let scene = Scene::of(XTASK);
        scene.write(path, bytes);
        shell(&scene, &script)
    };

    let plain = run_with(text.as_bytes()).passes();
    assert!(!plain.stdout.is_empty());

    for (form, bytes) in saved_forms(text) {
        let run = run_with(&bytes);

        assert_eq!(run.code, Some(0), "{path} with {form}: {run:#?}");
        assert_eq!(run.stdout, plain.stdout, "{path} with {form}");
    }
}

#[test]
fn compose_metadata_reads_the_same_however_it_is_saved() {
    for name in [
        "composeinfo.json",
        "rpms.json",
        "images.json",
        "extra_files.json",
        "modules.json",
    ] {
        let text = read(&format!("fixtures/metadata-1.2/{name}"));
        assert_one_result(
            name,
            &text,
            &format!("productmd upgrade {name} -o out; cat out/*"),
        );
    }

    let treeinfo =
        "cp -r $FIXTURES/Demo-1.0/compose/Server/x86_64/os/* tree; productmd verify tree";
    assert_one_result(
        "tree/.treeinfo",
        &read("fixtures/metadata-1.2/treeinfo"),
        treeinfo,
    );

    let upgrade = "productmd upgrade $FIXTURES/metadata-1.2 -o out --url-map map.json; cat out/*";
    assert_one_result("map.json", &blocks("docs/commands.md", "json")[0], upgrade);
}

#[test]
fn the_yaml_files_of_the_docs_read_the_same_however_they_are_saved() {
    let create_suite = "deb-collections --store db create s@debian:suite --data f; \
                        deb-collections --store db show s@debian:suite";
    // Blank lines shift the line numbers that `show` prints, so those are cut off.
    let show_upstream = "upstreams show demo --registry f | sed 's/(f:.*//'";

    for (page, block, script) in [
        (
            "mirrors",
            1,
            "repo-spec sort -r f --var release=x --format json",
        ),
        ("mirrors", 2, "repo-spec validate -R f"),
        ("collections", 0, create_suite),
        ("downstream", 0, "mos repos 1.0 --policy f"),
        ("upstreams", 1, show_upstream),
    ] {
        let examples = blocks(&format!("docs/{page}.md"), "yaml");

        assert_one_result("f", &examples[block], script);
    }
}

#[test]
fn packaging_files_read_the_same_however_they_are_saved() {
    let trailer = " -- Example <a@example.com>  Thu, 01 Jan 2026 00:00:00 +0000";
    let changelog = format!("hello (1-1) sid; urgency=low\n\n  * Café.\n\n{trailer}\n");
    let add = format!(
        "mos changelog --release 7.0 --build-commit {}",
        "0a".repeat(20)
    );
    assert_one_result(
        "debian/changelog",
        &changelog,
        &format!("{add}; cat debian/changelog"),
    );

    // Findings make `mos lint` exit with 1, and they are the output to compare.
    let lint = format!(
        "{add} --package hello --version 1-1~u14.04+mos1; mos lint --format json || test $? = 1"
    );
    assert_one_result(
        "debian/control",
        "Source: hello\nMaintainer: Example <a@example.com>\n\nPackage: hello\n",
        &lint,
    );
}

#[test]
fn keys_read_the_same_however_they_are_saved() {
    let sign = "mkdir r; repo-spec create -t rpm r --sign-key keys/test-secret.asc
        echo '[{name: r, type: rpm, uri: r, signed_by: keys/test-public.asc}]' > r.yaml
        repo-spec packages -r r.yaml";

    for key in ["keys/test-secret.asc", "keys/test-public.asc"] {
        assert_one_result(key, &read(&format!("fixtures/{key}")), sign);
    }
}
