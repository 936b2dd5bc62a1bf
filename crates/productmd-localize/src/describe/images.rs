//! Lists the images of a compose, with where to get each.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    ops::Deref,
};

use artifact_transfer::{AUTOMATIC_WORKERS, Item, Source, parallel_map};
use artifact_types::{RelativePath, redact_url};
use productmd_model::{Checksum, Image, ImageSummary, Location, Target};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    checksums::expected_of,
    discovery::{DiscoveryOptions, IndexKind, Inventory, discover},
    error::Error,
    file_size::{Answer, ask_for_size},
    filter::{Filter, Part, arch_in, variant_in},
    loaded::{LoadedCompose, ReadFrom},
    proof::Proof,
};

/// How many files are asked for their size at once.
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

/// One image of a compose. Its subvariant and type are empty if the input has no metadata.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ListedImage {
    /// What the image is, with the strongest checksum that is stated for it.
    #[serde(flatten)]
    pub summary: ImageSummary,
    /// Where to get the image, without a login or a query. For a compose on disk this is a path.
    pub url: String,
}

impl Deref for ListedImage {
    type Target = ImageSummary;

    fn deref(&self) -> &ImageSummary {
        &self.summary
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
    /// Lists the images that `filter` wants. On a mirror without metadata, they are the files that
    /// the lists of checksums outside the trees name.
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
        // The trees have nearly all files of a mirror, and none of its images.
        self.extent.folders.clone_from(&self.extent.image_folders);
        self.extent.trees.clear();

        let mut inventory = discover(&self, ReadFrom::Urls, &options);
        inventory.remove(&all_but_wanted_images(&inventory, filter));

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

    /// Describes an image by its path, since no metadata does.
    fn found_image(&self, item: &Item) -> ListedImage {
        let path = &item.path;
        let extension = path.file_name().rsplit('.').next();

        let mut summary = ImageSummary::default();
        summary.variant = variant_in(&path.parent()).unwrap_or_default().to_owned();
        summary.arch = arch_in(path).unwrap_or_default().to_owned();
        summary.format = extension.unwrap_or_default().to_owned();
        summary.path = path.to_string();
        summary.checksum = item.expected.checksum.as_ref().map(Checksum::to_string);
        if let Answer::Size(size) = ask_for_size(&self.client, item) {
            summary.size = Some(size);
        }

        let url = item.source.to_string();
        ListedImage { summary, url }
    }

    fn listed_image(&self, variant: &str, image: &Image) -> ListedImage {
        let location = &image.location;

        let mut summary = ImageSummary::new(variant, image);
        if location.contents().is_empty() {
            // People verify their download with it, so it is the strongest that is stated.
            summary.checksum = expected_of(location)
                .checksum
                .as_ref()
                .map(Checksum::to_string);
        }

        let url = self.url_of(location);
        ListedImage { summary, url }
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

/// Without metadata, an image is a file that a list of checksums names.
fn all_but_wanted_images(inventory: &Inventory, filter: &Filter) -> BTreeSet<RelativePath> {
    let mut images = HashSet::new();
    for index in &inventory.indexes {
        if index.kind == IndexKind::ChecksumList && filter.wants_part(Part::Images) {
            images.extend(index.files.iter().map(|file| &file.path));
        }
    }

    let mut others = BTreeSet::new();
    for item in inventory.plan.items() {
        if !images.contains(&item.path) || !filter.wants_path(&item.path) {
            others.insert(item.path.clone());
        }
    }
    others
}
