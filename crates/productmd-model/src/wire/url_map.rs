//! The file of URL templates. Each pattern here is one check of the reader in `crate::url_map`.
//!
//! The patterns use no look-ahead, which some validators lack. What a template must not have is
//! under `not` instead.

use schemars::JsonSchema;
use serde_json::{Value, json};

use super::{
    urls::{decodes_to_path, http_pattern, oci_pattern},
    values::matching,
};

const PLACEHOLDER: &str = r"\{(path|variant|arch|metadata_type)\}";

/// One piece of a template other than `{path}`.
const OTHER_PIECE: &str = r"([^{}]|\{\{|\}\}|\{(variant|arch|metadata_type)\})";

/// What Unicode counts as white space, for use inside a character class.
const SPACE: &str = r"\t-\r \u0085\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000";

/// URL templates for productmd-upgrade, by kind of artifact.
// A key may be absent but not null, so no field is an `Option`.
#[derive(JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(
    transform = make_keys_optional,
    extend("examples" = [{
        "image": "https://images.example.com/{path}",
        "default": "https://cdn.example.com/{path}",
    }]),
)]
pub(crate) struct UrlMap {
    /// The template for packages.
    rpm: UrlTemplate,
    /// The template for images.
    image: UrlTemplate,
    /// The template for modulemd files.
    module: UrlTemplate,
    /// The template for extra files.
    extra_file: UrlTemplate,
    /// The template for the folders of variants.
    variant_path: UrlTemplate,
    /// The template for every kind that has none of its own.
    default: UrlTemplate,
}

fn make_keys_optional(schema: &mut schemars::Schema) {
    schema.remove("required");
}

/// An https, http, oci or relative URL without a login. It holds {path}, unless it is an oci URL,
/// and may hold {variant}, {arch} and {metadata_type}. {{ and }} stand for braces.
#[derive(JsonSchema)]
#[schemars(extend(
    "pattern" = format!(r"^({OTHER_PIECE}|\{{path\}})*$"),
    "allOf" = [is_url(), has_path_in_place()],
    "not" = {"anyOf": [has_login(), has_stray_white_space()]},
))]
struct UrlTemplate(String);

fn is_url() -> Value {
    let oci = oci_pattern(&format!("|{PLACEHOLDER}"));
    json!({"anyOf": [matching(&http_pattern()), matching(&oci), is_relative_url()]})
}

fn is_relative_url() -> Value {
    let has_scheme = "://";
    let looks_like_host = r"^[^/]*(:|[^./]\.+[^./])[^/]*/";
    let looks_like_scheme = "^(localhost|https?|oci)/";
    let slips = [has_scheme, looks_like_host, looks_like_scheme].join("|");

    json!({"allOf": [decodes_to_path()], "not": matching(&slips)})
}

fn has_path_in_place() -> Value {
    // ASCII punctuation other than the braces, a doubled brace, or an escaped slash.
    let separator = r"[!-/:-@\[-`|~]|\{\{|\}\}|%2[fF]";
    let in_place = format!(r"^({OTHER_PIECE}*({separator}))?\{{path\}}($|[^{SPACE}])");
    let oci_without_path = format!("^oci://{OTHER_PIECE}*$");

    json!({"anyOf": [matching(&in_place), matching(&oci_without_path)]})
}

fn has_login() -> Value {
    let before_host = matching("^[a-z]+://[^/?#]*@");
    let behind_colon = json!({
        "pattern": "^([a-z]+://[^/@]*:[^@]*|[^/@]*:[^/@]*)@",
        "not": {"pattern": "^[^@]*@sha256:"},
    });
    json!({"anyOf": [before_host, behind_colon]})
}

fn has_stray_white_space() -> Value {
    let in_host = format!("^[a-z]+://[^/]*[{SPACE}]");
    matching(&format!("(^|[/?])[{SPACE}]|[{SPACE}]([/?]|$)|{in_host}"))
}
