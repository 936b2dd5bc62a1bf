//! `images.json`: the ISO, disk and container images of a compose.

use std::{borrow::Cow, collections::HashMap};

use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, matching, non_empty},
    location::Location,
    manifest::{ByArch, Manifest},
    unknown_keys::UnknownKeys,
    version::FormatVersion,
    write_error::WriteError,
};

/// The content of `images.json`.
pub type Images = Manifest<Image>;

/// An ISO, disk or container image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Image {
    /// Where the file is, with its size and checksums.
    pub location: Location,
    /// What the image is for, such as `dvd` or `qcow2`. New words appear often, so any is taken.
    pub image_type: String,
    /// The file format, such as `iso` or `raw.xz`.
    pub format: String,
    /// The arch of the content, or `src`.
    pub arch: String,
    /// What the image holds, such as `KDE`. This is often the variant's UID.
    pub subvariant: String,
    /// Whether the image boots.
    pub bootable: bool,
    /// The image's number in a set of discs, from 1.
    pub disc_number: u64,
    /// The number of discs in that set.
    pub disc_count: u64,
    /// When the file was written, in seconds since 1970.
    pub mtime: u64,
    /// The MD5 that is implanted in an ISO for the media check.
    pub implant_md5: Option<String>,
    /// The volume label of an ISO.
    pub volume_id: Option<String>,
    /// Whether the image holds several variants.
    pub unified: bool,
    /// The other variants of a unified image.
    pub additional_variants: Vec<String>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

/// What tells one image of a compose from the others. Python's productmd refuses two different
/// images that agree in all of this.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ImageIdentity<'a> {
    subvariant: &'a str,
    image_type: &'a str,
    format: &'a str,
    arch: &'a str,
    disc_number: u64,
    unified: bool,
    additional_variants: &'a [String],
}

impl Image {
    /// Describes a single disc that does not boot.
    pub fn new(
        location: Location,
        image_type: &str,
        format: &str,
        arch: &str,
        subvariant: &str,
    ) -> Self {
        Self {
            location,
            image_type: image_type.to_owned(),
            format: format.to_owned(),
            arch: arch.to_owned(),
            subvariant: subvariant.to_owned(),
            bootable: false,
            disc_number: 1,
            disc_count: 1,
            mtime: 0,
            implant_md5: None,
            volume_id: None,
            unified: false,
            additional_variants: Vec::new(),
            unknown: UnknownKeys::default(),
        }
    }

    pub(crate) fn identity(&self) -> ImageIdentity<'_> {
        ImageIdentity {
            subvariant: &self.subvariant,
            image_type: &self.image_type,
            format: &self.format,
            arch: &self.arch,
            disc_number: self.disc_number,
            unified: self.unified,
            additional_variants: &self.additional_variants,
        }
    }

    /// Returns the image's own file, which is its location or the only file of its bundle.
    pub(crate) fn file(&self) -> Cow<'_, Location> {
        match self.location.contents() {
            [only] => Cow::Owned(self.location.unbundled(only)),
            _ => Cow::Borrowed(&self.location),
        }
    }
}

impl Image {
    /// Fails if format 1.2 cannot hold this image.
    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        let file = self.file();
        if !file.contents().is_empty() {
            return Err(WriteError::AmbiguousBundle(file.local_path().clone()));
        }
        if file.size().is_none() || (file.checksum().is_none() && file.other_digests().is_empty()) {
            return Err(WriteError::UnmeasuredImage(file.local_path().clone()));
        }
        Ok(())
    }
}

impl FromJson for Image {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        // These are optional on other 1.2 entries.
        for key in ["size", "checksums"] {
            if !place.has_locations() && !fields.has_content(key) {
                place.report::<()>(format_args!("the key {key:?} is missing or empty"));
            }
        }
        let location = Location::from_measured_entry(&mut fields, "path");
        let image_type = fields.required_with("type", non_empty("a word"));
        let arch = fields.required_with("arch", non_empty("a word"));

        // The specification's example of an attachment has few keys, so the others have defaults.
        let format = fields.optional_with("format", non_empty("a word"));
        let subvariant = fields.optional("subvariant");
        let bootable = fields.optional("bootable");
        let disc_number = fields.optional("disc_number");
        let disc_count = fields.optional("disc_count");
        let mtime = fields.optional("mtime");
        let implant_md5 =
            fields.optional_with("implant_md5", matching("32 hex digits or null", is_md5));
        let volume_id = fields.optional_with("volume_id", non_empty("a label or null"));
        let unified = fields.defaulted("unified");
        let additional_variants = fields.defaulted("additional_variants");

        Some(Self {
            location: location?,
            image_type: image_type?,
            format: format.unwrap_or_else(|| "iso".to_owned()),
            arch: arch?,
            subvariant: subvariant.unwrap_or_default(),
            bootable: bootable.unwrap_or(false),
            disc_number: disc_number.unwrap_or(1),
            disc_count: disc_count.unwrap_or(1),
            mtime: mtime.unwrap_or(0),
            implant_md5,
            volume_id,
            unified,
            additional_variants,
            unknown: fields.finish(),
        })
    }
}

fn is_md5(text: &str) -> bool {
    text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

impl Images {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let mut images = Self::read_payload(payload, "images", |_, value, place| {
            Vec::from_json(value, place)
        })?;
        let format = payload.place.format;

        // Before 1.1 there are no subvariants, and later formats refuse two images that nothing
        // tells apart. Those get their variant as subvariant, or if that is not enough their name.
        if format <= FormatVersion::V1_0 {
            images.name_ambiguous(|variant, _| variant);
            images.name_ambiguous(|_, image| image.location.local_path().file_name());
        }

        if format <= FormatVersion::V1_1 {
            for by_arch in images.entries.values_mut() {
                spread_sources(by_arch);
            }
        }
        Some(images)
    }

    /// Sets the subvariant of each image that shares its identity with another file.
    fn name_ambiguous(&mut self, subvariant_for: for<'a> fn(&'a str, &'a Image) -> &'a str) {
        let mut paths_by_identity: HashMap<ImageIdentity<'_>, Vec<&str>> = HashMap::new();
        for (_, _, image) in self.iter() {
            let paths = paths_by_identity.entry(image.identity()).or_default();
            paths.push(image.location.path_text());
        }

        let mut ambiguous = Vec::new();
        for (_, _, image) in self.iter() {
            let paths = &paths_by_identity[&image.identity()];
            ambiguous.push(paths.iter().any(|path| *path != image.location.path_text()));
        }

        for ((variant, _, image), is_ambiguous) in self.iter_mut().zip(ambiguous) {
            if is_ambiguous {
                image.subvariant = subvariant_for(variant, image).to_owned();
            }
        }
    }
}

/// Before 1.2 source images are listed under `src`, and since then under every binary arch.
fn spread_sources(by_arch: &mut ByArch<Image>) {
    // With no other arch there is nowhere to move them.
    if by_arch.len() == 1 {
        return;
    }

    let sources = by_arch.remove("src").unwrap_or_default();
    for images in by_arch.values_mut() {
        images.extend(sources.iter().cloned());
        images.sort_by(|left, right| left.location.path_text().cmp(right.location.path_text()));
    }
}
