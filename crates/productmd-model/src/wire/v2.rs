//! The entries of format 2.0, which have locations.

use artifact_types::Algorithm;
use schemars::JsonSchema;
use serde_json::{Value, json};

use super::{
    compose::{self, ImageFacts, ModuleNames, ModulemdPaths},
    files::{
        ComposeInfoPayload, ExtraFilesPayload, File, ImagesPayload, ModulesPayload, RpmsPayload,
    },
    urls::{HAS_SCHEME, decodes_to_path, http_pattern, oci_pattern},
    values::{Checksums, ComposePath, Count, Text, digest_pattern, having, matching},
};
use crate::{location::LOCATION_ALGORITHMS, rpm::RpmCategory};

/// The format version.
#[derive(JsonSchema)]
#[schemars(inline, extend("type" = ["string", "number"], "enum" = ["2.0", 2.0]))]
pub(crate) struct Version(String);

pub(crate) type ComposeInfo = File<Version, ComposeInfoPayload<Variant>>;

pub(crate) type Rpms = File<Version, RpmsPayload<Rpm>>;

pub(crate) type Images = File<Version, ImagesPayload<Image>>;

pub(crate) type ExtraFiles = File<Version, ExtraFilesPayload<ExtraFile>>;

pub(crate) type Modules = File<Version, ModulesPayload<Module>>;

pub(crate) type Variant = compose::Variant<Location>;

/// Where an artifact is fetched from, what it must be, and where it belongs in a local compose.
#[derive(JsonSchema)]
#[schemars(extend("allOf" = [
    remote_needs_local_path(),
    contents_need_oci(),
    relative_url_decodes(),
]))]
pub(crate) struct Location {
    /// An https or http URL, an OCI reference with a digest, or a path from the root of the
    /// compose.
    url: Url,
    /// Where the artifact belongs in a local compose. A remote location must have this.
    local_path: Option<ComposePath>,
    /// The size in bytes. On a repository it is that of repodata/repomd.xml.
    size: Option<Count>,
    /// The checksum. On a repository it is that of repodata/repomd.xml.
    #[schemars(pattern(checksum_pattern(&LOCATION_ALGORITHMS)))]
    checksum: Option<String>,
    /// The files of an OCI bundle.
    contents: Option<Vec<FileEntry>>,
    /// What format 1.2 had besides.
    #[serde(rename = "x-productmd-1.2", skip_serializing_if = "Option::is_none")]
    carried: Option<CarriedByLocation>,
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
enum Url {
    Http(#[schemars(pattern(http_pattern()))] String),
    Oci(OciReference),
    #[schemars(extend("not" = matching(HAS_SCHEME)))]
    Relative(ComposePath),
}

/// Content in a registry, pinned by its digest.
#[derive(JsonSchema)]
pub(crate) struct OciReference(#[schemars(pattern(oci_pattern("")))] String);

/// What format 1.2 says of a file, and a location has no key for.
#[derive(JsonSchema)]
struct CarriedByLocation {
    /// The digests other than the one in checksum.
    checksums: Option<Checksums>,
}

/// One file of an OCI bundle.
#[derive(JsonSchema)]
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

/// One package in one tree.
#[derive(JsonSchema)]
pub(crate) struct Rpm {
    /// Which repository the package is in.
    category: RpmCategory,
    /// Where the file is.
    location: Location,
    /// The id of the key that signed the package.
    sigkey: Option<Text>,
    /// The ids of all keys, if it has several signatures.
    sigkeys: Option<Vec<Text>>,
}

/// One package, with the two keys that rpms.json lists it under.
#[derive(JsonSchema)]
pub(crate) struct StandaloneRpm {
    /// The package as name-epoch:version-release.arch.
    nevra: Text,
    /// The source package that it was built from.
    source_nevra: Text,
    #[serde(flatten)]
    entry: Rpm,
}

/// An ISO, disk or container image.
#[derive(JsonSchema)]
pub(crate) struct Image {
    /// Where the file is, with its size and checksum.
    location: Location,
    #[serde(flatten)]
    facts: ImageFacts,
}

/// A file such as a licence or a kernel, or a bundle of such files.
#[derive(JsonSchema)]
pub(crate) struct ExtraFile {
    /// A label, such as the file's name.
    file: Text,
    /// Where the file is, with its size and checksum.
    location: Location,
}

/// One build of a module stream.
#[derive(JsonSchema)]
pub(crate) struct Module {
    #[serde(flatten)]
    names: ModuleNames,
    /// The arch that the module is built for. The default is that of its tree.
    arch: Option<Text>,
    /// Where its modulemd file is.
    location: Location,
    /// The NEVRAs of its packages.
    rpms: Option<Vec<Text>>,
    /// What format 1.2 had besides.
    #[serde(rename = "x-productmd-1.2", skip_serializing_if = "Option::is_none")]
    carried: Option<CarriedByModule>,
}

/// One build of a module stream, with the key that modules.json lists it under.
#[derive(JsonSchema)]
pub(crate) struct StandaloneModule {
    /// The module as name:stream:version:context. The default is made from those keys.
    uid: Option<Text>,
    #[serde(flatten)]
    entry: Module,
}

/// What format 1.2 says of a module, and format 2.0 has no key for.
#[derive(JsonSchema)]
struct CarriedByModule {
    /// The Koji tag of its packages.
    #[serde(skip_serializing_if = "Option::is_none")]
    koji_tag: Option<Text>,
    /// Where its modulemd files are, if that is anything but one binary path.
    #[serde(skip_serializing_if = "Option::is_none")]
    modulemd_path: Option<ModulemdPaths>,
}
