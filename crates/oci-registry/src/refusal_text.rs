//! Puts the body of a registry's refusal into one short line.

use serde_json::Value;

const MAX_CHARS: usize = 500;
/// A registry may list one error for each layer of a manifest.
const MAX_ERRORS: usize = 3;

/// Returns what the registry says, or empty text for a web page or other noise.
pub(crate) fn describe(body: &[u8]) -> String {
    let text = match serde_json::from_slice::<Value>(body) {
        Ok(json) => describe_json(&json),
        Err(_) => match str::from_utf8(body) {
            Ok(text) if !text.trim_start().starts_with('<') => text.to_owned(),
            _ => String::new(),
        },
    };

    // The registry must not be able to start a line of its own in a log.
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ").chars().take(MAX_CHARS).collect()
}

fn describe_json(json: &Value) -> String {
    let Some(errors) = json["errors"].as_array() else {
        // Gateways and token services have shapes of their own.
        return join_fields(json, &["error", "message", "detail", "details"]);
    };

    let mut parts = Vec::new();
    for error in errors.iter().take(MAX_ERRORS) {
        parts.push(join_fields(error, &["code", "message", "detail"]));
    }
    if errors.len() > MAX_ERRORS {
        parts.push(format!("and {} more", errors.len() - MAX_ERRORS));
    }
    parts.join("; ")
}

fn join_fields(object: &Value, keys: &[&str]) -> String {
    let mut texts = Vec::new();
    for &key in keys {
        let text = match &object[key] {
            Value::Null => continue,
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        if !matches!(text.as_str(), "" | "{}" | "[]") {
            texts.push(text);
        }
    }
    texts.join(": ")
}

#[cfg(test)]
mod tests {
    use super::describe;

    #[test]
    fn errors_keep_their_details_on_one_line() {
        let body = br#"{"errors": [
            {"code": "DENIED", "message": "no", "detail": "quota\nis full"},
            {"code": "UNKNOWN", "message": "", "detail": {"limit": 5}}
        ]}"#;

        assert_eq!(
            describe(body),
            r#"DENIED: no: quota is full; UNKNOWN: {"limit":5}"#
        );
    }

    #[test]
    fn plain_text_is_kept_and_a_web_page_is_not() {
        assert_eq!(describe(b"slow down\r\n"), "slow down");
        assert_eq!(describe(b"\n<html>429</html>"), "");
    }
}
