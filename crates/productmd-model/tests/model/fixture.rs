//! The fixture compose, and short ways to read and write metadata in memory.

use std::fs;

use productmd_model::{
    Algorithm, Checksum, Compose, DocumentKind, ExtraFile, FileEntry, Input, Location,
    OutputVersion, Problems, Release, UrlMap,
};
use proptest::test_runner::{Config, RngSeed};
use schemars::{JsonSchema, generate::SchemaSettings};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

/// Returns a file that Python's productmd wrote.
pub fn fixture(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/metadata-1.2");
    fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

pub fn fixture_json(kind: DocumentKind) -> Value {
    serde_json::from_str(&fixture(kind.file_name())).unwrap()
}

/// Returns the fixture compose, with all five files.
pub fn demo() -> Compose {
    let mut compose = Compose::default();
    for &kind in DocumentKind::ALL {
        let read_kind = compose.read(&input(fixture(kind.file_name()))).unwrap();
        assert_eq!(read_kind, kind);
    }
    compose
}

/// Gives every location a URL below `https://cdn.example.com/demo`.
pub fn with_urls(mut compose: Compose) -> Compose {
    let urls = UrlMap::from_base_url("https://cdn.example.com/demo").unwrap();
    compose.assign_urls(&urls).unwrap();
    compose
}

/// Returns a file that messages call `test`.
pub fn input(text: impl ToString) -> Input {
    Input::from_bytes("test", text.to_string())
}

/// Reads one file as a compose of its own.
pub fn read(text: impl ToString) -> Result<Compose, Problems> {
    let mut compose = Compose::default();
    compose.read(&input(text))?;
    Ok(compose)
}

pub fn written(compose: &Compose, kind: DocumentKind, version: OutputVersion) -> String {
    let mut bytes = Vec::new();
    compose.write(kind, version, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

pub fn written_json(compose: &Compose, kind: DocumentKind, version: OutputVersion) -> Value {
    serde_json::from_str(&written(compose, kind, version)).unwrap()
}

/// Returns the location of a file in the compose itself.
pub fn at(path: &str) -> Location {
    Location::new(path.parse().unwrap())
}

/// Returns the location of an OCI bundle that puts `files` into `folder`.
pub fn bundle(folder: &str, files: &[&str]) -> Location {
    let digest = Checksum::of(Algorithm::Sha256, b"x");
    let entries = files
        .iter()
        .map(|file| FileEntry::new(file.parse().unwrap(), 1, digest.clone(), digest.clone()))
        .collect();

    let location = at(folder)
        .with_url(&format!("oci://h/bundle@{digest}"))
        .unwrap();
    location.with_contents(entries).unwrap()
}

/// Makes a property test try the same cases in every run.
pub fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Returns a compose that is small, and has the rarer keys too.
pub fn varied_compose() -> Compose {
    let mut compose = with_urls(demo());

    let info = compose.info.take().unwrap();
    let mut info = info.with_base_product(Release::new("Base", "B", "9"));
    info.variants.remove("Server");
    info.variants
        .get_mut("Server-HA")
        .unwrap()
        .children
        .push("Child".to_owned());
    compose.info = Some(info);

    // Only the first entry of a list is mutated, and this variant sorts first.
    let boot_files = ExtraFile::new(bundle("images", &["vmlinuz"]));
    compose
        .extra_files
        .as_mut()
        .unwrap()
        .add("A", "x86_64", boot_files);

    compose
        .rpms
        .as_mut()
        .unwrap()
        .retain(|variant, _, _| variant == "Server-HA");
    compose
}

/// Asserts that `value` fits its schemas, and comes back the same from JSON and from YAML.
#[track_caller]
pub fn assert_serde_round_trip<T: Serialize + DeserializeOwned + JsonSchema>(value: &T) {
    let json = serde_json::to_value(value).unwrap();
    let yaml = serde_saphyr::to_string(value).unwrap();

    let from_json: T = serde_json::from_str(&json.to_string()).unwrap();
    let from_yaml: T = serde_saphyr::from_str(&yaml).unwrap();

    assert_eq!(serde_json::to_value(from_json).unwrap(), json);
    assert_eq!(serde_json::to_value(from_yaml).unwrap(), json);

    let settings = SchemaSettings::draft2020_12();
    for settings in [settings.clone().for_serialize(), settings.for_deserialize()] {
        let schema = settings.into_generator().into_root_schema_for::<T>();
        if let Err(error) = jsonschema::validate(schema.as_value(), &json) {
            panic!("{}: {error}", T::schema_name());
        }
    }
}
