//! Describes, uploads and attaches one image file.

use std::path::{Path, PathBuf};

use artifact_transfer::{Expected, Source};
use artifact_types::RelativePath;
use oci_registry::{Blob, Descriptor, Manifest};
use productmd_model::{
    Document, DocumentKind, Image, Images, Input, Location, OutputVersion, Problem,
};

use crate::{Error, PublishedCompose, PushReport, artifact_type};

/// An image file, and what the compose is to say of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewImage {
    /// The file.
    pub file: PathBuf,
    /// The UID of one of the core's variants.
    pub variant: String,
    /// One of that variant's arches.
    pub arch: String,
    /// What it holds. The default is the variant.
    pub subvariant: Option<String>,
    /// Its format. The default is the end of the file's name, such as `qcow2` or `raw.xz`.
    pub format: Option<String>,
    /// Its type. The default is `dvd` for an ISO, and otherwise the format with `-` for `.`.
    pub image_type: Option<String>,
    /// Its place in a local compose. The default is `VARIANT/ARCH/images/NAME`.
    pub path: Option<RelativePath>,
    /// Where it is served. Without it, the file is uploaded to the compose's repository.
    pub url: Option<String>,
    /// Whether that URL is taken unread. An attachment cannot be taken back, so by default its bytes are compared.
    pub trusts_url: bool,
    /// When it was written, in seconds since 1970.
    pub mtime: u64,
}

impl NewImage {
    /// An image with the defaults.
    pub fn new(file: impl AsRef<Path>, variant: &str, arch: &str) -> Self {
        let (file, variant, arch) = (
            file.as_ref().to_owned(),
            variant.to_owned(),
            arch.to_owned(),
        );
        let (subvariant, format, image_type, path, url, trusts_url, mtime) = Default::default();
        Self {
            file,
            variant,
            arch,
            subvariant,
            format,
            image_type,
            path,
            url,
            trusts_url,
            mtime,
        }
    }

    fn problem(&self, cause: impl std::fmt::Display) -> Problem {
        Problem::new(cause).in_file(self.file.display().to_string())
    }

    fn describe(&self, location: Location) -> Result<Image, Problem> {
        let unknown = || self.problem("its name does not tell its format; give --image-format");
        let format = self
            .format
            .as_deref()
            .or_else(|| format_of(self.file.file_name()?.to_str()?))
            .ok_or_else(unknown)?;
        let usual_type = if format == "iso" {
            "dvd".to_owned()
        } else {
            format.replace('.', "-")
        };
        let (image_type, subvariant) = (
            self.image_type.as_ref(),
            self.subvariant.as_ref().unwrap_or(&self.variant),
        );
        let mut image = Image::new(
            location,
            image_type.unwrap_or(&usual_type),
            format,
            &self.arch,
            subvariant,
        );
        image.mtime = self.mtime;
        Ok(image)
    }
}

fn format_of(name: &str) -> Option<&str> {
    let stem = [".gz", ".xz", ".zst"]
        .iter()
        .find_map(|suffix| name.strip_suffix(suffix))
        .unwrap_or(name);
    Some(&name[stem.rfind('.')? + 1..])
        .filter(|format| format.starts_with(|c: char| c.is_ascii_alphabetic()))
}

impl PublishedCompose {
    /// Attaches the metadata of an image file, after the file itself unless it has a URL. The core must be of format 2.0.
    ///
    /// Nothing is uploaded unless the image fits, as for [`attach`](Self::attach).
    pub fn attach_image(&self, new: &NewImage) -> Result<PushReport, Error> {
        let (source, name) = (
            Source::path(&new.file),
            new.file.file_name().unwrap_or_default().to_string_lossy(),
        );
        let usual_path = || format!("{}/{}/images/{name}", new.variant, new.arch).parse();
        let path = new
            .path
            .clone()
            .map_or_else(usual_path, Ok)
            .map_err(|error| new.problem(error))?;
        let measured = self.client().measure(&source, &Expected::default())?;
        if measured.size == 0 {
            return Err(new.problem("it is empty").into());
        }
        let layer = Descriptor::file(
            path.file_name(),
            "application/octet-stream",
            measured.checksum.clone(),
            measured.size,
        );
        let manifest = Manifest::artifact(artifact_type::IMAGE, vec![layer.clone()]).seal();
        let url = new
            .url
            .clone()
            .unwrap_or_else(|| self.reference.sibling(manifest.digest()).to_string());
        let location = Location::new(path)
            .with_url(&url)
            .map_err(|error| new.problem(error))?;

        let info = self
            .read_core(|kind| kind == DocumentKind::ComposeInfo)?
            .0
            .info;
        let mut images = Images::new(
            info.ok_or_else(|| Error::NotACompose(self.reference.to_string()))?
                .compose,
        );
        let image = new.describe(
            location
                .with_size(measured.size)
                .with_checksum(measured.checksum),
        )?;
        images.add(&new.variant, &new.arch, image);
        let text = images
            .to_json(OutputVersion::V2_0)
            .map_err(|error| new.problem(error))?;

        let input = Input::from_bytes(format!("the metadata of {name}"), text.as_bytes());
        self.attach_after(
            &format!("{name}.json"),
            &input,
            Source::bytes(input.name(), text),
            |repository| {
                if let Some(url) = &new.url {
                    if !new.trusts_url && url.starts_with("http") {
                        self.client()
                            .measure(&Source::url(url), &layer.expected())?;
                    }
                    return Ok(Default::default());
                }
                let pushed =
                    repository.push_blobs(&[Blob::new(layer, source), Blob::empty()], 1)?;
                repository.push_protected(&manifest)?;
                Ok(pushed)
            },
        )
    }
}

#[test]
fn the_name_tells_the_format() {
    let formats = ["a-1.0.x86_64.qcow2", "a.raw.xz", "disk", "a-1.0"].map(format_of);
    assert_eq!(formats, [Some("qcow2"), Some("raw.xz"), None, None]);
}
