//! Changes each value of a JSON file in many ways, to compare a schema with its reader.

use serde_json::{Value, json};

/// A file with one value replaced or removed.
pub struct Mutation {
    /// What was changed, for the message of a failed test.
    pub label: String,
    pub file: Value,
}

pub fn mutations(original: &Value) -> Vec<Mutation> {
    let mut pointers = Vec::new();
    collect_pointers(original, "", &mut pointers);

    let mut mutations = Vec::new();
    for pointer in pointers {
        for replacement in replacements() {
            let label = format!("{pointer} = {replacement}");
            let mut file = original.clone();
            *file.pointer_mut(&pointer).unwrap() = replacement;
            mutations.push(Mutation { label, file });
        }

        let (parent, key) = pointer.rsplit_once('/').unwrap();
        let mut file = original.clone();
        if let Value::Object(object) = file.pointer_mut(parent).unwrap() {
            object.remove(&key.replace("~0", "~"));
            let label = format!("{pointer} removed");
            mutations.push(Mutation { label, file });
        }
    }
    mutations
}

/// Returns `count` texts, each of which is one of `samples` after one to three edits. An edit puts
/// one of `pieces`, or nothing, in the place of up to two characters.
pub fn edited_texts(samples: &[&str], pieces: &[&str], count: usize) -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(1);

    let mut texts = Vec::new();
    for sample in samples.iter().cycle().take(count) {
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..random.usize(1..=3) {
            let start = random.usize(0..=text.len());
            let end = text.len().min(start + random.usize(0..=2));
            let piece = pieces.get(random.usize(0..=pieces.len())).unwrap_or(&"");
            text.splice(start..end, piece.chars());
        }
        texts.push(text.into_iter().collect());
    }
    texts
}

/// Returns a value of each JSON type, and texts on either side of each rule for text.
fn replacements() -> Vec<Value> {
    let words = [
        "",
        "x",
        "1.x",
        "a-b",
        "20260101",
        "layered-product",
        "sha256:abc",
    ];
    let paths = ["/a", "../a", "a/%2e%2E/b", "a\\b", "a\tb"];
    let urls = ["https://h/a", "https:///a", "file:///a", "oci://h/a:t"];
    let before_digest = [
        "",
        "sha256:",
        "SHA256:",
        "sha512:",
        "oci://h/a:t@sha256:",
        "oci://h@sha256:",
    ];

    let mut values = vec![json!(null), json!(true), json!(7), json!(-1), json!(1.5)];
    values.extend([json!(2), json!(20_260_101), json!(1e20)]);
    values.extend([json!([]), json!(["x"]), json!({}), json!({"x": 1})]);
    values.extend(words.map(Value::from));
    values.extend(paths.map(Value::from));
    values.extend(urls.map(Value::from));
    for prefix in before_digest {
        values.push(json!(format!("{prefix}{}", "0a".repeat(32))));
    }
    values
}

/// Collects the JSON pointers of all values below `value`, which is at the pointer `here`.
fn collect_pointers(value: &Value, here: &str, pointers: &mut Vec<String>) {
    let mut children: Vec<(String, &Value)> = Vec::new();
    if let Value::Object(object) = value {
        for (key, child) in object {
            children.push((key.replace('~', "~0"), child));
        }
    } else if let Value::Array(items) = value {
        for (index, child) in items.iter().enumerate() {
            children.push((index.to_string(), child));
        }
    }

    // The entries of a list are alike, so the first stands for all.
    let is_below_payload = here.matches('/').count() > 1;
    if is_below_payload && children.iter().all(|(_, child)| child.is_object()) {
        children.truncate(1);
    }

    for (key, child) in children {
        let pointer = format!("{here}/{key}");
        pointers.push(pointer.clone());
        collect_pointers(child, &pointer, pointers);
    }
}
