use std::{fmt, io, path::Path};

use artifact_types::RelativePath;
use config_input::{Input, Problem, Problems};

use crate::{FormatVersion, OutputVersion, json::Parsed};

/// The kinds of JSON file in a compose's `metadata` folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum DocumentKind {
    /// `rpms.json`
    Rpms,
    /// `images.json`
    Images,
    /// `extra_files.json`
    ExtraFiles,
    /// `modules.json`
    Modules,
    /// `composeinfo.json`
    ComposeInfo,
}

impl DocumentKind {
    /// Every kind, in the order to write them: `composeinfo.json` marks a compose as complete, so it is last.
    pub const ALL: &[Self] = &[
        Self::Rpms,
        Self::Images,
        Self::ExtraFiles,
        Self::Modules,
        Self::ComposeInfo,
    ];

    /// The name that the file is written under.
    pub fn file_name(self) -> &'static str {
        self.file_names()[0]
    }

    /// The names that the file is looked for under, today's first.
    pub fn file_names(self) -> &'static [&'static str] {
        match self {
            Self::Rpms => &["rpms.json", "rpm-manifest.json"],
            Self::Images => &["images.json", "image-manifest.json"],
            Self::ExtraFiles => &["extra_files.json"],
            Self::Modules => &["modules.json"],
            Self::ComposeInfo => &["composeinfo.json"],
        }
    }

    pub(crate) fn header_type(self) -> &'static str {
        match self {
            Self::Rpms => "productmd.rpms",
            Self::Images => "productmd.images",
            Self::ExtraFiles => "productmd.extra_files",
            Self::Modules => "productmd.modules",
            Self::ComposeInfo => "productmd.composeinfo",
        }
    }

    pub(crate) fn payload_key(self) -> &'static str {
        match self {
            Self::ComposeInfo => "variants",
            _ => self.file_name().trim_end_matches(".json"),
        }
    }
}

impl fmt::Display for DocumentKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.file_name())
    }
}

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// Format 1.2 demands a size and a checksum for every image.
    #[error("the image {0} has no size or no checksum, and format 1.2 needs both")]
    UnmeasuredImage(RelativePath),
    /// Format 1.2 has one path for an entry, and this one is a bundle of several files.
    #[error(
        "the location {0} is a bundle that does not single out one file, and format 1.2 needs one path"
    )]
    AmbiguousBundle(RelativePath),
    /// The compose holds no file of this kind.
    #[error("the compose has no {0}")]
    Absent(DocumentKind),
    /// The writer failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// One JSON file of a compose. Only this crate implements it.
pub trait Document: sealed::Layout {
    /// Which file this is.
    const KIND: DocumentKind;

    /// Reads any format from 0.3 to 2.0, and reports every problem of the file.
    fn read(input: &Input) -> Result<Self, Problems> {
        let parsed = Parsed::read(input)?;
        let found = parsed.kind();
        Self::from_parsed(parsed).ok_or_else(|| {
            let message = format!(
                "found the content of {found}, expected that of {}",
                Self::KIND
            );
            Problem::new(message).in_file(input.name()).into()
        })
    }

    /// Reads the file at `path`.
    fn open(path: impl AsRef<Path>) -> Result<Self, Problems> {
        Self::read(&Input::open(path)?)
    }

    /// The format that it was read from; 2.0 if it was built in code.
    fn format(&self) -> FormatVersion {
        self.envelope().format
    }

    /// Writes it as Python's productmd does. Nothing is written if the format cannot hold it.
    fn write(&self, version: OutputVersion, writer: impl io::Write) -> Result<(), WriteError> {
        Ok(self
            .envelope()
            .wrap(Self::KIND, version, self.payload(version)?)
            .write(writer)?)
    }

    /// The text that [`write`](Self::write) writes.
    fn to_json(&self, version: OutputVersion) -> Result<String, WriteError> {
        let mut bytes = Vec::new();
        self.write(version, &mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

pub(crate) mod sealed {
    use crate::{
        OutputVersion, WriteError,
        json::{Envelope, Object, Parsed},
    };

    pub trait Layout: Sized {
        fn from_parsed(parsed: Parsed) -> Option<Self>;
        fn envelope(&self) -> &Envelope;
        fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError>;
    }
}
