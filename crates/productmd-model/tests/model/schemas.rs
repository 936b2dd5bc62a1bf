//! Changes every value of every kind of file in every way, and holds schema and reader to one verdict.

use serde_json::json;

use crate::*;

fn replacements() -> Vec<Value> {
    let digest = "0a".repeat(32);
    let texts = [
        "",
        "x",
        "1.x",
        "a-b",
        "20260101",
        "/a",
        "../a",
        "a/%2e%2E/b",
        "a\\b",
        "a\tb",
        "layered-product",
        "https://h/a",
        "https:///a",
        "file:///a",
        "oci://h/a:t",
        "sha256:abc",
    ];
    let with_digest = [
        "",
        "sha256:",
        "SHA256:",
        "sha512:",
        "oci://h/a:t@sha256:",
        "oci://h@sha256:",
    ];
    let others = [
        json!(null),
        json!(true),
        json!(7),
        json!(-1),
        json!(1.5),
        json!([]),
        json!(["x"]),
        json!({}),
        json!({"x": 1}),
    ];
    let with_digest = with_digest.map(|prefix| json!(format!("{prefix}{digest}")));
    texts
        .into_iter()
        .map(Value::from)
        .chain(with_digest)
        .chain(others)
        .collect()
}

/// JSON pointers to all values; of the many like children of one parent, the first two.
fn pointers(value: &Value, here: &str, found: &mut Vec<String>) {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(map) => map
            .iter()
            .map(|(key, child)| (key.replace('~', "~0"), child))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (index.to_string(), child))
            .collect(),
        _ => Vec::new(),
    };
    let is_collection =
        here.matches('/').count() > 1 && children.iter().all(|(_, child)| child.is_object());
    for (key, child) in children
        .into_iter()
        .take(if is_collection { 1 } else { usize::MAX })
    {
        found.push(format!("{here}/{key}"));
        pointers(child, &format!("{here}/{key}"), found);
    }
}

pub fn mutations(file: &Value) -> Vec<(String, Value)> {
    let (mut all, mut mutated) = (Vec::new(), Vec::new());
    pointers(file, "", &mut all);
    for pointer in all {
        for replacement in replacements() {
            let mut changed = file.clone();
            let label = format!("{pointer} = {replacement}");
            *changed.pointer_mut(&pointer).unwrap() = replacement;
            mutated.push((label, changed));
        }
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        let mut changed = file.clone();
        if let Value::Object(map) = changed.pointer_mut(parent).unwrap() {
            map.remove(&key.replace("~0", "~"));
            mutated.push((format!("{pointer} removed"), changed));
        }
    }
    mutated
}

fn rich_compose() -> Compose {
    let mut compose = demo();
    compose
        .assign_urls(&UrlMap::from_base_url("https://cdn.example.com").unwrap())
        .unwrap();
    let mut info = compose
        .info
        .take()
        .unwrap()
        .with_base_product(Release::new("Base", "B", "9"));
    info.variants.remove("Server");
    compose.info = Some(info);
    let digest = Checksum::of(Algorithm::Sha256, b"");
    let entry = FileEntry::new(
        "vmlinuz".parse().unwrap(),
        0,
        digest.clone(),
        digest.clone(),
    );
    let bundle = at("images")
        .with_url(&format!("oci://h/boot@{digest}"))
        .unwrap()
        .with_contents(vec![entry])
        .unwrap();
    compose
        .extra_files
        .as_mut()
        .unwrap()
        .add("A", "x86_64", ExtraFile::new(bundle));
    compose
        .rpms
        .as_mut()
        .unwrap()
        .retain(|variant, _, _| variant == "Server-HA");
    compose
}

#[test]
fn schema_and_reader_agree() {
    let compose = rich_compose();
    let mut disagreements = Vec::new();
    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        for kind in DocumentKind::ALL {
            let validator = jsonschema::validator_for(&json_schema(*kind, version)).unwrap();
            let file = written_json(&compose, *kind, version);
            assert!(validator.is_valid(&file), "{kind} {version}");
            let mut verdicts = [0, 0];
            for (label, changed) in mutations(&file) {
                let is_read = read(&changed).is_ok();
                verdicts[usize::from(is_read)] += 1;
                if validator.is_valid(&changed) != is_read {
                    disagreements.push(format!("{kind} {version}: {label}: read is {is_read}"));
                }
            }
            assert!(
                verdicts[0] > 50 && verdicts[1] > 50,
                "{kind} {version}: {verdicts:?}"
            );
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}

#[test]
fn url_map_schema_and_reader_agree() {
    let validator = jsonschema::validator_for(&url_map_schema()).unwrap();
    for (map, is_valid) in [
        (json!({"default": "https://h/{path}?{{x}}"}), true),
        (json!({"default": "https://h/{name}"}), false),
        (json!({"default": "https://h/{path"}), false),
        (json!({"rpms": "{path}"}), false),
        (json!(["{path}"]), false),
    ] {
        assert_eq!(
            [validator.is_valid(&map), UrlMap::read(&input(&map)).is_ok()],
            [is_valid; 2],
            "{map}"
        );
    }
}
