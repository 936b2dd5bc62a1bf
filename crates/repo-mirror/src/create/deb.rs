//! The `Packages` and `Release` of a folder of debs.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
    ops::ControlFlow,
    path::Path,
};

use apt_format::{Release, check_deb_is_whole, index_stanzas, read_control, read_data};
use artifact_transfer::{Client, Expected, Measured, Source};
use artifact_types::RelativePath;
use config_input::Input;
use rayon::prelude::*;

use crate::{
    Error, Stamp,
    error::Within,
    output::{Layout, SuiteWriter},
};

/// The fields that describe the file. A package must not be able to say which file it is.
const FILE_FIELDS: [&str; 6] = ["Filename", "Size", "MD5sum", "SHA1", "SHA256", "SHA512"];
const MAX_UNPACKED_SIZE: u64 = 64 << 30;

pub(super) fn index(
    folder: &Path,
    paths: &[RelativePath],
    stamp: &Stamp,
    client: &Client,
    layout: &mut Layout,
) -> Result<(), Error> {
    let will_sign = stamp.key.is_some();
    let mut text = String::new();
    let described: Vec<_> = paths
        .par_iter()
        .map(|path| describe(folder, path, will_sign, client))
        .collect();
    for (path, package) in paths.iter().zip(described) {
        let package = package?;
        text.push_str(&package.stanza);
        layout.list(path.clone(), package.measured);
    }

    let mut writer = SuiteWriter::new(
        &RelativePath::root(),
        labelled_release(folder),
        stamp,
        layout,
    );
    writer.add_index(&"Packages".parse().within("Packages")?, text)?;
    writer.finish()
}

/// One package as its index and the record list it.
struct Described {
    stanza: String,
    measured: Measured,
}

fn describe(
    folder: &Path,
    path: &RelativePath,
    will_sign: bool,
    client: &Client,
) -> Result<Described, Error> {
    client.check_cancelled()?;

    let file = path.under(folder);
    let control = read_checked_control(&file, will_sign).within(file.display())?;
    let stanza = match index_stanzas(&control).next() {
        Some(stanza) if stanza.get("Package").is_some() && stanza.get("Version").is_some() => {
            stanza
        }
        _ => {
            return Err(Error::invalid(
                file.display(),
                "its control file has no Package or Version",
            ));
        }
    };

    // A line of one space would end the stanza for stricter readers than apt.
    let fields = stanza.without(&FILE_FIELDS).replace("\n \n", "\n .\n");

    let measured = client.measure(&Source::path(&file), &Expected::default())?;
    let stanza = format!(
        "{fields}Filename: {path}\nSize: {}\nSHA256: {}\n\n",
        measured.size,
        measured.checksum.hex()
    );
    Ok(Described { stanza, measured })
}

/// Reads the control file of a package that is whole, and that unpacks if it will be signed.
fn read_checked_control(
    path: &Path,
    will_sign: bool,
) -> Result<String, Box<dyn std::error::Error>> {
    let mut package = BufReader::new(File::open(path)?);
    let control = read_control(&mut package)?;

    package.rewind()?;
    check_deb_is_whole(&mut package)?;

    if will_sign {
        package.rewind()?;
        read_data(&mut package, unpack_to_nowhere)?;
    }
    Ok(control)
}

/// A deb has no digest of itself. What shows damage is the checksum in each tar header, and that of
/// the compression, which is compared only at the very end of the stream.
fn unpack_to_nowhere(data: &mut dyn Read) -> io::Result<()> {
    config_input::walk_tar(&mut *data, MAX_UNPACKED_SIZE, |_| {
        Ok(ControlFlow::<()>::Continue(()))
    })?;
    io::copy(&mut data.take(MAX_UNPACKED_SIZE), &mut io::sink())?;
    Ok(())
}

/// Pins go by the label. It is the folder's name at first and then stays, since apt refuses a
/// change of it.
fn labelled_release(folder: &Path) -> Release {
    let mut release = Release::default();

    if let Ok(text) = Input::open(folder.join("Release")).and_then(|input| input.text())
        && let Ok(earlier) = Release::parse(&text)
    {
        release.fields = earlier.fields;
        release
            .fields
            .retain(|(name, _)| name == "Origin" || name == "Label");
    } else if let Ok(path) = folder.canonicalize()
        && let Some(name) = path.file_name()
    {
        // A line break in the name would add a field.
        release.set(
            "Label",
            &name.to_string_lossy().replace(char::is_control, " "),
        );
    }
    release
}
