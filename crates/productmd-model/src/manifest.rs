use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    ComposeIdentity, Document, DocumentKind, ExtraFile, Image, Module, OutputVersion, Rpm,
    WriteError,
    document::sealed::Layout,
    json::{Envelope, Fields, Json, Object, Parsed, Place, mapping},
};

pub(crate) type Entries<T> = BTreeMap<String, BTreeMap<String, Vec<T>>>;

/// A file that lists artifacts by variant and arch.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest<T> {
    /// Which compose it belongs to.
    pub compose: ComposeIdentity,
    /// The artifacts by variant UID, then by the arch of the tree. Sources are listed under each binary arch.
    pub entries: BTreeMap<String, BTreeMap<String, Vec<T>>>,
    pub(crate) envelope: Envelope,
}

/// `rpms.json`
pub type Rpms = Manifest<Rpm>;
/// `images.json`
pub type Images = Manifest<Image>;
/// `extra_files.json`
pub type ExtraFiles = Manifest<ExtraFile>;
/// `modules.json`
pub type Modules = Manifest<Module>;

impl<T> Manifest<T> {
    /// An empty list.
    pub fn new(compose: ComposeIdentity) -> Self {
        Self {
            compose,
            entries: Entries::new(),
            envelope: Envelope::default(),
        }
    }

    /// Lists `entry` under a variant UID and an arch.
    pub fn add(&mut self, variant: &str, arch: &str, entry: T) {
        self.entries
            .entry(variant.to_owned())
            .or_default()
            .entry(arch.to_owned())
            .or_default()
            .push(entry);
    }

    /// Every entry with its variant UID and arch.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str, &T)> {
        self.entries.iter().flat_map(|(variant, arches)| {
            arches.iter().flat_map(move |(arch, list)| {
                list.iter().map(move |entry| (&**variant, &**arch, entry))
            })
        })
    }

    /// Every entry with its variant UID and arch, to change it.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &str, &mut T)> {
        self.entries.iter_mut().flat_map(|(variant, arches)| {
            arches.iter_mut().flat_map(move |(arch, list)| {
                list.iter_mut()
                    .map(move |entry| (&**variant, &**arch, entry))
            })
        })
    }

    /// Keeps the entries that `keep` accepts, and drops the arches and variants that have none.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, &str, &T) -> bool) {
        self.entries.retain(|variant, arches| {
            arches.retain(|arch, list| {
                list.retain(|entry| keep(variant, arch, entry));
                !list.is_empty()
            });
            !arches.is_empty()
        });
    }

    /// Reads the payload, with `read_arch` for what is listed under one arch.
    pub(crate) fn from_arches(
        payload: &mut Fields<'_>,
        key: &str,
        mut read_arch: impl FnMut(&str, Value, &Place<'_>) -> Option<Vec<T>>,
    ) -> Option<Self> {
        let compose = payload.required("compose");
        let entries = payload.required_with(key, |value, place| {
            mapping(value, place, |_, arches, place| {
                mapping(arches, place, &mut read_arch)
            })
        });
        Some(Self {
            entries: entries?,
            ..Self::new(compose?)
        })
    }

    fn to_payload<'a>(
        &'a self,
        kind: DocumentKind,
        write_arch: impl Fn(&'a [T]) -> Json<'a>,
    ) -> Object<'a> {
        let entries = Object::from_map(&self.entries, |arches| {
            Object::from_map(arches, |list| write_arch(list))
        });
        Object::new()
            .set("compose", self.compose.to_json())
            .set(kind.payload_key(), entries)
    }
}

macro_rules! document {
    ($kind:ident of $entry:ident) => {
        impl Document for $kind {
            const KIND: DocumentKind = DocumentKind::$kind;
        }

        impl Layout for $kind {
            fn from_parsed(parsed: Parsed) -> Option<Self> {
                if let Parsed::$kind(manifest) = parsed {
                    Some(manifest)
                } else {
                    None
                }
            }

            fn envelope(&self) -> &Envelope {
                &self.envelope
            }

            fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError> {
                if version == OutputVersion::V1_2 {
                    self.iter()
                        .try_for_each(|(_, _, entry)| entry.check_fits_v1())?;
                }
                Ok(self.to_payload(Self::KIND, |entries| $entry::list_to_json(entries, version)))
            }
        }
    };
}

document!(Rpms of Rpm);
document!(Images of Image);
document!(ExtraFiles of ExtraFile);
document!(Modules of Module);
