//! The entries of format 1.2, which have paths.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::{
    compose::{self, ImageFacts, ModuleNames, ModulemdPaths},
    files::Format,
    open::Open,
    values::{Checksums, ComposePath, Count, Text},
};
use crate::{
    extra_file, image,
    location::Location,
    module,
    rpm::{self, RpmCategory},
    variant,
};

/// The format version.
#[derive(Serialize, JsonSchema)]
#[schemars(inline, extend("type" = ["string", "number"], "enum" = ["1.2", 1.2]))]
pub(crate) struct Version(String);

impl Format for Version {
    type Variant = compose::Variant<ComposePath>;
    type Rpm = Rpm;
    type Image = Image;
    type ExtraFile = ExtraFile;
    type Module = Module;

    fn version() -> Self {
        Self("1.2".to_owned())
    }

    fn variant(variant: &variant::Variant) -> Open<Self::Variant> {
        compose::Variant::of(variant, |location| ComposePath::of(location.path_text()))
    }

    fn rpm(rpm: &rpm::Rpm) -> Open<Rpm> {
        Rpm::of(rpm)
    }

    fn image(image: &image::Image) -> Open<Image> {
        Image::of(image)
    }

    fn extra_files(file: &extra_file::ExtraFile) -> Vec<Open<ExtraFile>> {
        ExtraFile::all_of(file)
    }

    fn module(module: &module::Module) -> (String, Open<Module>) {
        (module.uid.clone(), Module::of(module))
    }
}

fn checksums_of(file: &Location) -> Checksums {
    let mut by_name: BTreeMap<String, String> = file.other_digests();
    if let Some(checksum) = file.checksum() {
        by_name.insert(checksum.algorithm().name().to_owned(), checksum.hex());
    }
    Checksums(by_name)
}

/// One package in one tree.
// The fields are in sorted order.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Rpm {
    /// Which repository the package is in.
    category: RpmCategory,
    /// Where the file is.
    path: ComposePath,
    /// The id of the key that signed the package.
    sigkey: Option<Text>,
}

impl Rpm {
    fn of(rpm: &rpm::Rpm) -> Open<Self> {
        let path = match rpm.bundled_file() {
            Some(bundled) => {
                ComposePath::of(rpm.location.local_path().join(&bundled.file).as_str())
            }
            None => ComposePath::of(rpm.location.path_text()),
        };

        let known = Self {
            category: rpm.category,
            path,
            sigkey: rpm.sigkey.as_ref().map(Text::of),
        };
        Open::in_order(known, &rpm.unknown)
    }
}

/// An ISO, disk or container image.
#[derive(Serialize, JsonSchema)]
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

impl Image {
    /// The image must have been checked to fit this format.
    fn of(image: &image::Image) -> Open<Self> {
        let file = image.file();
        let known = Self {
            path: ComposePath::of(file.path_text()),
            size: Count(file.size().unwrap_or_default()),
            checksums: checksums_of(&file),
            facts: ImageFacts::of(image),
        };
        Open::new(known, &image.unknown)
    }
}

/// A file such as a licence.
#[derive(Serialize, JsonSchema)]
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

impl ExtraFile {
    /// This format has no bundles, so one becomes an entry for each of its files.
    pub(super) fn all_of(extra: &extra_file::ExtraFile) -> Vec<Open<Self>> {
        let entry_for = |file: &Location| {
            let known = Self {
                file: Text::of(file.path_text()),
                path: None,
                size: file.size().map(Count),
                checksums: Some(checksums_of(file)),
            };
            Open::new(known, &extra.unknown)
        };

        let location = &extra.location;
        match location.contents() {
            [] => vec![entry_for(location)],
            bundled => bundled
                .iter()
                .map(|entry| entry_for(&location.unbundled(entry)))
                .collect(),
        }
    }
}

/// One build of a module stream.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Module {
    /// Which module this is.
    metadata: Open<ModuleMetadata>,
    /// Where its modulemd files are.
    modulemd_path: ModulemdPaths,
    /// The NEVRAs of its packages.
    rpms: Option<Vec<Text>>,
}

impl Module {
    fn of(module: &module::Module) -> Open<Self> {
        let metadata = ModuleMetadata {
            names: ModuleNames::of(module),
            koji_tag: Some(Text::of(&module.koji_tag)),
            uid: Some(Text::of(&module.uid)),
        };

        let known = Self {
            metadata: Open::new(metadata, &module.unknown_metadata),
            modulemd_path: ModulemdPaths::of(module),
            rpms: Some(Text::list(&module.rpms)),
        };
        Open::new(known, &module.unknown)
    }
}

/// The names of a module.
#[derive(Serialize, JsonSchema)]
struct ModuleMetadata {
    #[serde(flatten)]
    names: ModuleNames,
    /// The Koji tag of its packages.
    koji_tag: Option<Text>,
    /// The key that the module is listed under.
    uid: Option<Text>,
}
