//! Tests how files are decoded, and how their problems are reported.

use config_input::{FieldPath, Input, Problem, closest_match};
use proptest::{prelude::*, test_runner::RngSeed};

/// Returns `text` in each encoding and with each line ending that editors save.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let with_bom = format!("\u{feff}{text}");
    vec![
        text.into(),
        with_bom.clone().into(),
        text.replace('\n', "\r\n").into(),
        utf16(&with_bom, u16::to_le_bytes),
        utf16(&with_bom, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ]
}

fn utf16(text: &str, unit_to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit_to_bytes).collect()
}

fn error_of(bytes: &[u8]) -> String {
    Input::from_bytes("f.json", bytes)
        .json()
        .unwrap_err()
        .to_string()
}

#[test]
fn errors_name_the_line_and_the_cause() {
    assert_eq!(
        error_of(b"{\n\"a\": 1,\n}"),
        "f.json:3: not valid JSON at column 1: trailing comma"
    );
    assert!(error_of(b"").contains("empty or cut short"));
    assert!(error_of(b" <!DOCTYPE html>").contains("found HTML"));
    assert!(error_of(b"\n\"caf\xe9\"").starts_with("f.json:2: found bytes that are not UTF-8"));
    assert!(error_of(b"\xff\xfe{").contains("not valid UTF-16"));
    assert!(error_of(&[b'['; 1000]).contains("recursion limit"));
}

#[test]
fn fields_get_their_own_line_or_their_parents() {
    let input = Input::from_bytes("f.json", "{\n\"a\": 1,\n\"b.c\": [\n2,\n{\n\"d\": null}]}");
    let list = FieldPath::root().key("b.c");
    let fields = [
        list.clone().index(1).key("d"),
        list.index(1).key("absent"),
        FieldPath::root().key("a"),
    ];

    let problems = input.locate(fields.map(|field| Problem::at(field, "bad")).into());

    assert_eq!(
        problems.to_string(),
        "f.json:6: [\"b.c\"][1].d: bad\nf.json:5: [\"b.c\"][1].absent: bad\nf.json:2: a: bad"
    );
}

#[test]
fn files_past_the_limits_are_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();

    file.as_file().set_len(65 << 20).unwrap();
    let error = Input::open(file.path()).unwrap().text().unwrap_err();
    assert!(error.to_string().contains("limit of 64 MiB"), "{error}");

    file.as_file().set_len(5 << 30).unwrap();
    let error = Input::open(file.path()).unwrap().json().unwrap_err();
    assert!(error.to_string().contains("limit of 4096 MiB"), "{error}");
}

#[test]
fn only_near_names_are_suggested() {
    assert_eq!(closest_match("sever", ["Client", "Server"]), Some("Server"));
    assert_eq!(closest_match("Cloud", ["Client", "Server"]), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_way_of_saving_reads_the_same(word in "\\PC{0,12}") {
        let value = serde_json::json!({ "word": word });
        let text = format!("{value:#}\n\n");
        for bytes in as_saved(&text) {
            let input = Input::from_bytes("f", bytes);
            prop_assert_eq!(&input.json().unwrap(), &value);
            prop_assert_eq!(&input.text().unwrap(), &text);
        }
    }
}

#[test]
fn a_file_too_large_to_parse_in_memory_is_streamed_with_the_same_result() {
    let padded = |text: &str| Input::from_bytes("big", " ".repeat(33 << 20) + text);

    let value = padded("[1]").json().unwrap();
    let error = padded("\n[1,]").json().unwrap_err().to_string();

    assert_eq!(value.to_string(), "[1]");
    assert!(error.starts_with("big:2: not valid JSON"), "{error}");
}

#[test]
fn a_comment_and_a_no_break_space_in_json_are_named() {
    for (text, cause) in [
        ("{\n  // why\n  \"a\": 1}", "found a comment"),
        ("{\"a\": 1,\n/* why */}", "found a comment"),
        ("{\"a\": 1}\n# why", "found a comment"),
        ("{\n\"é\":\u{a0}1}", "found a no-break space"),
    ] {
        let error = error_of(text.as_bytes());

        assert!(
            error.starts_with("f.json:2: ") && error.contains(cause),
            "{error}"
        );
    }
}

#[cfg(feature = "yaml")]
#[test]
fn a_no_break_space_is_named_where_yaml_needs_a_plain_one() {
    let parse = |text: &str| Input::from_bytes("f.yaml", text).yaml();

    for text in [
        "- name: a\n\u{a0}\u{a0}type: deb\n",
        "name: a\ntype:\u{a0}deb\nuri: b\n",
        "- a\n-\u{a0}b\n",
        "repos:\n  - name:\u{a0}a\n",
    ] {
        let error = parse(text).unwrap_err().to_string();

        assert!(
            error.starts_with("f.yaml:2: found a no-break space"),
            "{text:?}: {error}"
        );
    }
    parse("title: 10\u{a0}kB\nnotes: |\n  \u{a0}see:\u{a0}this\n").unwrap();
}
