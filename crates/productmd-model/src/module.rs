//! `modules.json`: the module streams of each tree.
//!
//! The two formats differ more here than elsewhere. Format 1.2 nests the names under `metadata`,
//! and has a Koji tag and a modulemd path for each repository. Format 2.0 is flat and has one
//! location, so the rest travels under [`CARRIED_KEY`] to survive a round trip.

use std::collections::BTreeMap;

use artifact_types::RelativePath;
use serde_json::Value;

use crate::{
    json::{CARRIED_KEY, Fields, FromJson, Place, mapping},
    location::Location,
    manifest::Manifest,
    unknown_keys::UnknownKeys,
};

const DEFAULT_CATEGORY: &str = "binary";

/// The content of `modules.json`.
pub type Modules = Manifest<Module>;

/// One build of a module stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Module {
    /// The module as `name:stream:version:context`, without the parts that it lacks.
    pub uid: String,
    /// The name of the module.
    pub name: String,
    /// The name of the stream.
    pub stream: String,
    /// The version of the build. It may be empty.
    pub version: String,
    /// The context of the build. It may be empty.
    pub context: String,
    /// The arch that the module is built for.
    pub arch: String,
    /// The Koji tag of its packages. It may be empty.
    pub koji_tag: String,
    /// Where its modulemd file is.
    pub location: Location,
    /// Its modulemd files in the other repositories, by category, such as `debug`.
    pub other_paths: BTreeMap<String, RelativePath>,
    /// The NEVRAs of its packages.
    pub rpms: Vec<String>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
    /// The category of `location`. Old files have a bare path, and so none.
    category: Option<String>,
    pub(crate) unknown_metadata: UnknownKeys,
}

impl Module {
    /// Describes a module without packages, from its `name:stream[:version[:context]]`.
    pub fn new(uid: &str, arch: &str, location: Location) -> Self {
        let mut parts = uid.splitn(4, ':');
        let mut next_part = || parts.next().unwrap_or_default().to_owned();

        Self {
            uid: uid.to_owned(),
            name: next_part(),
            stream: next_part(),
            version: next_part(),
            context: next_part(),
            arch: arch.to_owned(),
            koji_tag: String::new(),
            location,
            other_paths: BTreeMap::new(),
            rpms: Vec::new(),
            unknown: UnknownKeys::default(),
            category: Some(DEFAULT_CATEGORY.to_owned()),
            unknown_metadata: UnknownKeys::default(),
        }
    }

    /// The location is set last, so that a bad one does not hide the problems of the other keys.
    fn without_location(uid: &str, arch: &str) -> Self {
        Self::new(uid, arch, Location::new(RelativePath::root()))
    }

    fn from_v1(uid: &str, tree_arch: &str, mut fields: Fields<'_>) -> Option<Self> {
        let paths: Option<ModulemdPaths> = fields.required("modulemd_path");

        let mut module = Self::without_location(uid, tree_arch);
        module.rpms = fields.optional("rpms").unwrap_or_default();
        fields.required_with("metadata", |value, place| {
            module.read_metadata(value, place)
        });

        let paths = paths?;
        module.location = paths.first;
        module.category = paths.first_category;
        module.other_paths = paths.others;
        module.unknown = fields.finish();
        Some(module)
    }

    fn read_metadata(&mut self, value: Value, place: &Place<'_>) -> Option<()> {
        let mut metadata = Fields::open(value, place)?;
        self.read_names(&mut metadata);
        self.koji_tag = metadata.optional("koji_tag").unwrap_or_default();

        // This repeats the entry's key. It is taken so that it does not count as unknown.
        metadata.optional::<String>("uid");

        self.unknown_metadata = metadata.finish();
        Some(())
    }

    fn from_v2(key: &str, tree_arch: &str, mut fields: Fields<'_>) -> Option<Self> {
        let arch = fields
            .optional("arch")
            .unwrap_or_else(|| tree_arch.to_owned());
        let location = fields.required("location");

        // In this format the key ends in the arch.
        let uid = key.strip_suffix(&format!(":{arch}")).unwrap_or(key);
        let mut module = Self::without_location(uid, &arch);
        module.read_names(&mut fields);
        module.rpms = fields.optional("rpms").unwrap_or_default();
        fields.optional_with(CARRIED_KEY, |value, place| {
            module.read_carried(value, place)
        });

        module.location = location?;
        module.unknown = fields.finish();
        Some(module)
    }

