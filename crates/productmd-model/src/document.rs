//! The [`Document`] trait, through which each of the five JSON files is read and written.

use std::{io, path::Path};

use config_input::{Input, Problem, Problems};
use serde::{Serialize, Serializer};

use self::sealed::Layout;
use crate::{
    compose_info::ComposeInfo,
    document_kind::DocumentKind,
    extra_file::ExtraFiles,
    image::Images,
    json::{Envelope, write_like_python},
    module::Modules,
    parsed::Parsed,
    rpm::Rpms,
    version::{FormatVersion, OutputVersion},
    wire::{files, v1, v2},
    write_error::WriteError,
};

/// One JSON file of a compose. Only this crate implements the trait.
pub trait Document: Layout {
    /// Which file this is.
    const KIND: DocumentKind;

    /// Reads a file in any format from 0.3 to 2.0.
    ///
    /// # Errors
    ///
    /// Reports every problem of the file with its line, or that it is of another kind.
    fn read(input: &Input) -> Result<Self, Problems> {
        let parsed = Parsed::read(input)?;
        from_parsed(parsed).map_err(|problem| problem.in_file(input.name()).into())
    }

    /// Reads the file at `path`.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be opened, and otherwise as [`read`](Self::read) does.
    fn open(path: impl AsRef<Path>) -> Result<Self, Problems> {
        Self::read(&Input::open(path)?)
    }

    /// Returns the format that the document was read from, or 2.0 if it was built in code.
    fn format(&self) -> FormatVersion {
        self.envelope().format
    }

    /// Writes the document byte for byte as Python's productmd does.
    ///
    /// # Errors
    ///
    /// Gives [`WriteError::Io`] if `writer` fails. If the format cannot hold an entry, it gives
    /// another variant before anything is written.
    fn write(&self, version: OutputVersion, writer: impl io::Write) -> Result<(), WriteError> {
        // The writer streams, so whatever can fail is checked before it starts.
        if version == OutputVersion::V1_2 {
            self.check_fits_v1()?;
        }
        Ok(write_like_python(&InFormat(self, version), writer)?)
    }

    /// Returns the text that [`write`](Self::write) writes.
    ///
    /// # Errors
    ///
    /// Fails if the format cannot hold an entry.
    fn to_json(&self, version: OutputVersion) -> Result<String, WriteError> {
        let mut bytes = Vec::new();
        self.write(version, &mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

pub(crate) fn from_parsed<T: Document>(parsed: Parsed) -> Result<T, Problem> {
    let found = parsed.kind();
    let expected = T::KIND;

    T::from_parsed(parsed).ok_or_else(|| {
        Problem::new(format!(
            "found the content of {found}, expected that of {expected}"
        ))
    })
}

/// Serializes a document as a file of this format.
pub(crate) struct InFormat<'a, T>(pub(crate) &'a T, pub(crate) OutputVersion);

impl<T: Document> Serialize for InFormat<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize_as(self.1, serializer)
    }
}

mod sealed {
    use serde::Serializer;

    use crate::{json::Envelope, parsed::Parsed, version::OutputVersion, write_error::WriteError};

    /// What differs between the files. Other crates cannot name this trait, so they cannot
    /// implement `Document`.
    pub trait Layout: Sized {
        /// Returns `None` if `parsed` is of another kind.
        fn from_parsed(parsed: Parsed) -> Option<Self>;

        fn envelope(&self) -> &Envelope;

        /// Fails if format 1.2 cannot hold an entry.
        fn check_fits_v1(&self) -> Result<(), WriteError>;

        fn serialize_as<S: Serializer>(
            &self,
            version: OutputVersion,
            serializer: S,
        ) -> Result<S::Ok, S::Error>;
    }
}

/// Implements both traits for the type `$name`, which `$parsed` matches and which
/// `files::$to_file` lays out. `$check` says whether format 1.2 can hold it.
macro_rules! document {
    ($name:ident, $parsed:pat => $content:expr, $to_file:ident, $check:expr) => {
        impl Document for $name {
            const KIND: DocumentKind = DocumentKind::$name;
        }

        impl Layout for $name {
            fn from_parsed(parsed: Parsed) -> Option<Self> {
                match parsed {
                    $parsed => Some($content),
                    _ => None,
                }
            }

            fn envelope(&self) -> &Envelope {
                &self.envelope
            }

            fn check_fits_v1(&self) -> Result<(), WriteError> {
                $check(self)
            }

            fn serialize_as<S: Serializer>(
                &self,
                version: OutputVersion,
                serializer: S,
            ) -> Result<S::Ok, S::Error> {
                match version {
                    OutputVersion::V1_2 => {
                        files::$to_file::<v1::Version>(self).serialize(serializer)
                    }
                    OutputVersion::V2_0 => {
                        files::$to_file::<v2::Version>(self).serialize(serializer)
                    }
                }
            }
        }
    };
}

document!(ComposeInfo, Parsed::Info(info) => *info, compose_info, always_fits);
document!(Rpms, Parsed::Rpms(list) => list, rpms, rpms_fit);
document!(Images, Parsed::Images(list) => list, images, images_fit);
document!(ExtraFiles, Parsed::ExtraFiles(list) => list, extra_files, always_fits);
document!(Modules, Parsed::Modules(list) => list, modules, always_fits);

fn always_fits<T>(_: &T) -> Result<(), WriteError> {
    Ok(())
}

fn rpms_fit(rpms: &Rpms) -> Result<(), WriteError> {
    for (_, _, rpm) in rpms.iter() {
        rpm.check_fits_v1()?;
    }
    Ok(())
}

fn images_fit(images: &Images) -> Result<(), WriteError> {
    for (_, _, image) in images.iter() {
        image.check_fits_v1()?;
    }
    Ok(())
}
