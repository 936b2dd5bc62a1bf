//! Finds the packages and images that differ between two composes.
//!
//! Entries are sorted into slots by what stays the same from one compose to the next, such as a
//! package's name and arch. Within a slot, the entries that both sides have are dropped. The rest
//! are paired as changes, and what is left over was added or removed.

mod sources;

use std::{collections::BTreeMap, fmt};

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::sources::{Side, by_source};
pub use self::sources::{SourceChange, SourceChangeKind};
use crate::{
    compose::Compose,
    image::{Image, ImageIdentity},
    manifest::Manifest,
    nevra::Nevra,
    rpm::Rpm,
};

/// The packages and images that differ between two composes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct Diff {
    /// The packages that differ. They are matched by variant, tree, name and arch.
    pub packages: Changes<PackageSummary>,
    /// The images that differ. They are matched by variant, subvariant, type, format, arch and disc
    /// number.
    pub images: Changes<ImageSummary>,
    /// The differences of the packages, once for each source package.
    #[serde(default)]
    #[schemars(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<SourceChange>,
    /// By how many bytes the packages grew, if the sizes of those that differ are known.
    #[schemars(skip_serializing_if = "Option::is_none")]
    pub packages_size_change: Option<i64>,
    /// By how many bytes the images grew, if the sizes of those that differ are known.
    #[schemars(skip_serializing_if = "Option::is_none")]
    pub images_size_change: Option<i64>,
}

/// What differs in one kind of artifact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Changes<T> {
    /// The artifacts that only the new compose has.
    pub added: Vec<T>,
    /// The artifacts that only the old compose has.
    pub removed: Vec<T>,
    /// The artifacts that both have, with another version or content.
    pub changed: Vec<Change<T>>,
}

/// One artifact before and after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Change<T> {
    /// The artifact in the old compose.
    pub old: T,
    /// The artifact in the new compose.
    pub new: T,
}

/// A package in a [`Diff`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageSummary {
    /// The UID of the variant.
    pub variant: String,
    /// The arch of the tree.
    pub arch: String,
    /// The name of the package.
    pub name: String,
    /// The package as `name-epoch:version-release.arch`.
    pub nevra: String,
    /// The id of the signing key.
    pub sigkey: Option<String>,
    /// The checksum, if the metadata states one.
    pub checksum: Option<String>,
}

/// An image in a [`Diff`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ImageSummary {
    /// The UID of the variant.
    pub variant: String,
    /// The arch of the image.
    pub arch: String,
    /// What the image holds, such as KDE.
    pub subvariant: String,
    /// What the image is for, such as dvd.
    #[serde(rename = "type")]
    pub image_type: String,
    /// The file format.
    pub format: String,
    /// The path in the compose.
    pub path: String,
    /// The size in bytes, if the metadata states it.
    pub size: Option<u64>,
    /// The checksum, if the metadata states one.
    pub checksum: Option<String>,
}

impl Diff {
    /// Compares two composes, which may be in different formats. URLs do not count.
    ///
    /// A compose without `rpms.json` counts as one without packages.
    pub fn between(old: &Compose, new: &Compose) -> Self {
        let packages = compare(listed(&old.rpms), listed(&new.rpms));
        let images = compare(listed(&old.images), listed(&new.images)).summarize();

        let sources = by_source(
            side_of(old, packages.only_old()),
            side_of(new, packages.only_new()),
        );

        Self {
            packages_size_change: total(sources.iter().map(|source| source.size_change)),
            images_size_change: images.size_change(),
            packages: packages.summarize(),
            images,
            sources,
        }
    }

    /// Tells whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.packages.is_empty() && self.images.is_empty()
    }
}

impl<T> Changes<T> {
    /// Tells whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && self.changed.is_empty()
    }

    fn only_old(&self) -> impl Iterator<Item = &T> {
        let replaced = self.changed.iter().map(|change| &change.old);
        self.removed.iter().chain(replaced)
    }

    fn only_new(&self) -> impl Iterator<Item = &T> {
        let replacing = self.changed.iter().map(|change| &change.new);
        self.added.iter().chain(replacing)
    }

    fn summarize(&self) -> Changes<T::Summary>
    where
        T: Comparable,
    {
        let changed = self.changed.iter().map(|change| Change {
            old: change.old.summary(),
            new: change.new.summary(),
        });

        Changes {
            added: self.added.iter().map(T::summary).collect(),
            removed: self.removed.iter().map(T::summary).collect(),
            changed: changed.collect(),
        }
    }
}

