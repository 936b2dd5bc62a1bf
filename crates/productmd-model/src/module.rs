use std::collections::BTreeMap;

use artifact_types::RelativePath;
use serde_json::Value;

use crate::{
    Location, Modules, OutputVersion, UnknownKeys, WriteError,
    json::{CARRIED_KEY, Fields, FromJson, Json, Object, Place, mapping},
};

const USUAL_CATEGORY: &str = "binary";

/// One build of a module stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Module {
    /// `name:stream:version:context`, without the parts that it lacks.
    pub uid: String,
    /// The module's name.
    pub name: String,
    /// The stream.
    pub stream: String,
    /// The build's version, or nothing.
    pub version: String,
    /// The build's context, or nothing.
    pub context: String,
    /// The arch that it is built for.
    pub arch: String,
    /// The Koji tag of its packages, or nothing.
    pub koji_tag: String,
    /// Where its modulemd file is.
    pub location: Location,
    /// Its modulemd files in the other repositories, by category, such as `debug`.
    pub other_paths: BTreeMap<String, RelativePath>,
    /// The NEVRAs of its packages.
    pub rpms: Vec<String>,
    /// Keys without a field.
    pub unknown: UnknownKeys,
    /// The category of `location`; none in old files, which have a bare path.
    category: Option<String>,
    unknown_metadata: UnknownKeys,
}

/// A 1.2 `modulemd_path`: the first path with its category, and the others.
type ModulemdPaths = (Location, Option<String>, BTreeMap<String, RelativePath>);

impl Module {
    /// A module without packages, from its `name:stream[:version[:context]]`.
    pub fn new(uid: &str, arch: &str, location: Location) -> Self {
        let mut parts = uid.splitn(4, ':');
        let mut next = || parts.next().unwrap_or_default().to_owned();
        Self {
            uid: uid.to_owned(),
            name: next(),
            stream: next(),
            version: next(),
            context: next(),
            arch: arch.to_owned(),
            koji_tag: String::new(),
            location,
            other_paths: BTreeMap::new(),
            rpms: Vec::new(),
            unknown: UnknownKeys::default(),
            category: Some(USUAL_CATEGORY.to_owned()),
            unknown_metadata: UnknownKeys::default(),
        }
    }

    fn from_v1(uid: &str, arch: &str, mut fields: Fields<'_>) -> Option<Self> {
        let paths = fields.required_with("modulemd_path", read_paths);
        let mut module = Self::new(uid, arch, Location::new(RelativePath::root()));
        module.rpms = fields.optional("rpms").unwrap_or_default();
        fields.required_with("metadata", |value, place| {
            let mut metadata = Fields::open(value, place)?;
            module.take_names(&mut metadata);
            module.koji_tag = metadata.optional("koji_tag").unwrap_or_default();
            metadata.optional::<String>("uid");
            module.unknown_metadata = metadata.finish();
            Some(())
        });
        (module.location, module.category, module.other_paths) = paths?;
        Some(Self {
            unknown: fields.finish(),
            ..module
        })
    }

    fn from_v2(key: &str, tree_arch: &str, mut fields: Fields<'_>) -> Option<Self> {
        let arch = fields
            .optional("arch")
            .unwrap_or_else(|| tree_arch.to_owned());
        let location = fields.required("location");
        let uid = key.strip_suffix(&format!(":{arch}")).unwrap_or(key);
        let mut module = Self::new(uid, &arch, Location::new(RelativePath::root()));
        module.take_names(&mut fields);
        module.rpms = fields.optional("rpms").unwrap_or_default();
        fields.optional_with(CARRIED_KEY, |value, place| {
            let mut carried = Fields::open(value, place)?;
            module.koji_tag = carried.optional("koji_tag").unwrap_or_default();
            if let Some((_, category, other_paths)) =
                carried.optional_with("modulemd_path", read_paths)
            {
                (module.category, module.other_paths) = (category, other_paths);
            }
            module.unknown_metadata = carried.finish();
            Some(())
        });
        Some(Self {
            location: location?,
            unknown: fields.finish(),
            ..module
        })
    }