    fn read_carried(&mut self, value: Value, place: &Place<'_>) -> Option<()> {
        let mut carried = Fields::open(value, place)?;
        self.koji_tag = carried.optional("koji_tag").unwrap_or_default();

        // The first path is that of the location, which has the last word on it.
        if let Some(paths) = carried.optional::<ModulemdPaths>("modulemd_path") {
            self.category = paths.first_category;
            self.other_paths = paths.others;
        }

        self.unknown_metadata = carried.finish();
        Some(())
    }

    /// Names that are stated replace those from the UID.
    fn read_names(&mut self, fields: &mut Fields<'_>) {
        for (key, part) in [
            ("name", &mut self.name),
            ("stream", &mut self.stream),
            ("version", &mut self.version),
            ("context", &mut self.context),
        ] {
            if let Some(stated) = fields.optional(key) {
                *part = stated;
            }
        }
    }

    /// Whether its location says all that format 1.2 had of its modulemd files.
    pub(crate) fn has_only_binary_path(&self) -> bool {
        self.category.as_deref() == Some(DEFAULT_CATEGORY) && self.other_paths.is_empty()
    }

    /// The category of `location`, or `None` if format 1.2 has a bare path for this module.
    pub(crate) fn first_category(&self) -> Option<&str> {
        match &self.category {
            Some(category) => Some(category),
            None if self.other_paths.is_empty() => None,
            None => Some(DEFAULT_CATEGORY),
        }
    }
}

/// Reads a module outside of its file, where no key and no tree say what its UID and its arch are.
impl FromJson for Module {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let uid_in_metadata = value["metadata"]["uid"].as_str().map(str::to_owned);
        let mut fields = Fields::open(value, place)?;

        let uid: Option<String> = fields.optional("uid").or(uid_in_metadata);
        let uid = uid.unwrap_or_default();
        let arch: String = fields.optional("arch").unwrap_or_default();
        let mut module = if place.has_locations() {
            Self::from_v2(&format!("{uid}:{arch}"), &arch, fields)?
        } else {
            Self::from_v1(&uid, &arch, fields)?
        };

        if module.uid.is_empty() {
            let parts = [
                &module.name,
                &module.stream,
                &module.version,
                &module.context,
            ];
            let joined = parts.map(String::as_str).join(":");
            module.uid = joined.trim_end_matches(':').to_owned();
        }
        Some(module)
    }
}

/// The `modulemd_path` of format 1.2, which is one path or an object of paths by category.
struct ModulemdPaths {
    first: Location,
    first_category: Option<String>,
    others: BTreeMap<String, RelativePath>,
}

impl FromJson for ModulemdPaths {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let Value::Object(mut by_category) = value else {
            return Some(Self {
                first: Location::from_path_json(value, place)?,
                first_category: None,
                others: BTreeMap::new(),
            });
        };

        // `binary` sorts before `debug` and `source`.
        let Some(category) = by_category.keys().min().cloned() else {
            return place.report("found no path, expected at least one");
        };
        let path = by_category.remove(&category)?;

        let first = Location::from_path_json(path, &place.key(&category));
        let others = BTreeMap::from_json(by_category.into(), place);
        Some(Self {
            first: first?,
            first_category: Some(category),
            others: others?,
        })
    }
}

impl Modules {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        Self::read_payload(payload, "modules", read_arch)
    }
}

fn read_arch(arch: &str, value: Value, place: &Place<'_>) -> Option<Vec<Module>> {
    let by_key = mapping(value, place, |key, entry, place| {
        let fields = Fields::open(entry, place)?;
        if place.has_locations() {
            Module::from_v2(key, arch, fields)
        } else {
            Module::from_v1(key, arch, fields)
        }
    })?;
    Some(by_key.into_values().collect())
}
