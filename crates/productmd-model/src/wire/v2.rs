//! The entries of format 2.0, which have locations.

use schemars::JsonSchema;
use serde::Serialize;

use super::{
    compose::{self, ImageFacts, ModuleNames, ModulemdPaths},
    files::Format,
    location::Location,
    open::Open,
    values::Text,
};
use crate::{
    extra_file, image, module,
    rpm::{self, RpmCategory},
    variant,
};

/// The format version.
#[derive(Serialize, JsonSchema)]
#[schemars(inline, extend("type" = ["string", "number"], "enum" = ["2.0", 2.0]))]
pub(crate) struct Version(String);

pub(crate) type Variant = compose::Variant<Open<Location>>;

impl Format for Version {
    type Variant = Variant;
    type Rpm = Rpm;
    type Image = Image;
    type ExtraFile = ExtraFile;
    type Module = Module;

    fn version() -> Self {
        Self("2.0".to_owned())
    }

    fn variant(variant: &variant::Variant) -> Open<Variant> {
        Variant::of(variant, Location::of)
    }

    fn rpm(rpm: &rpm::Rpm) -> Open<Rpm> {
        Open::in_order(Rpm::of(rpm), &rpm.unknown)
    }

    fn image(image: &image::Image) -> Open<Image> {
        Image::of(image)
    }

    fn extra_files(file: &extra_file::ExtraFile) -> Vec<Open<ExtraFile>> {
        vec![ExtraFile::of(file)]
    }

    fn module(module: &module::Module) -> (String, Open<Module>) {
        let key = format!("{}:{}", module.uid, module.arch);
        (key, Open::new(Module::of(module), &module.unknown))
    }
}

/// One package in one tree.
// The fields are in sorted order.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Rpm {
    /// Which repository the package is in.
    category: RpmCategory,
    /// Where the file is.
    location: Open<Location>,
    /// The id of the key that signed the package.
    sigkey: Option<Text>,
    /// The ids of all keys, if it has several signatures.
    sigkeys: Option<Vec<Text>>,
}

impl Rpm {
    fn of(rpm: &rpm::Rpm) -> Self {
        Self {
            category: rpm.category,
            location: Location::of(&rpm.location),
            sigkey: rpm.sigkey.as_ref().map(Text::of),
            sigkeys: Some(Text::list(&rpm.sigkeys)),
        }
    }
}

/// One package, with the two keys that rpms.json lists it under.
#[derive(Serialize, JsonSchema)]
pub(crate) struct StandaloneRpm {
    /// The package as name-epoch:version-release.arch.
    nevra: Text,
    /// The source package that it was built from.
    source_nevra: Text,
    #[serde(flatten)]
    entry: Rpm,
}

impl StandaloneRpm {
    pub(crate) fn of(rpm: &rpm::Rpm) -> Open<Self> {
        let known = Self {
            nevra: Text::of(&rpm.nevra),
            source_nevra: Text::of(&rpm.source_nevra),
            entry: Rpm::of(rpm),
        };
        Open::new(known, &rpm.unknown)
    }
}

/// An ISO, disk or container image.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Image {
    /// Where the file is, with its size and checksum.
    location: Open<Location>,
    #[serde(flatten)]
    facts: ImageFacts,
}

impl Image {
    pub(crate) fn of(image: &image::Image) -> Open<Self> {
        let known = Self {
            location: Location::of(&image.location),
            facts: ImageFacts::of(image),
        };
        Open::new(known, &image.unknown)
    }
}

/// A file such as a licence or a kernel, or a bundle of such files.
#[derive(Serialize, JsonSchema)]
pub(crate) struct ExtraFile {
    /// A label, such as the file's name.
    file: Text,
    /// Where the file is, with its size and checksum.
    location: Open<Location>,
}

impl ExtraFile {
    pub(crate) fn of(extra: &extra_file::ExtraFile) -> Open<Self> {
        let known = Self {
            file: Text::of(&extra.name),
            location: Location::of(&extra.location),
        };
        Open::new(known, &extra.unknown)
    }
}

/// One build of a module stream.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Module {
    #[serde(flatten)]
    names: ModuleNames,
    /// The arch that the module is built for. The default is that of its tree.
    arch: Option<Text>,
    /// Where its modulemd file is.
    location: Open<Location>,
    /// The NEVRAs of its packages.
    rpms: Option<Vec<Text>>,
    /// What format 1.2 had besides.
    #[serde(rename = "x-productmd-1.2", skip_serializing_if = "Option::is_none")]
    carried: Option<Open<CarriedByModule>>,
}

impl Module {
    fn of(module: &module::Module) -> Self {
        Self {
            names: ModuleNames::of(module),
            arch: Some(Text::of(&module.arch)),
            location: Location::of(&module.location),
            rpms: Some(Text::list(&module.rpms)),
            carried: CarriedByModule::of(module),
        }
    }
}

/// One build of a module stream, with the key that modules.json lists it under.
#[derive(Serialize, JsonSchema)]
pub(crate) struct StandaloneModule {
    /// The module as name:stream:version:context. The default is made from those keys.
    uid: Option<Text>,
    #[serde(flatten)]
    entry: Module,
}

impl StandaloneModule {
    pub(crate) fn of(module: &module::Module) -> Open<Self> {
        let known = Self {
            uid: Some(Text::of(&module.uid)),
            entry: Module::of(module),
        };
        Open::new(known, &module.unknown)
    }
}

/// What format 1.2 says of a module, and format 2.0 has no key for.
#[derive(Serialize, JsonSchema)]
struct CarriedByModule {
    /// The Koji tag of its packages.
    #[serde(skip_serializing_if = "Option::is_none")]
    koji_tag: Option<Text>,
    /// Where its modulemd files are, if that is anything but one binary path.
    #[serde(skip_serializing_if = "Option::is_none")]
    modulemd_path: Option<ModulemdPaths>,
}

impl CarriedByModule {
    /// Returns `None` if there is nothing to carry.
    fn of(module: &module::Module) -> Option<Open<Self>> {
        let mut carried = Self {
            koji_tag: None,
            modulemd_path: None,
        };
        if !module.koji_tag.is_empty() {
            carried.koji_tag = Some(Text::of(&module.koji_tag));
        }
        if !module.has_only_binary_path() {
            carried.modulemd_path = Some(ModulemdPaths::of(module));
        }

        let has_unknown_keys = module.unknown_metadata.to_write().next().is_some();
        if carried.koji_tag.is_none() && carried.modulemd_path.is_none() && !has_unknown_keys {
            return None;
        }
        Some(Open::new(carried, &module.unknown_metadata))
    }
}