impl Changes<ImageSummary> {
    fn size_change(&self) -> Option<i64> {
        let size_of = |image: &ImageSummary| i64::try_from(image.size?).ok();

        let old = total(self.only_old().map(size_of))?;
        let new = total(self.only_new().map(size_of))?;
        Some(new - old)
    }
}

/// Returns the sum, if every size is known.
fn total(sizes: impl Iterator<Item = Option<i64>>) -> Option<i64> {
    let mut sum: i64 = 0;
    for size in sizes {
        sum = sum.checked_add(size?)?;
    }
    Some(sum)
}

fn side_of<'a>(
    compose: &'a Compose,
    differing: impl Iterator<Item = &'a Listed<'a, Rpm>>,
) -> Side<'a, impl Iterator<Item = &'a Rpm>> {
    Side {
        all: listed(&compose.rpms).map(|listed| listed.entry),
        differing: differing
            .map(|listed| (listed.variant, listed.arch, listed.entry))
            .collect(),
    }
}

/// An entry, with the variant and the arch that it is listed under.
struct Listed<'a, T> {
    variant: &'a str,
    arch: &'a str,
    entry: &'a T,
}

// A derive would demand that `T` be `Copy` too.
impl<T> Clone for Listed<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Listed<'_, T> {}

fn listed<T>(manifest: &Option<Manifest<T>>) -> impl Iterator<Item = Listed<'_, T>> {
    let entries = manifest.iter().flat_map(Manifest::iter);
    entries.map(|(variant, arch, entry)| Listed {
        variant,
        arch,
        entry,
    })
}

/// A listed package or image.
trait Comparable: Copy {
    /// What an entry shares with its counterpart in the other compose.
    type Key: Ord;
    type Summary;

    fn key(&self) -> Self::Key;
    fn is_same(&self, other: &Self) -> bool;
    fn summary(&self) -> Self::Summary;
}

/// The entries of one key. There may be several, as for a package in two versions.
struct Slot<T> {
    old: Vec<T>,
    new: Vec<T>,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self {
            old: Vec::new(),
            new: Vec::new(),
        }
    }
}

fn compare<T: Comparable>(
    old: impl Iterator<Item = T>,
    new: impl Iterator<Item = T>,
) -> Changes<T> {
    let mut slots: BTreeMap<T::Key, Slot<T>> = BTreeMap::new();
    for entry in old {
        add_once(&mut slots.entry(entry.key()).or_default().old, entry);
    }
    for entry in new {
        add_once(&mut slots.entry(entry.key()).or_default().new, entry);
    }

    let mut changes = Changes {
        added: Vec::new(),
        removed: Vec::new(),
        changed: Vec::new(),
    };
    for slot in slots.into_values() {
        let mut only_old = difference(&slot.old, &slot.new);
        let mut only_new = difference(&slot.new, &slot.old);

        let pair_count = only_old.len().min(only_new.len());
        for (old, new) in only_old
            .drain(..pair_count)
            .zip(only_new.drain(..pair_count))
        {
            changes.changed.push(Change { old, new });
        }
        changes.removed.extend(only_old);
        changes.added.extend(only_new);
    }
    changes
}

/// A source image is listed under every arch, and counts once.
fn add_once<T: Comparable>(entries: &mut Vec<T>, entry: T) {
    if !entries.iter().any(|known| known.is_same(&entry)) {
        entries.push(entry);
    }
}

/// Returns those of `entries` that are not among `others`.
fn difference<T: Comparable>(entries: &[T], others: &[T]) -> Vec<T> {
    entries
        .iter()
        .filter(|entry| !others.iter().any(|other| entry.is_same(other)))
        .copied()
        .collect()
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PackageKey<'a> {
    variant: &'a str,
    tree_arch: &'a str,
    name: &'a str,
    arch: &'a str,
}

impl<'a> Comparable for Listed<'a, Rpm> {
    type Key = PackageKey<'a>;
    type Summary = PackageSummary;

