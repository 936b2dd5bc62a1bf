//! Describes, uploads and attaches one image file.

use std::path::{Path, PathBuf};

use artifact_transfer::{Expected, Measured, Source};
use artifact_types::RelativePath;
use oci_registry::{Blob, Descriptor, Manifest};
use productmd_model::{
    Document, DocumentKind, Image, Images, Input, Location, OutputVersion, Problem,
};

use crate::{Error, PublishedCompose, PushReport, artifact_type, attach::Upload};

/// An image file, and what the compose is to say of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewImage {
    /// The image file on disk.
    pub file: PathBuf,
    /// The UID of one of the core's variants.
    pub variant: String,
    /// One of that variant's arches.
    pub arch: String,
    /// What the image holds, which tells it from others of its type. The default is the variant.
    pub subvariant: Option<String>,
    /// The format. The default is the end of the file's name, such as `qcow2` or `raw.xz`.
    pub format: Option<String>,
    /// The type. The default is `dvd` for an ISO, and otherwise the format with `-` for `.`.
    pub image_type: Option<String>,
    /// The image's path in a local compose. The default is `VARIANT/ARCH/images/NAME`.
    pub path: Option<RelativePath>,
    /// Where it is served. Without it, the file is uploaded to the compose's repository.
    pub url: Option<String>,
    /// Whether the URL is accepted without being read. Readers may act on an attachment at once, so
    /// by default its bytes are compared with the file's.
    pub trusts_url: bool,
    /// When it was written, in seconds since 1970.
    pub mtime: u64,
}

impl NewImage {
    /// Describes `file` as an image of `variant` and `arch`, with defaults for everything else.
    pub fn new(file: impl AsRef<Path>, variant: &str, arch: &str) -> Self {
        Self {
            file: file.as_ref().to_owned(),
            variant: variant.to_owned(),
            arch: arch.to_owned(),
            subvariant: None,
            format: None,
            image_type: None,
            path: None,
            url: None,
            trusts_url: false,
            mtime: 0,
        }
    }

    /// Says what the image holds, such as `Cloud`.
    #[must_use]
    pub fn with_subvariant(mut self, subvariant: impl Into<String>) -> Self {
        self.subvariant = Some(subvariant.into());
        self
    }

    /// Sets the format, such as `qcow2`.
    #[must_use]
    pub fn with_format(mut self, format: impl Into<String>) -> Self {
        self.format = Some(format.into());
        self
    }

    /// Sets the type, such as `dvd`.
    #[must_use]
    pub fn with_image_type(mut self, image_type: impl Into<String>) -> Self {
        self.image_type = Some(image_type.into());
        self
    }

    /// Sets the image's path in a local compose.
    #[must_use]
    pub fn with_path(mut self, path: RelativePath) -> Self {
        self.path = Some(path);
        self
    }

    /// Says where the image is served, as text or as a `Url`, so that it is not uploaded.
    #[must_use]
    pub fn with_url(mut self, url: impl Into<String>) -> Self {
        self.url = Some(url.into());
        self
    }

    /// Sets whether the URL is accepted without being read.
    #[must_use]
    pub fn with_trusts_url(mut self, trusts_url: bool) -> Self {
        self.trusts_url = trusts_url;
        self
    }

    /// Sets when the image was written, in seconds since 1970.
    #[must_use]
    pub fn with_mtime(mut self, mtime: u64) -> Self {
        self.mtime = mtime;
        self
    }

    fn file_name(&self) -> String {
        let name = self.file.file_name().unwrap_or_default();
        name.to_string_lossy().into_owned()
    }

    fn local_path(&self) -> Result<RelativePath, Problem> {
        if let Some(path) = &self.path {
            return Ok(path.clone());
        }

        let default = format!("{}/{}/images/{}", self.variant, self.arch, self.file_name());
        default.parse().map_err(|error| self.problem(error))
    }

    fn problem(&self, cause: impl std::fmt::Display) -> Problem {
        Problem::new(cause).in_file(self.file.display().to_string())
    }

