//! Patterns for the three forms of URL, which locations and URL templates share.

use artifact_types::Algorithm;
use serde_json::{Value, json};

use super::values::{CONTROL, digest_pattern, matching};

pub(super) const HAS_SCHEME: &str = "^[a-zA-Z0-9+.-]+:/";

pub(super) fn http_pattern() -> String {
    format!("^https?://[^/?# {CONTROL}][^{CONTROL}]*$")
}

/// `or_else` adds alternatives to the characters of each name, and then starts with a `|`.
pub(super) fn oci_pattern(or_else: &str) -> String {
    let registry = format!(r"([a-zA-Z0-9._:\[\]-]{or_else})+");
    let name = format!("([a-zA-Z0-9_-]{or_else})([a-zA-Z0-9._-]{or_else})*");
    let digest = digest_pattern(Algorithm::Sha256);
    format!("^oci://{registry}(/{name})+(:[^@{CONTROL}]+)?@sha256:{digest}$")
}

/// The condition that a relative URL is a path within the compose once its escapes are decoded.
pub(super) fn decodes_to_path() -> Value {
    let is_absolute = "^(/|%2[fF])";
    let climbs = r"(^|/|%2[fF])(\.|%2[eE]){2}(/|%2[fF]|$)";
    let has_bad_character = format!(r"[\\{CONTROL}]|%([01][0-9a-fA-F]|5[cC]|7[fF])");
    let faults = [is_absolute, climbs, &has_bad_character].join("|");

    json!({"pattern": escapes_are_utf8(), "not": matching(&faults)})
}

/// Matches text whose percent escapes decode to UTF-8 (RFC 3629, section 4).
fn escapes_are_utf8() -> String {
    let hex = "0-9a-fA-F";
    let tail = format!("%[89abAB][{hex}]");
    let characters = [
        format!("%([cC][2-9a-fA-F]|[dD][{hex}]){tail}"),
        format!("%[eE](0%[abAB][{hex}]|[dD]%[89][{hex}]|[1-9a-cefA-CEF]{tail}){tail}"),
        format!("%[fF](0%[9abAB][{hex}]|4%8[{hex}]|[1-3]{tail}){tail}{tail}"),
    ];

    // Any other `%` must not start the escape of a byte beyond ASCII.
    let high = "89a-fA-F";
    let unfinished = format!("(%[{high}]?)*");
    let harmless = format!("%[^%{high}]|%[{high}][^%{hex}]");
    format!(
        "^([^%]|{unfinished}({harmless}|{}))*{unfinished}$",
        characters.join("|")
    )
}
