//! The files that list others: `.dsc` and `.changes`. Their signatures are not checked.

use std::path::{Path, PathBuf};

use apt_format::{Stanza, listed_files};
use artifact_types::Algorithm;
use config_input::Input;

use super::{Package, file_stem, is_package, only_stanza, read_package, required, unplaced};
use crate::{
    Error,
    error::About,
    store::{StagedFile, Staging},
};

/// The fields that the suite and the files decide.
const OURS: [&str; 9] = [
    "Source",
    "Package",
    "Section",
    "Priority",
    "Directory",
    "Files",
    "Checksums-Sha1",
    "Checksums-Sha256",
    "Checksums-Sha512",
];

fn text_of(file: &StagedFile, path: &Path) -> Result<String, Error> {
    let opened = std::fs::File::open(&file.path).about(path)?;
    let text = Input::from_file("its text", opened).text().about(path)?;
    let is_signed = text
        .trim_start()
        .starts_with("-----BEGIN PGP SIGNED MESSAGE-----");
    if is_signed {
        openpgp_signing::unverified_text(text.trim_start()).about(path)
    } else {
        Ok(text)
    }
}

fn copy_listed(
    staging: &Staging,
    stanza: Stanza<'_>,
    path: &Path,
) -> Result<Vec<(PathBuf, StagedFile)>, Error> {
    let listed = Some(listed_files(stanza).about(path)?).filter(|listed| !listed.is_empty());
    let mut files = Vec::new();
    for (name, expected) in listed.ok_or("it lists no file").about(path)? {
        if !name.parent().is_root() || name.is_root() {
            return Err(Error::malformed(
                name.as_str(),
                "the name of a file beside it",
            ))
            .about(path);
        }
        let beside = path.with_file_name(name.as_str());
        let file = staging.copy(&beside, Some(&expected)).about(path)?;
        files.push((beside, file));
    }
    Ok(files)
}

pub(super) fn read(staging: &Staging, mut dsc: StagedFile, path: &Path) -> Result<Package, Error> {
    let text = text_of(&dsc, path)?;
    // It is published as it is, so it must be what dpkg-source can read.
    let start = std::fs::read(&dsc.path).about(path)?;
    if start
        .iter()
        .take(2)
        .any(|byte| *byte == 0 || !byte.is_ascii())
    {
        return Err("found a byte-order mark or UTF-16, which dpkg-source cannot read; save it as plain UTF-8")
            .about(path);
    }
    let stanza = only_stanza(&text).about(path)?;
    let (name, version) = (
        required(stanza, "Source").about(path)?,
        required(stanza, "Version").about(path)?,
    );
    // A .dsc has no section of its own, so it takes that of its first binary package.
    let section = stanza
        .get("Package-List")
        .and_then(|list| list.split_whitespace().nth(2));
    let data = unplaced(name, version, section).about(path)?;
    dsc.name = format!("{}.dsc", file_stem(&data));
    let mut files = vec![dsc];
    files.extend(
        copy_listed(staging, stanza, path)?
            .into_iter()
            .map(|(_, file)| file),
    );
    if files[1..].iter().any(|file| file.name == files[0].name) {
        return Err("it lists itself").about(path);
    }
    let mut stanza = format!("Package: {name}\n{}", stanza.without(&OURS));
    for (field, algorithm) in [
        ("Files", Algorithm::Md5),
        ("Checksums-Sha256", Algorithm::Sha256),
    ] {
        stanza += &format!("{field}:\n");
        for file in &files {
            stanza += &format!(
                " {} {} {}\n",
                file.checksum_in(algorithm)?.hex(),
                file.size,
                file.name
            );
        }
    }
    Ok(Package {
        data,
        stanza,
        files,
    })
}

pub(super) fn read_changes(staging: &Staging, path: &Path) -> Result<Vec<Package>, Error> {
    let text = text_of(&staging.copy(path, None)?, path)?;
    let files = copy_listed(staging, only_stanza(&text).about(path)?, path)?;
    let packages = files.into_iter().filter(|(path, _)| is_package(path));
    let packages: Vec<Package> = packages
        .map(|(path, file)| read_package(staging, file, &path))
        .collect::<Result<_, _>>()?;
    Some(packages)
        .filter(|packages| !packages.is_empty())
        .ok_or("it lists no package")
        .about(path)
}
