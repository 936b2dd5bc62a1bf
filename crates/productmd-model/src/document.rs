//! The [`Document`] trait, through which each of the five JSON files is read and written.

use std::{io, path::Path};

use config_input::{Input, Problem, Problems};

use self::sealed::Layout;
use crate::{
    compose_info::ComposeInfo,
    document_kind::DocumentKind,
    extra_file::ExtraFiles,
    image::Images,
    json::{Envelope, Json, Object},
    manifest,
    module::Modules,
    parsed::Parsed,
    rpm::Rpms,
    version::{FormatVersion, OutputVersion},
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
        Ok(to_tree(self, version)?.write(writer)?)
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

pub(crate) fn to_tree<T: Document>(
    document: &T,
    version: OutputVersion,
) -> Result<Json<'_>, WriteError> {
    let payload = document.payload(version)?;
    Ok(document.envelope().wrap(T::KIND, version, payload))
}

mod sealed {
    use crate::{
        json::{Envelope, Object},
        parsed::Parsed,
        version::OutputVersion,
        write_error::WriteError,
    };

    /// What differs between the files. Other crates cannot name this trait, so they cannot
    /// implement `Document`.
    pub trait Layout: Sized {
        /// Returns `None` if `parsed` is of another kind.
        fn from_parsed(parsed: Parsed) -> Option<Self>;

        fn envelope(&self) -> &Envelope;

        fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError>;
    }
}

impl Document for ComposeInfo {
    const KIND: DocumentKind = DocumentKind::ComposeInfo;
}

impl Layout for ComposeInfo {
    fn from_parsed(parsed: Parsed) -> Option<Self> {
        match parsed {
            Parsed::Info(info) => Some(*info),
            _ => None,
        }
    }

    fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError> {
        Ok(self.to_payload(version))
    }
}

/// Implements both traits for a list whose type, kind and `Parsed` variant are all called `$name`.
macro_rules! manifest_document {
    ($name:ident) => {
        impl Document for $name {
            const KIND: DocumentKind = DocumentKind::$name;
        }

        impl Layout for $name {
            fn from_parsed(parsed: Parsed) -> Option<Self> {
                match parsed {
                    Parsed::$name(manifest) => Some(manifest),
                    _ => None,
                }
            }

            fn envelope(&self) -> &Envelope {
                &self.envelope
            }

            fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError> {
                manifest::to_payload(self, Self::KIND, version)
            }
        }
    };
}

manifest_document!(Rpms);
manifest_document!(Images);
manifest_document!(ExtraFiles);
manifest_document!(Modules);
