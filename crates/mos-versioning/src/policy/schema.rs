//! The JSON Schema of a policy file.

use serde_json::{Value, json};

/// The JSON Schema of the file that [`Policy::read`](super::Policy::read) takes.
pub fn policy_schema() -> Value {
    const NAME: &str = "[A-Za-z0-9][A-Za-z0-9._-]*";
    let text = |description: &str, pattern: &str| json!({"description": description, "type": ["string", "number", "null"], "pattern": pattern});
    let list = |description: &str, pattern: &str| json!({"description": description, "type": ["array", "string", "null"], "pattern": pattern, "items": {"type": ["string", "number"], "pattern": pattern}});
    let repositories = |description: &str| json!({"description": description, "type": ["array", "null"], "minItems": 1, "items": {"$ref": "#/$defs/repository"}});
    let name = format!("^{NAME}$");
    let platform = json!({
        "description": "The base distribution for one type of package.",
        "type": "object",
        "required": ["distro", "folder"],
        "properties": {
            "distro": text("The base release in versions, such as u14.04 or el7.", "^[A-Za-z0-9]([A-Za-z0-9.]*[A-Za-z0-9])?$"),
            "folder": text("The folder in the vendor's mirror.", &format!("^{NAME}(/{NAME})*$")),
            "arches": list("The arches. The default is amd64 or x86_64.", &name),
            "components": list("For deb, the components. The default is main and restricted.", &name),
            "base": repositories("The base repositories. A uri may start with $base, which --base fills in."),
            "base_proposed": repositories("Where the base distribution tries its updates out."),
        },
    });
    let release = json!({
        "type": "object",
        "required": ["name"],
        "anyOf": [{"required": ["deb"]}, {"required": ["rpm"]}],
        "properties": {
            "name": text("The release's number.", r"^(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*))*$"),
            "deb": {"$ref": "#/$defs/platform"},
            "rpm": {"$ref": "#/$defs/platform"},
        },
    });
    let base = json!([{"name": "bookworm", "type": "deb", "uri": "https://mirror.example.com/debian", "suite": "bookworm", "section": "main"}]);
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": "urn:distrokit:schema:mos-policy",
        "title": "mos-policy",
        "description": "A downstream's packaging policy. A key that is left out is that of MOS; other keys are ignored, with a warning.",
        "type": "object",
        "properties": {
            "version": {"description": "The version of this format.", "enum": [1, "1", null]},
            "vendor": text("The keyword in versions and in the names of repositories.", "^[a-z]+$"),
            "organization": text("The organisation that changelog entries name.", r"\S"),
            "maintainer": text("The maintainer of every package.", "^[^<>]+ <[^<>]*@[^<>]*>$"),
            "trademarks": list("The words that no version may have.", "^[A-Za-z]+$"),
            "required_tests": list("The tests that promotion to updates or security needs.", &name),
            "mirror": text("The root of the vendor's mirror.", r"\S"),
            "releases": {"description": "What each release is built on.", "type": ["array", "null"], "items": release},
        },
        "$defs": {"platform": platform, "repository": repo_spec::repositories_schema()["$defs"]["repository"]},
        "examples": [{
            "vendor": "acme",
            "organization": "Example",
            "maintainer": "Example Packaging <packages@example.com>",
            "releases": [{"name": "1.0", "deb": {"distro": "d12", "folder": "debian", "base": base}}],
        }],
    })
}
