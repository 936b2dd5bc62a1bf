//! The whole metadata files, in either format.
//!
//! The fields of each type here are in sorted order.

use std::{collections::BTreeMap, marker::PhantomData};

use schemars::JsonSchema;
use serde::Serialize;

use super::{
    compose::{ComposeIdentity, Release},
    open::Open,
    packages::Packages,
    values::having,
};
use crate::{
    compose_info::ComposeInfo,
    document_kind::DocumentKind,
    extra_file::{ExtraFile, ExtraFiles},
    image::{Image, Images},
    json::Envelope,
    manifest::Manifest,
    module::{Module, Modules},
    rpm::{Rpm, Rpms},
    variant::Variant,
};

/// The version in a file's header, which decides what its entries look like.
pub(crate) trait Format: Serialize + JsonSchema {
    type Variant: Serialize + JsonSchema;
    type Rpm: Serialize + JsonSchema;
    type Image: Serialize + JsonSchema;
    type ExtraFile: Serialize + JsonSchema;
    type Module: Serialize + JsonSchema;

    fn version() -> Self;

    fn variant(variant: &Variant) -> Open<Self::Variant>;

    fn rpm(rpm: &Rpm) -> Open<Self::Rpm>;

    fn image(image: &Image) -> Open<Self::Image>;

    fn extra_files(file: &ExtraFile) -> Vec<Open<Self::ExtraFile>>;

    /// Returns the key that the module is listed under, and its entry.
    fn module(module: &Module) -> (String, Open<Self::Module>);
}

/// A metadata file of a compose.
#[derive(Serialize, JsonSchema)]
#[schemars(bound = "Version: JsonSchema, P: Payload")]
pub(crate) struct File<Version, P> {
    /// What the file is.
    header: Open<Header<Version, P>>,
    /// The content.
    payload: Open<P>,
}

impl<Version: Format, P: Payload> File<Version, P> {
    fn around(payload: P, envelope: &Envelope) -> Open<Self> {
        let header = Header {
            r#type: P::KIND.header_type().to_string(),
            version: Version::version(),
            payload: PhantomData,
        };

        let known = Self {
            header: Open::in_order(header, &envelope.unknown_in_header),
            payload: Open::in_order(payload, &envelope.unknown_in_payload),
        };
        Open::in_order(known, &envelope.unknown_at_top)
    }
}

#[derive(Serialize, JsonSchema)]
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

/// Converts what `manifest` lists under each variant and arch.
fn by_variant_and_arch<'a, Entry, T>(
    manifest: &'a Manifest<Entry>,
    convert: impl Fn(&'a [Entry]) -> T,
) -> ByVariantAndArch<T> {
    let mut converted = ByVariantAndArch::new();
    for (variant, by_arch) in &manifest.entries {
        let lists = converted.entry(variant.clone()).or_default();
        for (arch, entries) in by_arch {
            lists.insert(arch.clone(), convert(entries));
        }
    }
    converted
}

/// The release and its variants.
#[derive(Serialize, JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"release": {
        "required": ["is_layered"],
        "properties": {"is_layered": {"const": true}},
    }}},
    "then" = having("base_product"),
))]
pub(crate) struct ComposeInfoPayload<Entry> {
    /// What a layered release runs on.
    #[serde(skip_serializing_if = "Option::is_none")]
    base_product: Option<Open<Release>>,
    compose: Open<ComposeIdentity>,
    /// What is released.
    release: Open<Release>,
    /// Every variant by its UID, children too.
    variants: BTreeMap<String, Open<Entry>>,
}

impl<Entry: JsonSchema> Payload for ComposeInfoPayload<Entry> {
    const KIND: DocumentKind = DocumentKind::ComposeInfo;
}

pub(crate) type ComposeInfoFile<F> = File<F, ComposeInfoPayload<<F as Format>::Variant>>;

pub(crate) fn compose_info<F: Format>(info: &ComposeInfo) -> Open<ComposeInfoFile<F>> {
    let variants = info
        .variants
        .iter()
        .map(|(uid, variant)| (uid.clone(), F::variant(variant)));
    let payload = ComposeInfoPayload {
        base_product: info.base_product.as_ref().map(Release::of),
        compose: ComposeIdentity::of(&info.compose),
        release: Release::of(&info.release),
        variants: variants.collect(),
    };
    File::around(payload, &info.envelope)
}

