//! Keeps a URL from being taken for a path.

use std::{
    ffi::OsStr,
    path::{Path, PathBuf},
};

use artifact_types::url_scheme;
use clap::{Arg, Command, builder::TypedValueParser, error::ErrorKind};

/// Reads an argument that names a file or folder on this machine, and refuses a URL.
///
/// Without it, `--output s3://bucket` would make a folder named `s3:`. Use it as
/// `#[arg(value_parser = cli_support::local_path())]`.
pub fn local_path() -> impl TypedValueParser<Value = PathBuf> {
    LocalPathParser
}

/// A plain function would not do: clap would print the refused value, with any password in it.
#[derive(Clone)]
struct LocalPathParser;

impl TypedValueParser for LocalPathParser {
    type Value = PathBuf;

    fn parse_ref(
        &self,
        command: &Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<PathBuf, clap::Error> {
        let path = clap::builder::PathBufValueParser::new().parse_ref(command, argument, value)?;

        if let Err(cause) = refuse_url(&path) {
            let message = match argument {
                Some(argument) => format!("invalid value for '{argument}': {cause}"),
                None => cause,
            };
            return Err(command.clone().error(ErrorKind::ValueValidation, message));
        }
        Ok(path)
    }
}

/// Fails with the reason if `path` is spelled as a URL.
pub(crate) fn refuse_url(path: &Path) -> Result<(), String> {
    match url_scheme(&path.to_string_lossy()) {
        Some(scheme) if scheme.eq_ignore_ascii_case("s3") => Err(format!(
            "found a URL ({scheme}://…), expected a path on this machine; write to a folder, and \
             send that to the bucket with `artifact-tree push`"
        )),
        Some(scheme) => Err(format!(
            "found a URL ({scheme}://…), expected a path on this machine"
        )),
        None => Ok(()),
    }
}
