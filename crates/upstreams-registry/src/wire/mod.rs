//! A registry file as serde and schemars see it.
//!
//! These types give the JSON Schema, and take a file from any serde format with the spelling of its
//! text intact. They check only shapes. The reader then judges the values, as it does those of a
//! file.

mod scalars;
mod sections;

use std::collections::BTreeMap;

use schemars::{JsonSchema, Schema, generate::SchemaSettings};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use self::{
    scalars::{Flag, FormatVersion, NAME_PATTERN, Name, OneOrMore, Word},
    sections::{Requirements, Signatures, Source, Tarball, Upstream, Watch},
};

const VARIANT_PATTERN: &str = "^[A-Za-z0-9][A-Za-z0-9_+-]{0,127}$";

/// An upstreams.yaml, or an override of one. The program warns of other keys.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("examples" = [{
    "version": 1,
    "defaults": {"signatures": {"mode": "auto"}},
    "projects": {"demo": {
        "upstream": {"host": "other", "url": "https://git.example.com/demo.git"},
        "release_source": {"type": "git_tags", "tag_regex": "^v(?P<version>[0-9.]+)$"},
        "tarball": {"prefer": ["git_archive"]},
    }},
}]))]
pub(crate) struct RegistryFile {
    /// The format. Only an override may leave it out.
    version: Option<FormatVersion>,
    /// What holds for every project. Only an override may leave it out.
    defaults: Option<Defaults>,
    /// The projects that the defaults do not fit, by name.
    #[schemars(extend("propertyNames" = {"pattern": NAME_PATTERN}))]
    projects: Option<BTreeMap<String, Option<Entry>>>,
}

/// The rules for every project.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Defaults {
    upstream: Option<Upstream>,
    release_source: Option<Source>,
    tarball: Option<Tarball>,
    signatures: Option<Signatures>,
    requirements: Option<Requirements>,
    /// The Debian package of each Python distribution, or none if it needs no package.
    #[schemars(extend("propertyNames" = {"pattern": NAME_PATTERN}))]
    dependencies: Option<BTreeMap<String, Name>>,
    /// What differs in each Ubuntu series.
    #[schemars(extend("propertyNames" = {"pattern": VARIANT_PATTERN}))]
    ubuntu_series: Option<BTreeMap<String, Variant>>,
}

/// How one Ubuntu series or one fork differs.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "VariantSettings")]
struct Variant {
    upstream: Option<Upstream>,
    release_source: Option<Source>,
    tarball: Option<Tarball>,
    signatures: Option<Signatures>,
    requirements: Option<Requirements>,
    watch: Option<Watch>,
    /// The Debian package of each Python distribution, or none if it needs no package.
    #[schemars(extend("propertyNames" = {"pattern": NAME_PATTERN}))]
    dependencies: Option<BTreeMap<String, Name>>,
}

/// How one project differs from the defaults.
// Flattening `Defaults` into this would buffer the values, and turn a YAML `1.10` into a number.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Entry {
    upstream: Option<Upstream>,
    release_source: Option<Source>,
    tarball: Option<Tarball>,
    signatures: Option<Signatures>,
    requirements: Option<Requirements>,
    watch: Option<Watch>,
    /// The Debian package of each Python distribution, or none if it needs no package.
    #[schemars(extend("propertyNames" = {"pattern": NAME_PATTERN}))]
    dependencies: Option<BTreeMap<String, Name>>,
    /// What differs in each Ubuntu series.
    #[schemars(extend("propertyNames" = {"pattern": VARIANT_PATTERN}))]
    ubuntu_series: Option<BTreeMap<String, Variant>>,
    /// The forks that can be chosen, by name.
    #[schemars(extend("propertyNames" = {"pattern": VARIANT_PATTERN}))]
    forks: Option<BTreeMap<String, Variant>>,
    /// In version 2, the repository's name with its owner.
    canonical: Option<Word>,
    /// In version 2, other names. They do not resolve.
    common_names: Option<OneOrMore<Word>>,
    /// In version 2, whether the project is no longer packaged.
    retired: Option<Flag>,
}

/// The JSON Schema of a registry, and of an override. What needs the layers merged is beyond it.
pub fn registry_schema() -> Value {
    published_schema::<RegistryFile>("upstreams-registry")
}

/// The schema of `T`, under the name that it is published by.
pub(crate) fn published_schema<T: JsonSchema>(name: &str) -> Value {
    let generator = SchemaSettings::draft2020_12().into_generator();
    let mut schema: Schema = generator.into_root_schema_for::<T>();

    schema.insert("$id".into(), format!("urn:distrokit:schema:{name}").into());
    schema.insert("title".into(), name.into());
    schema.to_value()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::Value;

    use super::registry_schema;
    use crate::keys::KEYS;

    /// Adds the dotted keys of the object `schema` to `keys`.
    fn collect_keys(root: &Value, schema: &Value, prefix: &str, keys: &mut BTreeSet<String>) {
        for (name, property) in schema["properties"].as_object().unwrap() {
            let reference = property["anyOf"][0]["$ref"].as_str().unwrap_or("#/none");

            match root.pointer(&reference[1..]) {
                Some(section) if section["properties"].is_object() => {
                    collect_keys(root, section, &format!("{prefix}{name}."), keys);
                }
                _ => {
                    keys.insert(format!("{prefix}{name}"));
                }
            }
        }
    }

    #[test]
    fn the_wire_types_have_the_keys_of_the_reader() {
        let schema = registry_schema();

        let mut keys = BTreeSet::new();
        collect_keys(&schema, &schema["$defs"]["Entry"], "", &mut keys);

        assert_eq!(keys, KEYS.iter().map(|key| key.path.to_owned()).collect());
    }
}
