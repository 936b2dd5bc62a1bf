//! The location that every entry of format 2.0 has.

use artifact_types::{Algorithm, Checksum};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    open::Open,
    urls::{HAS_SCHEME, decodes_to_path, http_pattern, oci_pattern},
    values::{Checksums, ComposePath, Count, digest_pattern, having, matching},
};
use crate::{
    location::{self, LOCATION_ALGORITHMS},
    unknown_keys::UnknownKeys,
};

/// Where an artifact is fetched from, what it must be, and where it belongs in a local compose.
// The fields are in sorted order.
#[derive(Serialize, JsonSchema)]
#[schemars(extend("allOf" = [
    remote_needs_local_path(),
    contents_need_oci(),
    relative_url_decodes(),
]))]
pub(crate) struct Location {
    /// The checksum. On a repository it is that of repodata/repomd.xml.
    #[schemars(pattern(checksum_pattern(&LOCATION_ALGORITHMS)))]
    checksum: Option<String>,
    /// The files of an OCI bundle.
    contents: Option<Vec<Open<FileEntry>>>,
    /// Where the artifact belongs in a local compose. A remote location must have this.
    local_path: Option<ComposePath>,
    /// The size in bytes. On a repository it is that of repodata/repomd.xml.
    size: Option<Count>,
    /// An https or http URL, an OCI reference with a digest, or a path from the root of the
    /// compose.
    #[schemars(with = "Url")]
    url: String,
    /// What format 1.2 had besides.
    #[serde(rename = "x-productmd-1.2", skip_serializing_if = "Option::is_none")]
    carried: Option<CarriedByLocation>,
}

impl Location {
    pub(crate) fn of(location: &location::Location) -> Open<Self> {
        let other_digests = location.other_digests();
        let mut carried = None;
        if !other_digests.is_empty() {
            carried = Some(CarriedByLocation {
                checksums: Some(Checksums(other_digests)),
            });
        }

        let known = Self {
            checksum: location.checksum().map(Checksum::to_string),
            contents: Some(location.contents().iter().map(FileEntry::of).collect()),
            local_path: Some(ComposePath::of(location.path_text())),
            size: location.size().map(Count),
            url: location.url().into_owned(),
            carried,
        };
        Open::in_order(
            known,
            location.unknown_keys().unwrap_or(&UnknownKeys::default()),
        )
    }
}

fn remote_needs_local_path() -> Value {
    json!({"if": {"properties": {"url": matching(HAS_SCHEME)}}, "then": having("local_path")})
}

fn contents_need_oci() -> Value {
    json!({
        "if": {"properties": {"url": matching("^oci://")}},
        "else": {"properties": {"contents": {"maxItems": 0}}},
    })
}

/// Python writes `local_path` into the URL unescaped. If that has a `%`, one in the URL need not
/// start an escape.
fn relative_url_decodes() -> Value {
    let is_remote = json!({"properties": {"url": matching(HAS_SCHEME)}});
    let has_percent =
        json!({"required": ["local_path"], "properties": {"local_path": matching("%")}});

    json!({
        "if": {"anyOf": [is_remote, has_percent]},
        "else": {"properties": {"url": decodes_to_path()}},
    })
}

fn checksum_pattern(algorithms: &[Algorithm]) -> String {
    let forms: Vec<String> = algorithms
        .iter()
        .map(|&algorithm| format!("{algorithm}:{}", digest_pattern(algorithm)))
        .collect();
    format!("^({})$", forms.join("|"))
}

#[derive(JsonSchema)]
#[schemars(inline, untagged)]
#[expect(dead_code, reason = "a URL is written as the text that it is")]
enum Url {
    Http(#[schemars(pattern(http_pattern()))] String),
    Oci(OciReference),
    #[schemars(extend("not" = matching(HAS_SCHEME)))]
    Relative(ComposePath),
}

/// Content in a registry, pinned by its digest.
#[derive(Serialize, JsonSchema)]
pub(crate) struct OciReference(#[schemars(pattern(oci_pattern("")))] String);

/// What format 1.2 says of a file, and a location has no key for.
#[derive(Serialize, JsonSchema)]
struct CarriedByLocation {
    /// The digests other than the one in checksum.
    checksums: Option<Checksums>,
}

/// One file of an OCI bundle.
#[derive(Serialize, JsonSchema)]
pub(crate) struct FileEntry {
    /// The path below the bundle's local_path.
    file: ComposePath,
    /// The size in bytes.
    size: Count,
    /// The checksum of the file.
    #[schemars(pattern(checksum_pattern(&LOCATION_ALGORITHMS)))]
    checksum: String,
    /// The digest of the layer that holds the file.
    #[schemars(pattern(checksum_pattern(&[Algorithm::Sha256])))]
    layer_digest: String,
}

impl FileEntry {
    pub(crate) fn of(entry: &location::FileEntry) -> Open<Self> {
        let known = Self {
            file: ComposePath::of(entry.file.as_str()),
            size: Count(entry.size),
            checksum: entry.checksum.to_string(),
            layer_digest: entry.layer_digest.to_string(),
        };
        Open::new(known, &entry.unknown)
    }
}