    fn key(&self) -> PackageKey<'a> {
        // A key that is not a NEVRA only matches itself.
        let nevra = Nevra::parse(&self.entry.nevra);
        PackageKey {
            variant: self.variant,
            tree_arch: self.arch,
            name: nevra.map_or(&self.entry.nevra, |nevra| nevra.name),
            arch: nevra.map_or("", |nevra| nevra.arch),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let this = self.entry;
        let other = other.entry;

        // Format 1.2 has no checksums for packages, and then the version has to do.
        has_same_version(&this.nevra, &other.nevra)
            && this.sigkey == other.sigkey
            && this.location.has_same_content(&other.location) != Some(false)
    }

    fn summary(&self) -> PackageSummary {
        let rpm = self.entry;
        PackageSummary {
            variant: self.variant.to_owned(),
            arch: self.arch.to_owned(),
            name: self.key().name.to_owned(),
            nevra: rpm.nevra.clone(),
            sigkey: rpm.sigkey.clone(),
            checksum: rpm.location.checksum().map(Checksum::to_string),
        }
    }
}

fn has_same_version(left: &str, right: &str) -> bool {
    match (Nevra::parse(left), Nevra::parse(right)) {
        (Some(left), Some(right)) => {
            // For rpm, an epoch that is not stated is 0.
            left.epoch.unwrap_or(0) == right.epoch.unwrap_or(0)
                && left.version == right.version
                && left.release == right.release
        }
        (None, None) => true,
        _ => false,
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ImageKey<'a> {
    variant: &'a str,
    identity: ImageIdentity<'a>,
}

impl<'a> Comparable for Listed<'a, Image> {
    type Key = ImageKey<'a>;
    type Summary = ImageSummary;

    fn key(&self) -> ImageKey<'a> {
        ImageKey {
            variant: self.variant,
            identity: self.entry.identity(),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let this = self.entry.file();
        let other = other.entry.file();

        // What only one side states is no difference.
        let sizes_differ = matches!((this.size(), other.size()), (Some(a), Some(b)) if a != b);
        this.local_path() == other.local_path()
            && !sizes_differ
            && this.has_same_content(&other) != Some(false)
    }

    fn summary(&self) -> ImageSummary {
        let image = self.entry;
        let file = image.file();
        ImageSummary {
            variant: self.variant.to_owned(),
            arch: image.arch.clone(),
            subvariant: image.subvariant.clone(),
            image_type: image.image_type.clone(),
            format: image.format.clone(),
            path: file.local_path().to_string(),
            size: file.size(),
            checksum: file.checksum().map(Checksum::to_string),
        }
    }
}

/// How a summary is named in a line of text.
struct Label<'a> {
    variant: &'a str,
    arch: &'a str,
    name: &'a str,
}

impl PackageSummary {
    fn label(&self) -> Label<'_> {
        Label {
            variant: &self.variant,
            arch: &self.arch,
            name: &self.nevra,
        }
    }
}

impl ImageSummary {
    fn label(&self) -> Label<'_> {
        Label {
            variant: &self.variant,
            arch: &self.arch,
            name: &self.path,
        }
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}  {}", self.variant, self.arch, self.name)
    }
}

/// Prints a line of counts for each kind of artifact, and below it a line for each difference.
impl fmt::Display for Diff {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_changes(formatter, "Packages", &self.packages, PackageSummary::label)?;
        write_changes(formatter, "Images", &self.images, ImageSummary::label)
    }
}

fn write_changes<T>(
    formatter: &mut fmt::Formatter<'_>,
    title: &str,
    changes: &Changes<T>,
    label: fn(&T) -> Label<'_>,
) -> fmt::Result {
    writeln!(
        formatter,
        "{title}: {} added, {} removed, {} changed",
        changes.added.len(),
        changes.removed.len(),
        changes.changed.len()
    )?;

    for added in &changes.added {
        writeln!(formatter, "  + {}", label(added))?;
    }
    for removed in &changes.removed {
        writeln!(formatter, "  - {}", label(removed))?;
    }
    for change in &changes.changed {
        let old = label(&change.old);
        let new = label(&change.new);
        if old.name == new.name {
            writeln!(formatter, "  ~ {old} (other content)")?;
        } else {
            writeln!(formatter, "  ~ {old} -> {}", new.name)?;
        }
    }
    Ok(())
}
