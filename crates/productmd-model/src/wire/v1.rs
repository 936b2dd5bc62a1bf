//! The entries of format 1.2, which have paths.

use schemars::JsonSchema;

use super::{
    compose::{self, ImageFacts, ModuleNames, ModulemdPaths},
    values::{Checksums, ComposePath, Count, Text},
};
use crate::rpm::RpmCategory;

/// The format version.
#[derive(JsonSchema)]
#[schemars(inline, extend("type" = ["string", "number"], "enum" = ["1.2", 1.2]))]
pub(crate) struct Version(String);

pub(crate) type Variant = compose::Variant<ComposePath>;

/// One package in one tree.
#[derive(JsonSchema)]
pub(crate) struct Rpm {
    /// Which repository the package is in.
    category: RpmCategory,
    /// Where the file is.
    path: ComposePath,
    /// The id of the key that signed the package.
    sigkey: Option<Text>,
}

/// An ISO, disk or container image.
#[derive(JsonSchema)]
pub(crate) struct Image {
    /// Where the file is.
    path: ComposePath,
    /// The size in bytes.
    size: Count,
    /// The checksums of the file.
    #[schemars(extend("minProperties" = 1))]
    checksums: Checksums,
    #[serde(flatten)]
    facts: ImageFacts,
}

/// A file such as a licence.
#[derive(JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"path": {"type": "null"}}},
    "then" = {"properties": {"file": {"$ref": "#/$defs/ComposePath"}}},
))]
pub(crate) struct ExtraFile {
    /// The path of the file, or only its name if the key path is there.
    file: Text,
    /// Where the file is, if the key file does not say.
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<ComposePath>,
    /// The size in bytes.
    size: Option<Count>,
    /// The checksums of the file.
    checksums: Option<Checksums>,
}

/// One build of a module stream.
#[derive(JsonSchema)]
pub(crate) struct Module {
    /// Which module this is.
    metadata: ModuleMetadata,
    /// Where its modulemd files are.
    modulemd_path: ModulemdPaths,
    /// The NEVRAs of its packages.
    rpms: Option<Vec<Text>>,
}

/// The names of a module.
#[derive(JsonSchema)]
struct ModuleMetadata {
    #[serde(flatten)]
    names: ModuleNames,
    /// The Koji tag of its packages.
    koji_tag: Option<Text>,
    /// The key that the module is listed under.
    uid: Option<Text>,
}
