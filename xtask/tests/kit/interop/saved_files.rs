//! Every file that people write gives one result, however their editor saves it.

use super::*;

fn saved_forms(text: &str) -> [(&'static str, Vec<u8>); 6] {
    let marked = format!("\u{feff}{text}");
    [
        ("a BOM", marked.clone().into()),
        (
            "UTF-16LE",
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "UTF-16BE",
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("blank lines", format!("\n\n{text}\n  \n\n").into()),
        ("no last line break", text.trim_end().into()),
    ]
}

#[track_caller]
fn assert_one_result(path: &str, text: &str, script: &str) {
    let result = |bytes: &[u8]| {
        let scene = Scene::of(XTASK);
        scene.write(path, bytes);
        shell(
            &scene,
            &format!("export SOURCE_DATE_EPOCH=1800000000\n{script}"),
        )
    };
    let plain = result(text.as_bytes()).passes();
    assert!(!plain.stdout.is_empty());
    for (form, bytes) in saved_forms(text) {
        let run = result(&bytes);
        assert!(
            run.code == Some(0) && run.stdout == plain.stdout,
            "{path} with {form}: {run:#?}"
        );
    }
}

#[test]
fn compose_metadata() {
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
fn the_yaml_files_of_the_docs() {
    let yaml = |page: &str, index: usize| blocks(&format!("docs/{page}.md"), "yaml").remove(index);
    assert_one_result(
        "f",
        &yaml("mirrors", 0),
        "repo-spec sort -r f --var release=x --format json",
    );
    assert_one_result("f", &yaml("mirrors", 1), "repo-spec validate -R f");
    let create = "deb-collections --store db create s@debian:suite --data f; deb-collections --store db show s@debian:suite";
    assert_one_result("f", &yaml("collections", 0), create);
    assert_one_result("f", &yaml("downstream", 0), "mos repos 1.0 --policy f");
    assert_one_result(
        "f",
        &yaml("upstreams", 0),
        "upstreams show demo --registry f | sed 's/(f:.*//'",
    );
}

#[test]
fn packaging_and_keys() {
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
    let lint = format!(
        "{add} --package hello --version 1-1~u14.04+mos1; mos lint --format json || test $? = 1"
    );
    assert_one_result(
        "debian/control",
        "Source: hello\nMaintainer: Example <a@example.com>\n\nPackage: hello\n",
        &lint,
    );
    let sign = "mkdir r; repo-spec create -t rpm r --sign-key keys/test-secret.asc
        echo '[{name: r, type: rpm, uri: r, signed_by: keys/test-public.asc}]' > r.yaml; repo-spec packages -r r.yaml";
    for key in ["keys/test-secret.asc", "keys/test-public.asc"] {
        assert_one_result(key, &read(&format!("fixtures/{key}")), sign);
    }
}
