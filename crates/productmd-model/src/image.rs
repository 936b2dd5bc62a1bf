use std::{borrow::Cow, collections::HashMap};

use serde_json::Value;

use crate::{
    FormatVersion, Images, Location, OutputVersion, UnknownKeys, WriteError,
    json::{Fields, FromJson, Json, Object, Place, list, matching},
};

/// An ISO, disk or container image.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Image {
    /// Where it is, with its size and checksums.
    pub location: Location,
    /// What it is for, such as `dvd` or `qcow2`. New words appear often, so any is taken.
    pub image_type: String,
    /// The file format, such as `iso` or `raw.xz`.
    pub format: String,
    /// The arch of its content, or `src`.
    pub arch: String,
    /// What it holds, such as `KDE`; often the variant's UID.
    pub subvariant: String,
    /// Whether it boots.
    pub bootable: bool,
    /// Its place in a set of discs, from 1.
    pub disc_number: u64,
    /// The size of that set.
    pub disc_count: u64,
    /// When it was written, in seconds since 1970.
    pub mtime: u64,
    /// The MD5 that is implanted in an ISO for the media check.
    pub implant_md5: Option<String>,
    /// The volume label of an ISO.
    pub volume_id: Option<String>,
    /// Whether it holds several variants.
    pub unified: bool,
    /// The other variants of a unified image.
    pub additional_variants: Vec<String>,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

/// What tells one image of a compose from the others.
pub(crate) type Identity<'a> = (&'a str, &'a str, &'a str, &'a str, u64, bool, &'a [String]);

impl Image {
    /// A single disc that does not boot.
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

    pub(crate) fn identity(&self) -> Identity<'_> {
        let Self {
            subvariant,
            image_type,
            format,
            arch,
            ..
        } = self;
        (
            subvariant,
            image_type,
            format,
            arch,
            self.disc_number,
            self.unified,
            &self.additional_variants,
        )
    }

    /// The image's own file: its location, or the one file of its bundle.
    pub(crate) fn file(&self) -> Cow<'_, Location> {
        match self.location.contents() {
            [only] => Cow::Owned(self.location.unbundled(only)),
            _ => Cow::Borrowed(&self.location),
        }
    }

    pub(crate) fn check_fits_v1(&self) -> Result<(), WriteError> {
        let file = self.file();
        if !file.contents().is_empty() {
            Err(WriteError::AmbiguousBundle(file.local_path().clone()))
        } else if file.size().is_none() || file.checksums_json().is_empty() {
            Err(WriteError::UnmeasuredImage(file.local_path().clone()))
        } else {
            Ok(())
        }
    }

    pub(crate) fn list_to_json(images: &[Self], version: OutputVersion) -> Json<'_> {
        images.iter().map(|image| image.to_json(version)).collect()
    }

    fn to_json(&self, version: OutputVersion) -> Object<'_> {
        let entry = match (version, self.location.contents()) {
            (OutputVersion::V1_2, [only]) => self.location.bundled_entry_json("path", only),
            (OutputVersion::V1_2, _) => self.location.measured_entry_json("path"),
            (OutputVersion::V2_0, _) => Object::new().set("location", self.location.to_json()),
        };
        entry
            .set("arch", &self.arch)
            .set("bootable", self.bootable)
            .set("disc_count", self.disc_count)
            .set("disc_number", self.disc_number)
            .set("format", &self.format)
            .set("implant_md5", self.implant_md5.as_ref())
            .set("mtime", self.mtime)
            .set("subvariant", &self.subvariant)
            .set("type", &self.image_type)
            .set("volume_id", self.volume_id.as_ref())
            .set_if(self.unified, "unified", true)
            .set_if(
                self.unified || !self.additional_variants.is_empty(),
                "additional_variants",
                &self.additional_variants,
            )
            .keeping(&self.unknown)
    }
}

impl FromJson for Image {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let word = || matching("a word", |text| !text.is_empty());
        if !place.has_locations() {
            for key in ["size", "checksums"]
                .into_iter()
                .filter(|key| !fields.has_content(key))
            {
                place.report::<()>(format_args!("the key {key:?} is missing or empty"));
            }
        }
        let location = Location::from_measured_entry(&mut fields, "path");
        let (image_type, arch) = (
            fields.required_with("type", word()),
            fields.required_with("arch", word()),
        );
        let is_md5 =
            |text: &str| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let format = fields
            .optional_with("format", word())
            .unwrap_or_else(|| "iso".to_owned());
        let (subvariant, bootable) = (fields.optional("subvariant"), fields.optional("bootable"));
        let (disc_number, disc_count) = (
            fields.optional("disc_number"),
            fields.optional("disc_count"),
        );
        let mtime = fields.optional("mtime");
        let implant_md5 =
            fields.optional_with("implant_md5", matching("32 hex digits or null", is_md5));
        let volume_id = fields.optional_with(
            "volume_id",
            matching("a label or null", |text| !text.is_empty()),
        );
        let (unified, additional_variants) = (
            fields.defaulted("unified"),
            fields.defaulted("additional_variants"),
        );
        Some(Self {
            location: location?,
            image_type: image_type?,
            format,
            arch: arch?,
            subvariant: subvariant.unwrap_or_default(),
            bootable: bootable.unwrap_or_default(),
            disc_number: disc_number.unwrap_or(1),
            disc_count: disc_count.unwrap_or(1),
            mtime: mtime.unwrap_or_default(),
            implant_md5,
            volume_id,
            unified,
            additional_variants,
            unknown: fields.finish(),
        })
    }
}

impl Images {
    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let mut images = Self::from_arches(payload, "images", |_, value, place| {
            list(value, place, Image::from_json)
        })?;
        if payload.place.format <= FormatVersion::V1_0 {
            images.name_subvariants();
        }
        if payload.place.format <= FormatVersion::V1_1 {
            images.spread_sources();
        }
        Some(images)
    }

    /// Before 1.1 there are no subvariants, and later formats refuse two images that nothing tells apart. Those get
    /// their variant as subvariant, or else their file name.
    fn name_subvariants(&mut self) {
        let names: [fn(&str, &Image) -> String; 2] = [
            |variant, _| variant.to_owned(),
            |_, image| image.location.local_path().file_name().to_owned(),
        ];
        for name in names {
            let mut paths: HashMap<Identity<'_>, Vec<&str>> = HashMap::new();
            for (_, _, image) in self.iter() {
                paths
                    .entry(image.identity())
                    .or_default()
                    .push(image.location.path_text());
            }
            let is_alike = |image: &Image| {
                paths[&image.identity()]
                    .iter()
                    .any(|path| *path != image.location.path_text())
            };
            let alike: Vec<bool> = self.iter().map(|(_, _, image)| is_alike(image)).collect();
            for ((variant, _, image), _) in
                self.iter_mut().zip(alike).filter(|(_, is_alike)| *is_alike)
            {
                image.subvariant = name(variant, image);
            }
        }
    }

    /// Before 1.2, source images are listed under `src`; since then under every binary arch.
    fn spread_sources(&mut self) {
        for arches in self.entries.values_mut().filter(|arches| arches.len() > 1) {
            let sources = arches.remove("src").unwrap_or_default();
            for images in arches.values_mut() {
                images.extend(sources.iter().cloned());
                images.sort_by(|left, right| {
                    left.location.path_text().cmp(right.location.path_text())
                });
            }
        }
    }
}
