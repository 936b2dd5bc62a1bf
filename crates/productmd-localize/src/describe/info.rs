//! Tells what a compose has, and fetches no artifact.

use std::collections::{BTreeMap, HashSet};

use artifact_transfer::{AUTOMATIC_WORKERS, Item, Source, parallel_map};
use artifact_types::redact_url;
use productmd_model::{ArtifactKind, Checksum, Compose, Image, Location, Target};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    checksums::expected_of,
    discovery::{DiscoveryOptions, IndexKind, discover},
    error::Error,
    file_size::{Answer, ask_for_size},
    filter::{Filter, Part, arch_in, variant_in},
    loaded::{LoadedCompose, ReadFrom},
    proof::Proof,
};

const THREADS: usize = 16;

/// The images of a compose.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ImagesReport {
    /// The id of the compose, if the input has metadata.
    pub compose_id: Option<String>,
    /// Each image once, sorted by path.
    pub images: Vec<ListedImage>,
    /// The sum of the sizes that are known.
    pub bytes: u64,
}

/// One image of a compose.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ListedImage {
    /// The UID of the variant.
    pub variant: String,
    /// The arch of the image, or `src`.
    pub arch: String,
    /// What the image holds, such as KDE. This is empty if the input has no metadata.
    pub subvariant: String,
    /// What the image is for, such as dvd. This is empty if the input has no metadata.
    #[serde(rename = "type")]
    pub image_type: String,
    /// The file format.
    pub format: String,
    /// The path in the compose.
    pub path: String,
    /// The size in bytes, if the metadata states it.
    pub size: Option<u64>,
    /// The strongest checksum that the metadata states.
    pub checksum: Option<String>,
    /// Where to get the image, without a login or a query. For a compose on disk this is a path.
    pub url: String,
}

/// What a compose is, and how large.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct InfoReport {
    /// The id, such as Fedora-41-20241024.0.
    pub id: String,
    /// The milestone, such as RC-1.4.
    pub label: Option<String>,
    /// The word in the STATUS file, such as FINISHED, if there is that file.
    pub status: Option<String>,
    /// What the compose was made for, such as nightly.
    #[serde(rename = "type")]
    pub compose_type: String,
    /// The day, as YYYYMMDD.
    pub date: String,
    /// The name and the version of what is released, if composeinfo.json was read.
    pub release: Option<String>,
    /// The variants, sorted by UID.
    pub variants: Vec<VariantInfo>,
    /// All packages. A file that several variants or arches list counts once.
    pub packages: Amount,
    /// All images, likewise.
    pub images: Amount,
}

/// One variant of a compose.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct VariantInfo {
    /// The UID, such as Server-HA.
    pub uid: String,
    /// The arches that it is built for.
    pub arches: Vec<String>,
    /// Its packages.
    pub packages: Amount,
    /// Its images.
    pub images: Amount,
}

/// A number of files, and their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Amount {
    /// The number of files.
    pub files: u64,
    /// Their size in bytes, if it is known for each.
    pub bytes: Option<u64>,
}

impl Default for Amount {
    fn default() -> Self {
        Self {
            files: 0,
            bytes: Some(0),
        }
    }
}

impl ImagesReport {
    fn new(compose_id: Option<String>, mut images: Vec<ListedImage>) -> Self {
        images.sort_by(|left, right| left.path.cmp(&right.path));
        let sizes = images.iter().filter_map(|image| image.size);

        Self {
            compose_id,
            bytes: sizes.fold(0, u64::saturating_add),
            images,
        }
    }
}

impl LoadedCompose {
    /// Lists the images that `filter` wants. On a mirror without metadata, they are the files that the
    /// lists of checksums outside the trees name.
    ///
    /// # Errors
    ///
    /// - [`Error::NoMatch`] if the filter names something that the compose lacks.
    /// - [`Error::Files`] if there is a keyring, and none of its keys has signed the metadata.
    pub fn images(mut self, filter: &Filter) -> Result<ImagesReport, Error> {
        if self.compose.identity().is_none() {
            return self.images_without_metadata(filter);
        }
        self.narrow(filter)?;

        let mut by_path = BTreeMap::new();
        for (variant, _, image) in self.compose.images.iter().flat_map(|images| images.iter()) {
            // A source image is listed under every arch.
            by_path
                .entry(image.location.local_path())
                .or_insert_with(|| self.listed_image(variant, image));
        }

        let compose_id = self.compose.identity().map(|identity| identity.id.clone());
        Ok(ImagesReport::new(
            compose_id,
            by_path.into_values().collect(),
        ))
    }

