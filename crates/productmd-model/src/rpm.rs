//! `rpms.json`: the packages of each tree.
//!
//! The file nests each package under its source package. Here an arch has one flat list, and each
//! package names its source.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, keyword, mapping},
    location::{FileEntry, Location},
    manifest::{ByArch, ByVariant, Manifest},
    nevra::Nevra,
    unknown_keys::UnknownKeys,
    version::FormatVersion,
    write_error::WriteError,
};

/// The content of `rpms.json`.
pub type Rpms = Manifest<Rpm>;

/// Which repository of a variant a package is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RpmCategory {
    /// The packages that people install.
    Binary,
    /// Debug information and debug sources.
    Debug,
    /// Source packages.
    Source,
}

impl RpmCategory {
    pub(crate) const ALL: &[Self] = &[Self::Binary, Self::Debug, Self::Source];

    /// Returns the word that stands for this category in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Debug => "debug",
            Self::Source => "source",
        }
    }
}

impl FromJson for RpmCategory {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::name)
    }
}

/// One package in one tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rpm {
    /// The package as `name-epoch:version-release.arch`, which [`Nevra`] splits.
    pub nevra: String,
    /// The source package that it was built from. A source package has its own NEVRA here.
    pub source_nevra: String,
    /// Which repository the package is in.
    pub category: RpmCategory,
    /// Where the file is. Format 1.2 keeps only the path.
    pub location: Location,
    /// The id of the key that signed the package.
    pub sigkey: Option<String>,
    /// The ids of all keys, if it has several signatures. Only format 2.0 keeps them.
    pub sigkeys: Vec<String>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl Rpm {
    /// Describes an unsigned package.
    pub fn new(
        nevra: impl Into<String>,
        source_nevra: impl Into<String>,
        category: RpmCategory,
        location: Location,
    ) -> Self {
        Self {
            nevra: nevra.into(),
            source_nevra: source_nevra.into(),
            category,
            location,
            sigkey: None,
            sigkeys: Vec::new(),
            unknown: UnknownKeys::default(),
        }
    }

    /// Sets the id of the signing key, in lower case as Python's productmd does.
    #[must_use]
    pub fn with_sigkey(mut self, sigkey: &str) -> Self {
        self.sigkey = Some(sigkey.to_ascii_lowercase());
        self
    }

    /// Returns the package's own file, if its location is a bundle that singles one out.
    pub(crate) fn bundled_file(&self) -> Option<&FileEntry> {
        match self.location.contents() {
            [] => None,
            [only] => Some(only),
            several => {
                let name = Nevra::parse(&self.nevra)?.file_name();
                several.iter().find(|entry| entry.file.file_name() == name)
            }
        }
    }

    /// Reads what is listed under the source package `source`, and appends it to `rpms`.
    pub(crate) fn read_built_from(
        source: &str,
        value: Value,
        place: &Place<'_>,
        rpms: &mut Vec<Self>,
    ) {
        let Value::Object(built) = value else {
            place.refuse::<()>(&value, "an object of packages");
            return;
        };

        for (nevra, entry) in built {
            if let Some(mut rpm) = Self::read_entry(source, entry, &place.key(&nevra)) {
                // The place has borrowed the key until here, and moving it saves a copy.
                rpm.nevra = nevra;
                rpms.push(rpm);
            }
        }
    }

    /// Reads one package, except for its NEVRA.
    fn read_entry(source: &str, value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let category = if place.format == FormatVersion::V0_3 && !fields.has("category") {
            fields.required_with("type", read_legacy_category)
        } else {
            fields.required("category")
        };
        Self::from_fields(source, category, fields)
    }

    fn from_fields(
        source: &str,
        category: Option<RpmCategory>,
        mut fields: Fields<'_>,
    ) -> Option<Self> {
        let has_locations = fields.place.has_locations();

        let location = if has_locations {
            fields.required("location")
        } else {
            fields.required_with("path", Location::from_path_json)
        };
        let sigkey = fields.optional("sigkey");

        // In format 1.2 this is an unknown key, and is kept as one.
        let mut sigkeys = Vec::new();
        if has_locations {
            sigkeys = fields.optional("sigkeys").unwrap_or_default();
        }

        Some(Self {
            nevra: String::new(),
            source_nevra: source.to_owned(),
            category: category?,
            location: location?,
            sigkey,
            sigkeys,
            unknown: fields.finish(),
        })
    }
}

