use std::{
    fs::File,
    io::{BufReader, Seek},
};

use super::{Fault, Package, file_stem, only_stanza, required, unplaced};
use crate::{BinaryData, Error, store::StagedFile};

/// The fields that the suite and the file decide. A package must not be able to say which file it is.
const OURS: [&str; 9] = [
    "Package", "Section", "Priority", "Filename", "Size", "MD5sum", "SHA1", "SHA256", "SHA512",
];

pub(super) fn read(mut file: StagedFile, suffix: &str) -> Result<Package, Fault> {
    let mut reader = BufReader::new(File::open(&file.path)?);
    let control = apt_format::read_control(&mut reader)?;
    reader.rewind()?;
    apt_format::check_deb_is_whole(reader)?;

    let stanza = only_stanza(&control)?;
    let mut data = unplaced(
        required(stanza, "Package")?,
        required(stanza, "Version")?,
        stanza.get("Section"),
    )?;
    let (source, source_version) = stanza.source().unwrap_or_default();
    apt_format::check_package_name(source)?;
    apt_format::check_version(source_version)?;
    let arch = required(stanza, "Architecture")?;
    if matches!(arch, "source" | "any")
        || !arch
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    {
        return Err(Error::malformed(arch, "an architecture such as amd64 or all").into());
    }
    let priority = stanza
        .get("Priority")
        .filter(|priority| !priority.is_empty())
        .unwrap_or("optional");
    let [srcpkg_name, srcpkg_version, architecture, priority] =
        [source, source_version, arch, priority].map(str::to_owned);
    data.binary = Some(BinaryData {
        srcpkg_name,
        srcpkg_version,
        architecture,
        priority,
    });
    file.name = format!("{}_{arch}.{suffix}", file_stem(&data));
    Ok(Package {
        stanza: format!("Package: {}\n{}", data.package, stanza.without(&OURS)),
        data,
        files: vec![file],
    })
}