    fn images_without_metadata(mut self, filter: &Filter) -> Result<ImagesReport, Error> {
        let options = DiscoveryOptions {
            excluded: self.apply_filter(filter)?,
            searches: true,
            reads_repodata: false,
            ..DiscoveryOptions::new(AUTOMATIC_WORKERS)
        };
        self.extent.folders.clone_from(&self.extent.image_folders);
        self.extent.trees.clear();
        let mut inventory = discover(&self, ReadFrom::Urls, &options);

        let lists = inventory
            .indexes
            .iter()
            .filter(|index| index.kind == IndexKind::ChecksumList);
        let named: HashSet<_> = lists
            .flat_map(|list| &list.files)
            .map(|file| &file.path)
            .collect();
        let paths = inventory.plan.items().iter().map(|item| &item.path);
        let is_wanted = |path| {
            named.contains(path) && filter.wants_path(path) && filter.wants_part(Part::Images)
        };
        let others = paths.filter(|path| !is_wanted(path)).cloned().collect();
        inventory.remove(&others);

        if let Some(mut proof) = Proof::trace(&self, &inventory) {
            proof.enforce(&mut inventory);
        }
        self.client.check_cancelled()?;
        if !inventory.failures.is_empty() {
            return Err(Error::Files(inventory.failures));
        }

        let images = parallel_map(inventory.plan.items(), THREADS, |item| {
            self.found_image(item)
        });
        Ok(ImagesReport::new(None, images))
    }

    fn found_image(&self, item: &Item) -> ListedImage {
        let path = &item.path;
        let size = match ask_for_size(&self.client, item) {
            Answer::Size(size) => Some(size),
            Answer::Absent | Answer::Unknown => None,
        };

        ListedImage {
            variant: variant_in(&path.parent()).unwrap_or_default().to_owned(),
            arch: arch_in(path).unwrap_or_default().to_owned(),
            subvariant: String::new(),
            image_type: String::new(),
            format: path
                .file_name()
                .rsplit('.')
                .next()
                .unwrap_or_default()
                .to_owned(),
            path: path.to_string(),
            size,
            checksum: item.expected.checksum.as_ref().map(Checksum::to_string),
            url: item.source.to_string(),
        }
    }

    /// Tells the id, the label, the status, and the variants and sizes of what `filter` wants. For
    /// format 1.2 the sizes of the packages come from the repodata.
    ///
    /// # Errors
    ///
    /// Fails as [`images`](Self::images) does, and with [`Error::Incomplete`] if the input has no
    /// JSON metadata.
    pub fn info(mut self, filter: &Filter) -> Result<InfoReport, Error> {
        self.narrow(filter)?;
        let knows_packages =
            self.compose.rpms.is_some() || self.take_packages_from_repodata().is_ok();
        self.add_package_sizes();
        self.client.check_cancelled()?;

        let compose = &self.compose;
        let mut report = InfoReport {
            status: self.status.as_ref().map(|status| status.word.clone()),
            variants: variants_of(compose),
            packages: amount(compose, ArtifactKind::Rpm, None),
            images: amount(compose, ArtifactKind::Image, None),
            ..InfoReport::default()
        };
        if !knows_packages {
            self.client.warn("the packages are not known: the compose has no rpms.json, and its repodata cannot be read");
            report.packages.bytes = None;
            for variant in &mut report.variants {
                variant.packages.bytes = None;
            }
        }
        if let Some(identity) = compose.identity() {
            report.id.clone_from(&identity.id);
            report.label.clone_from(&identity.label);
            report.date.clone_from(&identity.date);
            report.compose_type = identity.compose_type.name().to_owned();
        }
        if let Some(info) = &compose.info {
            report.release = Some(format!("{} {}", info.release.name, info.release.version));
        }
        Ok(report)
    }

    fn narrow(&mut self, filter: &Filter) -> Result<(), Error> {
        self.require_json_metadata()?;
        self.require_signed_metadata()?;
        self.apply_filter(filter)?;
        Ok(())
    }

    fn listed_image(&self, variant: &str, image: &Image) -> ListedImage {
        let location = &image.location;
        let stated = expected_of(location);

        ListedImage {
            variant: variant.to_owned(),
            arch: image.arch.clone(),
            subvariant: image.subvariant.clone(),
            image_type: image.image_type.clone(),
            format: image.format.clone(),
            path: location.local_path().to_string(),
            size: stated.size,
            checksum: stated.checksum.as_ref().map(Checksum::to_string),
            url: self.url_of(location),
        }
    }

    fn url_of(&self, location: &Location) -> String {
        if let Target::Relative(reference) = location.target()
            && let Some(root) = self.root.as_plain()
            && let Ok(source) = root.follow(reference.as_str())
        {
            return source.to_string();
        }
        match location.target() {
            Target::Oci(_) => location.url().into_owned(),
            _ => Source::url(redact_url(&location.url())).to_string(),
        }
    }
}

fn variants_of(compose: &Compose) -> Vec<VariantInfo> {
    let variants = compose.info.iter().flat_map(|info| info.variants.values());

    variants
        .map(|variant| VariantInfo {
            uid: variant.uid.clone(),
            arches: variant.arches.clone(),
            packages: amount(compose, ArtifactKind::Rpm, Some(&variant.uid)),
            images: amount(compose, ArtifactKind::Image, Some(&variant.uid)),
        })
        .collect()
}

fn amount(compose: &Compose, kind: ArtifactKind, variant: Option<&str>) -> Amount {
    let mut amount = Amount::default();
    let mut seen = HashSet::new();

    for artifact in compose.artifacts() {
        let is_counted = artifact.kind == kind && variant.is_none_or(|uid| uid == artifact.variant);
        if is_counted && seen.insert(artifact.location.local_path()) {
            amount.files += 1;
            amount.bytes = match (amount.bytes, artifact.location.size()) {
                (Some(sum), Some(size)) => sum.checked_add(size),
                _ => None,
            };
        }
    }
    amount
}