/// The packages of a compose.
#[derive(Serialize, JsonSchema)]
pub(crate) struct RpmsPayload<'a, Entry> {
    compose: Open<ComposeIdentity>,
    /// The packages by variant UID, by arch, by the NEVRA of the source package, and by NEVRA.
    rpms: ByVariantAndArch<Packages<'a, Entry>>,
}

impl<Entry: JsonSchema> Payload for RpmsPayload<'_, Entry> {
    const KIND: DocumentKind = DocumentKind::Rpms;
}

pub(crate) type RpmsFile<'a, F> = File<F, RpmsPayload<'a, <F as Format>::Rpm>>;

pub(crate) fn rpms<F: Format>(list: &Rpms) -> Open<RpmsFile<'_, F>> {
    let payload = RpmsPayload {
        compose: ComposeIdentity::of(&list.compose),
        rpms: by_variant_and_arch(list, |rpms| Packages {
            rpms,
            to_entry: F::rpm,
        }),
    };
    File::around(payload, &list.envelope)
}

/// The images of a compose.
#[derive(Serialize, JsonSchema)]
pub(crate) struct ImagesPayload<Entry> {
    compose: Open<ComposeIdentity>,
    /// The images by variant UID, and then by arch.
    images: ByVariantAndArch<Vec<Open<Entry>>>,
}

impl<Entry: JsonSchema> Payload for ImagesPayload<Entry> {
    const KIND: DocumentKind = DocumentKind::Images;
}

pub(crate) type ImagesFile<F> = File<F, ImagesPayload<<F as Format>::Image>>;

pub(crate) fn images<F: Format>(list: &Images) -> Open<ImagesFile<F>> {
    let payload = ImagesPayload {
        compose: ComposeIdentity::of(&list.compose),
        images: by_variant_and_arch(list, |images| images.iter().map(F::image).collect()),
    };
    File::around(payload, &list.envelope)
}

/// The other files of a compose.
#[derive(Serialize, JsonSchema)]
pub(crate) struct ExtraFilesPayload<Entry> {
    compose: Open<ComposeIdentity>,
    /// The files by variant UID, and then by arch.
    extra_files: ByVariantAndArch<Vec<Open<Entry>>>,
}

impl<Entry: JsonSchema> Payload for ExtraFilesPayload<Entry> {
    const KIND: DocumentKind = DocumentKind::ExtraFiles;
}

pub(crate) type ExtraFilesFile<F> = File<F, ExtraFilesPayload<<F as Format>::ExtraFile>>;

pub(crate) fn extra_files<F: Format>(list: &ExtraFiles) -> Open<ExtraFilesFile<F>> {
    let payload = ExtraFilesPayload {
        compose: ComposeIdentity::of(&list.compose),
        extra_files: by_variant_and_arch(list, |files| {
            files.iter().flat_map(F::extra_files).collect()
        }),
    };
    File::around(payload, &list.envelope)
}

/// The module streams of a compose.
#[derive(Serialize, JsonSchema)]
pub(crate) struct ModulesPayload<Entry> {
    compose: Open<ComposeIdentity>,
    /// The modules by variant UID, by arch, and by name:stream:version:context. In format 2.0 that
    /// last key ends in :arch.
    modules: ByVariantAndArch<BTreeMap<String, Open<Entry>>>,
}

impl<Entry: JsonSchema> Payload for ModulesPayload<Entry> {
    const KIND: DocumentKind = DocumentKind::Modules;
}

pub(crate) type ModulesFile<F> = File<F, ModulesPayload<<F as Format>::Module>>;

pub(crate) fn modules<F: Format>(list: &Modules) -> Open<ModulesFile<F>> {
    let payload = ModulesPayload {
        compose: ComposeIdentity::of(&list.compose),
        // Of two modules with one key the later stays, as it does when JSON is read.
        modules: by_variant_and_arch(list, |modules| modules.iter().map(F::module).collect()),
    };
    File::around(payload, &list.envelope)
}
