//! The whole metadata files. Each takes the version and the entry of one format as parameters.

use std::{collections::BTreeMap, marker::PhantomData};

use schemars::JsonSchema;

use super::{
    compose::{ComposeIdentity, Release},
    v1,
    values::having,
};
use crate::document_kind::DocumentKind;

/// A metadata file of a compose.
#[derive(JsonSchema)]
#[schemars(bound = "Version: JsonSchema, P: Payload")]
pub(crate) struct File<Version, P> {
    /// What the file is.
    header: Header<Version, P>,
    /// The content.
    payload: P,
}

#[derive(JsonSchema)]
#[schemars(inline, bound = "Version: JsonSchema, P: Payload")]
struct Header<Version, P> {
    /// The kind of file.
    #[schemars(extend("const" = P::KIND.header_type()))]
    r#type: String,
    version: Version,
    #[serde(skip)]
    payload: PhantomData<P>,
}

pub(crate) trait Payload: JsonSchema {
    const KIND: DocumentKind;
}

type ByVariantAndArch<T> = BTreeMap<String, BTreeMap<String, T>>;

/// The release and its variants.
#[derive(JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"release": {
        "required": ["is_layered"],
        "properties": {"is_layered": {"const": true}},
    }}},
    "then" = having("base_product"),
))]
pub(crate) struct ComposeInfoPayload<Variant> {
    compose: ComposeIdentity,
    /// What is released.
    release: Release,
    /// What a layered release runs on.
    #[serde(skip_serializing_if = "Option::is_none")]
    base_product: Option<Release>,
    /// Every variant by its UID, children too.
    variants: BTreeMap<String, Variant>,
}

impl<Variant: JsonSchema> Payload for ComposeInfoPayload<Variant> {
    const KIND: DocumentKind = DocumentKind::ComposeInfo;
}

/// The packages of a compose.
#[derive(JsonSchema)]
pub(crate) struct RpmsPayload<Rpm> {
    compose: ComposeIdentity,
    /// The packages by variant UID, by arch, by the NEVRA of the source package, and by NEVRA.
    rpms: ByVariantAndArch<BTreeMap<String, BTreeMap<String, Rpm>>>,
}

impl<Rpm: JsonSchema> Payload for RpmsPayload<Rpm> {
    const KIND: DocumentKind = DocumentKind::Rpms;
}

/// The images of a compose.
#[derive(JsonSchema)]
pub(crate) struct ImagesPayload<Image> {
    compose: ComposeIdentity,
    /// The images by variant UID, and then by arch.
    images: ByVariantAndArch<Vec<Image>>,
}

impl<Image: JsonSchema> Payload for ImagesPayload<Image> {
    const KIND: DocumentKind = DocumentKind::Images;
}

/// The other files of a compose.
#[derive(JsonSchema)]
pub(crate) struct ExtraFilesPayload<ExtraFile> {
    compose: ComposeIdentity,
    /// The files by variant UID, and then by arch.
    extra_files: ByVariantAndArch<Vec<ExtraFile>>,
}

impl<ExtraFile: JsonSchema> Payload for ExtraFilesPayload<ExtraFile> {
    const KIND: DocumentKind = DocumentKind::ExtraFiles;
}

/// The module streams of a compose.
#[derive(JsonSchema)]
pub(crate) struct ModulesPayload<Module> {
    compose: ComposeIdentity,
    /// The modules by variant UID, by arch, and by name:stream:version:context. In format 2.0 that
    /// last key ends in :arch.
    modules: ByVariantAndArch<BTreeMap<String, Module>>,
}

impl<Module: JsonSchema> Payload for ModulesPayload<Module> {
    const KIND: DocumentKind = DocumentKind::Modules;
}

/// The extra_files.json inside one tree, with paths from that tree.
#[derive(JsonSchema)]
pub(crate) struct TreeExtraFiles {
    /// What the file is.
    header: TreeHeader,
    /// The files that it lists.
    data: Vec<v1::ExtraFile>,
}

#[derive(JsonSchema)]
#[schemars(inline)]
struct TreeHeader {
    /// The format version, which is 1.0.
    #[schemars(pattern(r"^1\."))]
    version: String,
}
