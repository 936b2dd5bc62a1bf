//! A location as a 2.0 object, and as the `path`, `size` and `checksums` of a 1.2 entry.

use artifact_types::{Algorithm, Checksum, RelativePath};
use serde_json::Value;

use super::{FileEntry, LOCATION_ALGORITHMS, Location, Target};
use crate::{
    UnknownKeys,
    json::{CARRIED_KEY, Fields, FromJson, Json, Object, Place, mapping},
};

impl Location {
    /// Reads a bare path.
    pub(crate) fn from_path_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let spelling = String::from_json(value, place)?;
        let mut location = Self::new(place.accept(spelling.parse::<RelativePath>())?);
        if location.local_path.as_str() != spelling {
            location.rare.get_or_insert_default().spelling = Some(spelling);
        }
        Some(location)
    }

    /// Takes a 2.0 entry's `location`, or a 1.2 entry's `path_key`, `size` and `checksums`.
    pub(crate) fn from_measured_entry(entry: &mut Fields<'_>, path_key: &str) -> Option<Self> {
        if entry.place.has_locations() {
            return entry.required("location");
        }
        let location = entry.required_with(path_key, Self::from_path_json);
        let (size, checksums) = (
            entry.optional("size"),
            entry.optional_with("checksums", read_checksums),
        );
        let mut location = Self { size, ..location? };
        location.add_digests(checksums.unwrap_or_default());
        Some(location)
    }

    fn add_digests(&mut self, digests: Vec<(String, String)>) {
        for (name, digits) in digests {
            match known_algorithm(&name)
                .and_then(|algorithm| Checksum::from_hex(algorithm, &digits).ok())
            {
                Some(checksum)
                    if self
                        .checksum
                        .as_ref()
                        .is_some_and(|own| own.algorithm() == checksum.algorithm()) => {}
                Some(checksum) => self.add_checksum(checksum),
                None => drop(
                    self.rare
                        .get_or_insert_default()
                        .other_checksums
                        .insert(name, digits),
                ),
            }
        }
    }

    pub(crate) fn path_text(&self) -> &str {
        self.rare
            .as_ref()
            .and_then(|rare| rare.spelling.as_deref())
            .unwrap_or(self.local_path.as_str())
    }

    /// The path, size and checksums of a 1.2 entry.
    pub(crate) fn measured_entry_json(&self, path_key: &'static str) -> Object<'_> {
        Object::new()
            .set(path_key, self.path_text())
            .set("size", self.size)
            .set("checksums", self.checksums_json())
    }

    /// The same for one file of this bundle.
    pub(crate) fn bundled_entry_json(
        &self,
        path_key: &'static str,
        file: &FileEntry,
    ) -> Object<'_> {
        Object::new()
            .set(path_key, self.local_path.join(&file.file).to_string())
            .set("size", file.size)
            .set(
                "checksums",
                Object::new().set(file.checksum.algorithm().name(), file.checksum.hex()),
            )
    }
    pub(crate) fn checksums_json(&self) -> Object<'_> {
        let others = self.other_checksums_json();
        match &self.checksum {
            Some(checksum) => others.set(checksum.algorithm().name(), checksum.hex()),
            None => others,
        }
    }

    fn other_checksums_json(&self) -> Object<'_> {
        self.rare
            .iter()
            .flat_map(|rare| &rare.other_checksums)
            .collect()
    }

    pub(crate) fn to_json(&self) -> Object<'_> {
        let object = Object::new()
            .set("checksum", self.checksum.as_ref().map(Checksum::to_string))
            .set(
                "contents",
                self.contents()
                    .iter()
                    .map(FileEntry::to_json)
                    .collect::<Json<'_>>(),
            )
            .set("local_path", self.path_text())
            .set("size", self.size)
            .set("url", self.url());
        let Some(rare) = &self.rare else {
            return object;
        };
        let carried = Object::new().set("checksums", self.other_checksums_json());
        object
            .set_if(!rare.other_checksums.is_empty(), CARRIED_KEY, carried)
            .keeping(&rare.unknown)
    }
}

impl FromJson for Location {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let url: Option<String> = fields.required("url");
        let has_path = fields.has("local_path");
        let stated = fields.optional_with("local_path", Self::from_path_json);
        let size = fields.optional("size");
        let checksum = fields.optional_with("checksum", read_location_checksum);
        let contents: Vec<FileEntry> = fields.optional("contents").unwrap_or_default();
        let carried = fields.optional_with(CARRIED_KEY, |value, place| {
            Fields::open(value, place)?.optional_with("checksums", read_checksums)
        });
        let (url, url_place) = (url?, place.key("url"));
        let located = match stated {
            Some(location) => location,
            None => match url_place.accept(Target::parse(&url))? {
                _ if has_path => return None,
                Target::Relative(path) => Self::new(path.into_owned()),
                _ => {
                    return place.report(
                        "the key \"local_path\" is missing, and a remote location needs it",
                    );
                }
            },
        };
        let mut location = if has_path {
            url_place.accept(located.with_url(&url))?
        } else {
            located
        };
        (location.size, location.checksum) = (size, checksum);
        location.add_digests(carried.unwrap_or_default());
        if !contents.is_empty() {
            location = place
                .key("contents")
                .accept(location.with_contents(contents))?;
        }
        let unknown = fields.finish();
        if unknown != UnknownKeys::default() {
            location.rare.get_or_insert_default().unknown = unknown;
        }
        Some(location)
    }
}

fn known_algorithm(name: &str) -> Option<Algorithm> {
    Algorithm::ALL
        .iter()
        .copied()
        .find(|algorithm| algorithm.name() == name)
}

fn read_location_checksum(value: Value, place: &Place<'_>) -> Option<Checksum> {
    let is_lower_case = value
        .as_str()
        .is_some_and(|text| text.bytes().take(3).all(|byte| !byte.is_ascii_uppercase()));
    let checksum = Checksum::from_json(value, place)?;
    if is_lower_case && LOCATION_ALGORITHMS.contains(&checksum.algorithm()) {
        Some(checksum)
    } else {
        place.report("found another algorithm, expected sha256, sha512, sha1 or md5, in lower case")
    }
}

fn read_checksums(value: Value, place: &Place<'_>) -> Option<Vec<(String, String)>> {
    let digests = mapping(value, place, |name, value, place| {
        let Value::String(digits) = value else {
            return place.refuse(&value, "a digest in quotes");
        };
        if let Some(algorithm) = known_algorithm(name) {
            place.accept(Checksum::from_hex(algorithm, &digits))?;
        }
        Some(digits)
    });
    Some(digests?.into_iter().collect())
}

impl FileEntry {
    fn to_json(&self) -> Object<'_> {
        Object::new()
            .set("checksum", self.checksum.to_string())
            .set("file", self.file.as_str())
            .set("layer_digest", self.layer_digest.to_string())
            .set("size", self.size)
            .keeping(&self.unknown)
    }
}

impl FromJson for FileEntry {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let (file, size) = (fields.required("file"), fields.required("size"));
        let checksum = fields.required_with("checksum", read_location_checksum);
        let layer_digest = fields.required_with("layer_digest", |value, place| {
            let digest = read_location_checksum(value, place)?;
            if digest.algorithm() == Algorithm::Sha256 {
                Some(digest)
            } else {
                place.report(format_args!(
                    "found {}, expected a sha256 digest",
                    digest.algorithm()
                ))
            }
        });
        Some(Self {
            file: file?,
            size: size?,
            checksum: checksum?,
            layer_digest: layer_digest?,
            unknown: fields.finish(),
        })
    }
}