    fn describe(&self, location: Location) -> Result<Image, Problem> {
        let file_name = self.file_name();
        let Some(format) = self.format.as_deref().or_else(|| format_of(&file_name)) else {
            return Err(self.problem("its name does not tell its format; give --image-format"));
        };

        let image_type = match &self.image_type {
            Some(image_type) => image_type.clone(),
            None if format == "iso" => "dvd".to_owned(),
            None => format.replace('.', "-"),
        };
        let subvariant = self.subvariant.as_ref().unwrap_or(&self.variant);

        let mut image = Image::new(location, &image_type, format, &self.arch, subvariant);
        image.mtime = self.mtime;
        Ok(image)
    }
}

/// Returns the last extension of `name`, with that of its compression if it has one.
fn format_of(name: &str) -> Option<&str> {
    let uncompressed = [".gz", ".xz", ".zst"]
        .iter()
        .find_map(|suffix| name.strip_suffix(suffix))
        .unwrap_or(name);
    let last_dot = uncompressed.rfind('.')?;
    let format = &name[last_dot + 1..];

    // In `disk-1.0`, the dot is part of a version.
    if !format.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return None;
    }
    Some(format)
}

impl PublishedCompose {
    /// Uploads an image file, unless it has a URL, and then attaches its metadata. The core must be
    /// of format 2.0.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Invalid`] if the image is empty, has no known format or does not fit the
    /// compose; nothing is uploaded then. Gives [`Error::Registry`] if the file cannot be read, if its
    /// URL serves other bytes, or if the upload fails.
    pub fn attach_image(&self, new: &NewImage) -> Result<PushReport, Error> {
        let path = new.local_path()?;
        let source = Source::path(&new.file);
        let measured = self.client().measure(&source, &Expected::default())?;
        if measured.size == 0 {
            return Err(new.problem("it is empty").into());
        }

        // The manifest's digest is known before the upload, so the metadata can be checked first.
        let layer = Descriptor::file(
            path.file_name(),
            "application/octet-stream",
            measured.checksum.clone(),
            measured.size,
        );
        // As a referrer of the core, the image goes wherever the compose is copied.
        let manifest = Manifest::artifact(artifact_type::IMAGE, vec![layer.clone()])
            .about(&self.manifest)
            .seal();
        let url = match &new.url {
            Some(url) => url.clone(),
            None => self.reference.sibling(manifest.digest()).to_string(),
        };

        let metadata = self.image_metadata(new, path, &url, measured)?;
        let name = new.file_name();
        let input = Input::from_bytes(format!("the metadata of {name}"), metadata.as_bytes());
        let checked = self.check_attachment(
            &format!("{name}.json"),
            &input,
            Source::bytes(input.name(), metadata),
        )?;

        if new.url.is_none() {
            let file = Blob::new(layer, source);
            return self.push_attachment(checked, Some(Upload { manifest, file }));
        }

        if !new.trusts_url && url.starts_with("http") {
            self.client()
                .measure(&Source::url(&url), &layer.expected())?;
        }
        self.push_attachment(checked, None)
    }

    /// Writes an `images.json` that holds this one image.
    fn image_metadata(
        &self,
        new: &NewImage,
        path: RelativePath,
        url: &str,
        measured: Measured,
    ) -> Result<String, Error> {
        let location = Location::new(path)
            .with_url(url)
            .map_err(|error| new.problem(error))?
            .with_size(measured.size)
            .with_checksum(measured.checksum);

        let core = self.read_core(|kind| kind == DocumentKind::ComposeInfo)?;
        let Some(info) = core.compose.info else {
            return Err(Error::NotACompose(self.reference.to_string()));
        };

        let mut images = Images::new(info.compose);
        images.add(&new.variant, &new.arch, new.describe(location)?);
        images
            .to_json(OutputVersion::V2_0)
            .map_err(|error| new.problem(error).into())
    }
}

#[test]
fn the_name_tells_the_format() {
    let formats = ["a-1.0.x86_64.qcow2", "a.raw.xz", "disk", "a-1.0"].map(format_of);
    assert_eq!(formats, [Some("qcow2"), Some("raw.xz"), None, None]);
}
