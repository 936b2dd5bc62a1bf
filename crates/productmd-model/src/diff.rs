//! What changed from one compose to another.

use std::{collections::BTreeMap, fmt};

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{Compose, Image, Nevra, Rpm};

/// The packages and images that differ between two composes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Diff {
    /// Packages are the same one if their variant, tree, name and arch are.
    pub packages: Changes<PackageSummary>,
    /// Images are the same one if their variant, subvariant, type, format, arch and disc number are.
    pub images: Changes<ImageSummary>,
}

/// What differs in one kind of artifact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Changes<T> {
    /// Only in the new compose.
    pub added: Vec<T>,
    /// Only in the old compose.
    pub removed: Vec<T>,
    /// In both, with another version or content.
    pub changed: Vec<Change<T>>,
}

/// One artifact before and after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Change<T> {
    /// In the old compose.
    pub old: T,
    /// In the new compose.
    pub new: T,
}

/// A package in a [`Diff`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageSummary {
    /// The variant's UID.
    pub variant: String,
    /// The arch of the tree.
    pub arch: String,
    /// The package's name.
    pub name: String,
    /// `name-epoch:version-release.arch`
    pub nevra: String,
    /// The id of the signing key.
    pub sigkey: Option<String>,
    /// The checksum, if the metadata states one.
    pub checksum: Option<String>,
}

/// An image in a [`Diff`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ImageSummary {
    /// The variant's UID.
    pub variant: String,
    /// The arch of the image.
    pub arch: String,
    /// What it holds.
    pub subvariant: String,
    /// What it is for.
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
    pub fn between(old: &Compose, new: &Compose) -> Self {
        Self {
            packages: compare(
                packages(old),
                packages(new),
                is_same_package,
                summarise_package,
            ),
            images: compare(images(old), images(new), is_same_image, summarise_image),
        }
    }

    /// Whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.packages.is_empty() && self.images.is_empty()
    }
}

impl<T> Changes<T> {
    /// Whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && self.changed.is_empty()
    }
}

type Listed<'a, T> = (&'a str, &'a str, &'a T);

fn packages(compose: &Compose) -> impl Iterator<Item = ([&str; 4], Listed<'_, Rpm>)> {
    compose
        .rpms
        .iter()
        .flat_map(|rpms| rpms.iter())
        .map(|listed @ (variant, tree, rpm)| {
            let (name, arch) = Nevra::parse(&rpm.nevra)
                .map_or((&*rpm.nevra, ""), |nevra| (nevra.name, nevra.arch));
            ([variant, tree, name, arch], listed)
        })
}

fn images(
    compose: &Compose,
) -> impl Iterator<Item = ((&str, crate::image::Identity<'_>), Listed<'_, Image>)> {
    compose
        .images
        .iter()
        .flat_map(|images| images.iter())
        .map(|listed| ((listed.0, listed.2.identity()), listed))
}

/// Pairs the entries of each key. A key may have several, as a package with two versions does.
fn compare<'a, K: Ord, T: 'a, S>(
    old: impl Iterator<Item = (K, Listed<'a, T>)>,
    new: impl Iterator<Item = (K, Listed<'a, T>)>,
    is_same: fn(&T, &T) -> bool,
    summarise: fn(Listed<'a, T>) -> S,
) -> Changes<S> {
    let mut sides: BTreeMap<K, [Vec<Listed<'a, T>>; 2]> = BTreeMap::new();
    for (side, (key, listed)) in old
        .map(|entry| (0, entry))
        .chain(new.map(|entry| (1, entry)))
    {
        let entries = &mut sides.entry(key).or_default()[side];
        // A source image is listed under every arch.
        if !entries.iter().any(|known| is_same(known.2, listed.2)) {
            entries.push(listed);
        }
    }
    let mut changes = Changes {
        added: Vec::new(),
        removed: Vec::new(),
        changed: Vec::new(),
    };
    for [old, new] in sides.into_values() {
        let only_in = |ours: &[Listed<'a, T>], theirs: &[Listed<'a, T>]| -> Vec<S> {
            let is_shared =
                |own: &&Listed<'a, T>| theirs.iter().any(|other| is_same(own.2, other.2));
            ours.iter()
                .filter(|own| !is_shared(own))
                .copied()
                .map(summarise)
                .collect()
        };
        let (mut gone, mut come) = (only_in(&old, &new), only_in(&new, &old));
        let pairs = gone.len().min(come.len());
        changes.changed.extend(
            gone.drain(..pairs)
                .zip(come.drain(..pairs))
                .map(|(old, new)| Change { old, new }),
        );
        changes.removed.extend(gone);
        changes.added.extend(come);
    }
    changes
}

fn is_same_package(old: &Rpm, new: &Rpm) -> bool {
    let parts = |rpm| {
        Nevra::parse(rpm).map(|nevra| (nevra.epoch.unwrap_or(0), nevra.version, nevra.release))
    };
    parts(&old.nevra) == parts(&new.nevra)
        && old.sigkey == new.sigkey
        && old.location.has_same_content(&new.location).unwrap_or(true)
}

fn is_same_image(old: &Image, new: &Image) -> bool {
    let (old, new) = (old.file(), new.file());
    let same_size = old
        .size()
        .zip(new.size())
        .is_none_or(|(old, new)| old == new);
    old.local_path() == new.local_path() && same_size && old.has_same_content(&new).unwrap_or(true)
}

fn summarise_package((variant, arch, rpm): Listed<'_, Rpm>) -> PackageSummary {
    PackageSummary {
        variant: variant.to_owned(),
        arch: arch.to_owned(),
        name: Nevra::parse(&rpm.nevra)
            .map_or(&*rpm.nevra, |nevra| nevra.name)
            .to_owned(),
        nevra: rpm.nevra.clone(),
        sigkey: rpm.sigkey.clone(),
        checksum: rpm.location.checksum().map(Checksum::to_string),
    }
}

fn summarise_image((variant, _, image): Listed<'_, Image>) -> ImageSummary {
    let file = image.file();
    ImageSummary {
        variant: variant.to_owned(),
        arch: image.arch.clone(),
        subvariant: image.subvariant.clone(),
        image_type: image.image_type.clone(),
        format: image.format.clone(),
        path: file.local_path().to_string(),
        size: file.size(),
        checksum: file.checksum().map(Checksum::to_string),
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_changes(formatter, "Packages", &self.packages, |package| {
            [&package.variant, &package.arch, &package.nevra]
        })?;
        write_changes(formatter, "Images", &self.images, |image| {
            [&image.variant, &image.arch, &image.path]
        })
    }
}

fn write_changes<T>(
    formatter: &mut fmt::Formatter<'_>,
    title: &str,
    Changes {
        added,
        removed,
        changed,
    }: &Changes<T>,
    describe: fn(&T) -> [&String; 3],
) -> fmt::Result {
    writeln!(
        formatter,
        "{title}: {} added, {} removed, {} changed",
        added.len(),
        removed.len(),
        changed.len()
    )?;
    for (mark, entries) in [('+', added), ('-', removed)] {
        for [variant, arch, name] in entries.iter().map(describe) {
            writeln!(formatter, "  {mark} {variant}/{arch}  {name}")?;
        }
    }
    for Change { old, new } in changed {
        let ([variant, arch, old], [_, _, new]) = (describe(old), describe(new));
        if old == new {
            writeln!(formatter, "  ~ {variant}/{arch}  {old} (other content)")?;
        } else {
            writeln!(formatter, "  ~ {variant}/{arch}  {old} -> {new}")?;
        }
    }
    Ok(())
}