/// Reads a package outside of its file, where its keys are in the entry itself.
impl FromJson for Rpm {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let nevra = fields.required("nevra");
        let source: Option<String> = fields.required("source_nevra");
        let category = fields.required("category");
        let rpm = Self::from_fields("", category, fields)?;

        Some(Self {
            nevra: nevra?,
            source_nevra: source?,
            ..rpm
        })
    }
}

/// Format 0.3 calls a binary package `package`.
fn read_legacy_category(value: Value, place: &Place<'_>) -> Option<RpmCategory> {
    if value == "package" {
        return Some(RpmCategory::Binary);
    }
    RpmCategory::from_json(value, place)
}

impl Rpm {
    /// Fails if format 1.2 cannot hold this package.
    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        let is_bundle = !self.location.contents().is_empty();
        if is_bundle && self.bundled_file().is_none() {
            let path = self.location.local_path().clone();
            return Err(WriteError::AmbiguousBundle(path));
        }
        Ok(())
    }
}

impl Rpms {
    /// `streamed` has the packages if they were taken out of the payload while it was parsed.
    pub(crate) fn from_payload(
        payload: &mut Fields<'_>,
        streamed: Option<ByVariant<Rpm>>,
    ) -> Option<Self> {
        if let Some(entries) = streamed {
            return Some(Self::with_entries(payload.required("compose")?, entries));
        }

        if payload.place.format == FormatVersion::V0_3 && payload.has("manifest") {
            return Self::from_legacy_payload(payload);
        }
        Self::read_payload(payload, "rpms", |_, value, place| read_arch(value, place))
    }

    /// Format 0.3 lists the source packages by themselves, under the arch `src`.
    fn from_legacy_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let mut rpms = Self::read_payload(payload, "manifest", |arch, value, place| match arch {
            "src" => read_legacy_sources(value, place),
            _ => read_arch(value, place),
        })?;

        for by_arch in rpms.entries.values_mut() {
            spread_sources(by_arch);
        }
        Some(rpms)
    }
}

fn read_arch(value: Value, place: &Place<'_>) -> Option<Vec<Rpm>> {
    let mut rpms = Vec::new();
    mapping(value, place, |source, built, place| {
        Rpm::read_built_from(source, built, place, &mut rpms);
        Some(())
    })?;
    Some(rpms)
}

fn read_legacy_sources(value: Value, place: &Place<'_>) -> Option<Vec<Rpm>> {
    let sources = mapping(value, place, |nevra, entry, place| {
        let fields = Fields::open(entry, place)?;
        let mut rpm = Rpm::from_fields(nevra, Some(RpmCategory::Source), fields)?;
        rpm.nevra = nevra.to_owned();
        Some(rpm)
    })?;
    Some(sources.into_values().collect())
}

/// Moves each source package from `src` to the arches that were built from it, as later formats
/// have it. One that nothing was built from goes to all, so that it is not lost.
fn spread_sources(by_arch: &mut ByArch<Rpm>) {
    // With no other arch there is nowhere to move them.
    if by_arch.len() == 1 {
        return;
    }
    let sources = by_arch.remove("src").unwrap_or_default();

    let used_by_any: BTreeSet<String> = source_nevras(by_arch.values().flatten());
    for rpms in by_arch.values_mut() {
        let used_here = source_nevras(rpms.iter());
        for source in &sources {
            if used_here.contains(&source.nevra) || !used_by_any.contains(&source.nevra) {
                rpms.push(source.clone());
            }
        }
    }
}

fn source_nevras<'a>(rpms: impl Iterator<Item = &'a Rpm>) -> BTreeSet<String> {
    rpms.map(|rpm| rpm.source_nevra.clone()).collect()
}
