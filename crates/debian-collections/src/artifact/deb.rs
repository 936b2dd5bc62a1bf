//! Reads a binary package: a `.deb`, `.udeb` or `.ddeb`.

use std::{
    fs::File,
    io::{BufReader, Seek},
};

use apt_format::Stanza;

use super::{
    control::{Cause, file_stem, package_data, parse_stanza, required_field},
    package::Package,
    relations::check_relations,
};
use crate::{BinaryData, Error, staging::StagedFile};

/// The index fields that publishing writes. They are dropped from the control file, because a
/// package must not be able to state its own path or checksum.
const GENERATED_FIELDS: [&str; 9] = [
    "Package", "Section", "Priority", "Filename", "Size", "MD5sum", "SHA1", "SHA256", "SHA512",
];

pub(super) fn read(mut file: StagedFile, extension: &str) -> Result<Package, Cause> {
    let mut reader = BufReader::new(File::open(&file.path)?);
    let control = apt_format::read_control(&mut reader)?;
    // The control file is at the start, so a partial upload would pass without this check.
    reader.rewind()?;
    apt_format::check_deb_is_whole(reader)?;

    let stanza = parse_stanza(&control)?;
    let name = required_field(stanza, "Package")?;
    let version = required_field(stanza, "Version")?;
    let mut data = package_data(name, version, stanza.get("Section"))?;
    let binary = binary_data(stanza)?;
    check_relations(stanza)?;

    // The pool uses Debian's name for the file, whatever the original was called.
    file.name = format!("{}_{}.{extension}", file_stem(&data), binary.architecture);
    data.binary = Some(binary);

    Ok(Package {
        data,
        stanza: format!("Package: {name}\n{}", stanza.without(&GENERATED_FIELDS)),
        files: vec![file],
        distribution: None,
    })
}

fn binary_data(stanza: Stanza<'_>) -> Result<BinaryData, Cause> {
    // The source's name becomes a folder of the pool.
    let (source, source_version) = stanza.source().unwrap_or_default();
    apt_format::check_package_name(source)?;
    apt_format::check_version(source_version)?;

    let arch = required_field(stanza, "Architecture")?;
    let is_plain = arch
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if !is_plain || matches!(arch, "source" | "any") {
        return Err(Error::malformed(arch, "an architecture such as amd64 or all").into());
    }

    let priority = match stanza.get("Priority") {
        None | Some("") => "optional",
        Some(priority) => priority,
    };
    Ok(BinaryData {
        srcpkg_name: source.to_owned(),
        srcpkg_version: source_version.to_owned(),
        architecture: arch.to_owned(),
        priority: priority.to_owned(),
    })
}
