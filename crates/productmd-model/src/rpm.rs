use std::collections::BTreeSet;

use serde_json::Value;

use crate::{
    FileEntry, FormatVersion, Location, Nevra, OutputVersion, Rpms, UnknownKeys, WriteError,
    json::{Fields, Json, Object, Place, keyword, mapping},
    manifest::Entries,
};

/// Which repository of a variant a package is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RpmCategory {
    /// What is installed.
    Binary,
    /// Debug information and debug sources.
    Debug,
    /// A source package.
    Source,
}

impl RpmCategory {
    pub(crate) const ALL: &[Self] = &[Self::Binary, Self::Debug, Self::Source];

    /// The word in the file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Debug => "debug",
            Self::Source => "source",
        }
    }
}

/// One package in one tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rpm {
    /// `name-epoch:version-release.arch`; [`Nevra`] splits it.
    pub nevra: String,
    /// The package that it was built from; its own NEVRA for a source package.
    pub source_nevra: String,
    /// Which repository it is in.
    pub category: RpmCategory,
    /// Where it is. Format 1.2 keeps only the path.
    pub location: Location,
    /// The id of the key that signed it.
    pub sigkey: Option<String>,
    /// The ids of all keys, if it has several signatures. Only format 2.0 keeps them.
    pub sigkeys: Vec<String>,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl Rpm {
    /// An unsigned package.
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

    /// Sets the id of the signing key.
    #[must_use]
    pub fn with_sigkey(mut self, sigkey: &str) -> Self {
        self.sigkey = Some(sigkey.to_ascii_lowercase());
        self
    }

    /// The package's own file, if its location is a bundle.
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

    /// Appends the packages that are listed under one source package.
    pub(crate) fn read_built_from(
        source: &str,
        value: Value,
        place: &Place<'_>,
        rpms: &mut Vec<Self>,
    ) -> Option<()> {
        let Value::Object(built) = value else {
            return place.refuse(&value, "an object of packages");
        };
        for (nevra, entry) in built {
            if let Some(rpm) = Self::from_entry(source, entry, &place.key(&nevra), None) {
                rpms.push(Self { nevra, ..rpm });
            }
        }
        Some(())
    }

    fn from_entry(
        source: &str,
        value: Value,
        place: &Place<'_>,
        category: Option<RpmCategory>,
    ) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let is_old = place.format == FormatVersion::V0_3 && !fields.has("category");
        let category = category.or_else(|| {
            fields.required_with(if is_old { "type" } else { "category" }, |value, place| {
                match value.as_str() {
                    Some("package") if is_old => Some(RpmCategory::Binary),
                    _ => keyword(&value, place, RpmCategory::ALL, RpmCategory::name),
                }
            })
        });
        let location = if place.has_locations() {
            fields.required("location")
        } else {
            fields.required_with("path", Location::from_path_json)
        };
        let sigkey = fields.optional("sigkey");
        let sigkeys = if place.has_locations() {
            fields.optional("sigkeys").unwrap_or_default()
        } else {
            Vec::new()
        };
        Some(Self {
            sigkey,
            sigkeys,
            unknown: fields.finish(),
            ..Self::new("", source, category?, location?)
        })
    }

    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        if self.location.contents().is_empty() || self.bundled_file().is_some() {
            Ok(())
        } else {
            Err(WriteError::AmbiguousBundle(
                self.location.local_path().clone(),
            ))
        }
    }

    pub(crate) fn list_to_json(rpms: &[Self], version: OutputVersion) -> Json<'_> {
        Json::Deferred(Box::new(move || {
            // Reversed, so that the later of two entries with one key stays, as it does when JSON is read.
            let mut sorted: Vec<&Self> = rpms.iter().rev().collect();
            sorted.sort_by_key(|rpm| (&rpm.source_nevra, &rpm.nevra));
            sorted.dedup_by_key(|rpm| (&rpm.source_nevra, &rpm.nevra));
            let sources = sorted
                .chunk_by(|left, right| left.source_nevra == right.source_nevra)
                .map(|built| {
                    let (source, built) = (&built[0].source_nevra, built.to_vec());
                    let build = move || {
                        Json::Object(
                            built
                                .iter()
                                .map(|rpm| (&rpm.nevra, rpm.to_json(version)))
                                .collect(),
                        )
                    };
                    (source, Json::Deferred(Box::new(build)))
                });
            Json::Object(sources.collect())
        }))
    }

    fn to_json(&self, version: OutputVersion) -> Object<'_> {
        let entry = Object::new().set("category", self.category.name());
        let entry = match (version, self.bundled_file()) {
            (OutputVersion::V1_2, None) => entry.set("path", self.location.path_text()),
            (OutputVersion::V1_2, Some(own)) => entry.set(
                "path",
                self.location.local_path().join(&own.file).to_string(),
            ),
            (OutputVersion::V2_0, _) => entry
                .set("location", self.location.to_json())
                .set("sigkeys", &self.sigkeys),
        };
        entry
            .set("sigkey", self.sigkey.as_ref())
            .keeping(&self.unknown)
    }
}

impl Rpms {
    pub(crate) fn from_payload(
        payload: &mut Fields<'_>,
        streamed: Option<Entries<Rpm>>,
    ) -> Option<Self> {
        if let Some(entries) = streamed {
            return Some(Self {
                entries,
                ..Self::new(payload.required("compose")?)
            });
        }
        let is_old = payload.place.format == FormatVersion::V0_3 && payload.has("manifest");
        let mut manifest = Self::from_arches(
            payload,
            if is_old { "manifest" } else { "rpms" },
            |arch, value, place| {
                let mut rpms = Vec::new();
                mapping(value, place, |source, value, place| {
                    if is_old && arch == "src" {
                        let rpm = Rpm::from_entry(source, value, place, Some(RpmCategory::Source))?;
                        rpms.push(Rpm {
                            nevra: source.to_owned(),
                            ..rpm
                        });
                        return Some(());
                    }
                    Rpm::read_built_from(source, value, place, &mut rpms)
                });
                Some(rpms)
            },
        )?;
        if is_old {
            manifest.spread_sources();
        }
        Some(manifest)
    }

    /// Format 0.3 lists sources under `src`; later ones list each beside what was built from it.
    fn spread_sources(&mut self) {
        for arches in self.entries.values_mut().filter(|arches| arches.len() > 1) {
            let sources = arches.remove("src").unwrap_or_default();
            let built_by_arch: Vec<BTreeSet<String>> = arches
                .values()
                .map(|rpms| rpms.iter().map(|rpm| rpm.source_nevra.clone()).collect())
                .collect();
            let is_unused = |source: &Rpm| {
                built_by_arch
                    .iter()
                    .all(|built| !built.contains(&source.nevra))
            };
            for (rpms, built) in arches.values_mut().zip(&built_by_arch) {
                rpms.extend(
                    sources
                        .iter()
                        .filter(|source| built.contains(&source.nevra) || is_unused(source))
                        .cloned(),
                );
            }
        }
    }
}