    fn take_names(&mut self, fields: &mut Fields<'_>) {
        let Self {
            name,
            stream,
            version,
            context,
            ..
        } = self;
        for (key, part) in [
            ("name", name),
            ("stream", stream),
            ("version", version),
            ("context", context),
        ] {
            if let Some(stated) = fields.optional(key) {
                *part = stated;
            }
        }
    }

    /// Format 1.2 holds any module: for a bundle it names the folder.
    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        Ok(())
    }

    pub(crate) fn list_to_json(modules: &[Self], version: OutputVersion) -> Json<'_> {
        let by_key: BTreeMap<String, Object<'_>> = match version {
            OutputVersion::V1_2 => modules
                .iter()
                .map(|module| (module.uid.clone(), module.to_v1()))
                .collect(),
            OutputVersion::V2_0 => modules
                .iter()
                .map(|module| (format!("{}:{}", module.uid, module.arch), module.to_v2()))
                .collect(),
        };
        Json::Object(by_key.into_iter().collect())
    }

    fn to_v1(&self) -> Object<'_> {
        let metadata = self
            .names_json()
            .set("uid", &self.uid)
            .set("koji_tag", &self.koji_tag);
        Object::new()
            .set("metadata", metadata.keeping(&self.unknown_metadata))
            .set("modulemd_path", self.paths_json())
            .set("rpms", &self.rpms)
            .keeping(&self.unknown)
    }

    fn to_v2(&self) -> Object<'_> {
        let has_usual_paths =
            self.category.as_deref() == Some(USUAL_CATEGORY) && self.other_paths.is_empty();
        let carried = Object::new()
            .set_if(!self.koji_tag.is_empty(), "koji_tag", &self.koji_tag)
            .set_if(!has_usual_paths, "modulemd_path", self.paths_json())
            .keeping(&self.unknown_metadata);
        self.names_json()
            .set("arch", &self.arch)
            .set("location", self.location.to_json())
            .set("rpms", &self.rpms)
            .set_if(!carried.is_empty(), CARRIED_KEY, carried)
            .keeping(&self.unknown)
    }

    fn names_json(&self) -> Object<'_> {
        let Self {
            name,
            stream,
            version,
            context,
            ..
        } = self;
        [
            ("name", name),
            ("stream", stream),
            ("version", version),
            ("context", context),
        ]
        .into_iter()
        .collect()
    }

    fn paths_json(&self) -> Json<'_> {
        if self.category.is_none() && self.other_paths.is_empty() {
            return self.location.path_text().into();
        }
        let own = self.category.as_deref().unwrap_or(USUAL_CATEGORY);
        let others = self
            .other_paths
            .iter()
            .filter(|(category, _)| *category != own);
        others
            .map(|(category, path)| (category, path.as_str()))
            .collect::<Object<'_>>()
            .set(own, self.location.path_text())
            .into()
    }
}

fn read_paths(value: Value, place: &Place<'_>) -> Option<ModulemdPaths> {
    let Value::Object(mut paths) = value else {
        return Some((
            Location::from_path_json(value, place)?,
            None,
            BTreeMap::new(),
        ));
    };
    let Some((category, first)) = paths
        .keys()
        .min()
        .cloned()
        .and_then(|category| paths.remove_entry(&category))
    else {
        return place.report("found no path, expected at least one");
    };
    let location = Location::from_path_json(first, &place.key(&category));
    let other_paths = BTreeMap::from_json(paths.into(), place);
    Some((location?, Some(category), other_paths?))
}

impl Modules {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let read = if payload.place.has_locations() {
            Module::from_v2
        } else {
            Module::from_v1
        };
        Self::from_arches(payload, "modules", |arch, value, place| {
            let modules = mapping(value, place, |key, entry, place| {
                read(key, arch, Fields::open(entry, place)?)
            });
            Some(modules?.into_values().collect())
        })
    }
}
