//! Reads a location from an object of format 2.0, and from the `path`, `size` and
//! `checksums` of a 1.2 entry.

use std::collections::BTreeMap;

use artifact_types::{Algorithm, Checksum};
use serde_json::Value;

use super::{FileEntry, LOCATION_ALGORITHMS, Location, url::Target};
use crate::{
    json::{CARRIED_KEY, Fields, FromJson, Place, mapping},
    unknown_keys::UnknownKeys,
};

/// Hex digests by the name of their algorithm, as format 1.2 has them.
type Digests = BTreeMap<String, String>;

impl Location {
    /// Reads a bare path.
    pub(crate) fn from_path_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let text = String::from_json(value, place)?;
        let mut location = Self::new(place.accept(text.parse())?);

        // A path such as `./a//b` is used in its normal form, and written back as it was.
        if location.local_path.as_str() != text {
            location.extras_mut().original_path = Some(text);
        }
        Some(location)
    }

    /// Takes the `location` of a 2.0 entry, or the `path_key`, `size` and `checksums` of a 1.2 one.
    pub(crate) fn from_measured_entry(entry: &mut Fields<'_>, path_key: &str) -> Option<Self> {
        if entry.place.has_locations() {
            return entry.required("location");
        }

        let location = entry.required_with(path_key, Self::from_path_json);
        let size = entry.optional("size");
        let digests = entry.optional_with("checksums", read_digests);

        let mut location = location?;
        location.size = size;
        location.add_digests(digests.unwrap_or_default());
        Some(location)
    }

    fn add_digests(&mut self, digests: Digests) {
        for (name, digits) in digests {
            let algorithm = known_algorithm(&name);
            let checksum = algorithm.and_then(|known| Checksum::from_hex(known, &digits).ok());
            let Some(checksum) = checksum else {
                self.add_other_checksum(name, digits);
                continue;
            };

            // A tool that updates `checksum` does not know of the carried digests, so it wins.
            if algorithm != self.checksum.as_ref().map(Checksum::algorithm) {
                self.add_checksum(checksum);
            }
        }
    }

    /// Returns `local_path` as it is written.
    pub(crate) fn path_text(&self) -> &str {
        if let Some(extras) = &self.extras
            && let Some(original) = &extras.original_path
        {
            return original;
        }
        self.local_path.as_str()
    }

    /// The digests that format 1.2 has besides the one in `checksum`.
    pub(crate) fn other_digests(&self) -> Digests {
        match &self.extras {
            Some(extras) => extras.other_checksums.clone(),
            None => Digests::new(),
        }
    }

    pub(crate) fn unknown_keys(&self) -> Option<&UnknownKeys> {
        Some(&self.extras.as_ref()?.unknown)
    }

    /// Makes a location that has no `local_path`, so that a relative URL has to stand for it.
    fn from_url_alone(url: &str, place: &Place<'_>) -> Option<Self> {
        match place.key("url").accept(Target::parse(url))? {
            Target::Relative(path) => Some(Self::new(path.into_owned())),
            _ => place.report("the key \"local_path\" is missing, and a remote location needs it"),
        }
    }
}

impl FromJson for Location {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let url: Option<String> = fields.required("url");
        let has_path = fields.has("local_path");
        let at_path = fields.optional_with("local_path", Self::from_path_json);
        let size = fields.optional("size");
        let checksum = fields.optional_with("checksum", read_location_checksum);
        let contents: Vec<FileEntry> = fields.optional("contents").unwrap_or_default();
        let carried_digests = fields.optional_with(CARRIED_KEY, |value, place| {
            Fields::open(value, place)?.optional_with("checksums", read_digests)
        });

        let url = url?;
        let mut location = match at_path {
            Some(location) => place.key("url").accept(location.with_url(&url))?,
            // The path was refused. The URL may have a problem too.
            None if has_path => {
                place.key("url").accept(Target::parse(&url));
                return None;
            }
            None => Self::from_url_alone(&url, place)?,
        };

        location.size = size;
        location.checksum = checksum;
        location.add_digests(carried_digests.unwrap_or_default());

        // Neither is set if it is empty, since that would allocate for every package.
        if !contents.is_empty() {
            location = place
                .key("contents")
                .accept(location.with_contents(contents))?;
        }
        let unknown = fields.finish();
        if unknown != UnknownKeys::default() {
            location.extras_mut().unknown = unknown;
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

/// Reads `algorithm:digest`. The format allows fewer algorithms and spellings than `Checksum` does.
fn read_location_checksum(value: Value, place: &Place<'_>) -> Option<Checksum> {
    // The letters of every allowed name are within its first three characters.
    let mut name_start = value.as_str().unwrap_or_default().bytes().take(3);
    let has_capitals = name_start.any(|byte| byte.is_ascii_uppercase());

    let checksum = Checksum::from_json(value, place)?;
    if has_capitals || !LOCATION_ALGORITHMS.contains(&checksum.algorithm()) {
        return place.report(
            "found another algorithm, expected sha256, sha512, sha1 or md5, in lower case",
        );
    }
    Some(checksum)
}

fn read_digests(value: Value, place: &Place<'_>) -> Option<Digests> {
    mapping(value, place, |name, value, place| {
        let Value::String(digits) = value else {
            return place.refuse(&value, "a digest in quotes");
        };

        // A digest of an unknown algorithm cannot be checked, and is kept as it is.
        if let Some(algorithm) = known_algorithm(name) {
            place.accept(Checksum::from_hex(algorithm, &digits))?;
        }
        Some(digits)
    })
}

fn read_layer_digest(value: Value, place: &Place<'_>) -> Option<Checksum> {
    let digest = read_location_checksum(value, place)?;
    match digest.algorithm() {
        Algorithm::Sha256 => Some(digest),
        other => place.report(format_args!("found {other}, expected a sha256 digest")),
    }
}

impl FromJson for FileEntry {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let file = fields.required("file");
        let size = fields.required("size");
        let checksum = fields.required_with("checksum", read_location_checksum);
        let layer_digest = fields.required_with("layer_digest", read_layer_digest);

        Some(Self {
            file: file?,
            size: size?,
            checksum: checksum?,
            layer_digest: layer_digest?,
            unknown: fields.finish(),
        })
    }
}
