//! Reads the files that list other files: `.dsc` and `.changes`. Their signatures are not checked.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use apt_format::{Stanza, listed_files};
use artifact_types::{Algorithm, Checksum};
use config_input::Input;

use super::{
    control::{file_stem, package_data, parse_stanza, required_field},
    package::Package,
};
use crate::{
    Error,
    error::About,
    staging::{StagedFile, Staging},
};

/// The index fields that we write ourselves, and therefore drop from the `.dsc`.
const GENERATED_FIELDS: [&str; 9] = [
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

/// A file that a `.dsc` or `.changes` lists.
pub(super) struct Listed {
    pub(super) original: PathBuf,
    pub(super) copy: StagedFile,
}

/// A `.changes`, with the files that it lists.
pub(super) struct Upload {
    pub(super) files: Vec<Listed>,
    text: String,
}

impl Upload {
    /// Gives a package the distribution, section and priority that the upload states for it.
    pub(super) fn describe(&self, package: &mut Package, original: &Path) {
        let Some(stanza) = apt_format::stanzas(&self.text).next() else {
            return;
        };
        package.distribution = stanza.get("Distribution").map(str::to_owned);

        for line in stanza.get("Files").unwrap_or_default().lines() {
            let words: Vec<&str> = line.split_whitespace().collect();
            let [_md5, _size, section, priority, name] = words[..] else {
                continue;
            };
            if !original.ends_with(name) {
                continue;
            }

            // dpkg writes these for what the package does not state.
            let is_stated = |value| !matches!(value, "-" | "unknown");
            if is_stated(section) {
                section.clone_into(&mut package.data.section);
            }
            if let Some(binary) = &mut package.data.binary
                && is_stated(priority)
            {
                priority.clone_into(&mut binary.priority);
            }
        }
    }
}

/// Reads a source package. `dsc` is the staged copy of the file at `path`.
pub(super) fn read(staging: &Staging, mut dsc: StagedFile, path: &Path) -> Result<Package, Error> {
    let text = unsigned_text(&dsc, path)?;
    check_encoding(&dsc, path)?;

    let stanza = parse_stanza(&text).about(path)?;
    let name = required_field(stanza, "Source").about(path)?;
    let version = required_field(stanza, "Version").about(path)?;
    // A .dsc has no section, so it takes that of its first binary package.
    let section = stanza
        .get("Package-List")
        .and_then(|list| list.split_whitespace().nth(2));
    let data = package_data(name, version, section).about(path)?;

    dsc.name = format!("{}.dsc", file_stem(&data));
    let mut files = vec![dsc];
    for listed in stage_listed(staging, stanza, path)? {
        if listed.copy.name == files[0].name {
            return Err(Error::file(path, "it lists itself"));
        }
        files.push(listed.copy);
    }

    // Unlike the lists in the .dsc, those in `Sources` include the .dsc itself.
    let stanza = format!(
        "Package: {name}\n{}Files:\n{}Checksums-Sha256:\n{}",
        stanza.without(&GENERATED_FIELDS),
        checksum_lines(&files, Algorithm::Md5)?,
        checksum_lines(&files, Algorithm::Sha256)?,
    );
    Ok(Package {
        data,
        stanza,
        files,
        distribution: None,
    })
}

/// Stages and verifies every file that the `.changes` at `path` lists.
pub(super) fn stage_changes(staging: &Staging, path: &Path) -> Result<Upload, Error> {
    let changes = staging.copy(path, None)?;
    let text = unsigned_text(&changes, path)?;
    let stanza = parse_stanza(&text).about(path)?;
    let files = stage_listed(staging, stanza, path)?;
    Ok(Upload { files, text })
}

fn unsigned_text(file: &StagedFile, path: &Path) -> Result<String, Error> {
    let opened = File::open(&file.path).about(path)?;
    let text = Input::from_file("its text", opened).text().about(path)?;

    if text
        .trim_start()
        .starts_with("-----BEGIN PGP SIGNED MESSAGE-----")
    {
        return openpgp_signing::unverified_text(text.trim_start()).about(path);
    }
    Ok(text)
}

/// A `.dsc` is published byte for byte, so it must be in an encoding that dpkg-source reads.
fn check_encoding(dsc: &StagedFile, path: &Path) -> Result<(), Error> {
    let mut start = Vec::new();
    let file = File::open(&dsc.path).about(path)?;
    file.take(2).read_to_end(&mut start).about(path)?;

    if start.iter().any(|byte| *byte == 0 || !byte.is_ascii()) {
        let cause = "found a byte-order mark or UTF-16, which dpkg-source cannot read; \
                     save it as plain UTF-8";
        return Err(Error::file(path, cause));
    }
    Ok(())
}

fn stage_listed(staging: &Staging, stanza: Stanza<'_>, path: &Path) -> Result<Vec<Listed>, Error> {
    let expected_files = listed_files(stanza).about(path)?;
    if expected_files.is_empty() {
        return Err(Error::file(path, "it lists no file"));
    }

    let mut files = Vec::new();
    for (name, expected) in expected_files {
        // A listed name must not be able to pull in a file from elsewhere on the machine.
        if name.is_root() || !name.parent().is_root() {
            let cause = Error::malformed(name.as_str(), "the name of a file beside it");
            return Err(Error::file(path, cause));
        }
        let original = path.with_file_name(name.as_str());

        // The upload of a second revision leaves out the orig tarball that the first has brought.
        let mut source = original.clone();
        if !original.exists()
            && let Some(sha256) = listed_sha256(stanza, name.as_str())
            && let Some(stored) = staging.stored_file(&sha256)
        {
            source = stored;
        }

        let mut copy = staging.copy(&source, Some(&expected)).about(path)?;
        copy.name = name.to_string();
        files.push(Listed { original, copy });
    }
    Ok(files)
}

fn listed_sha256(stanza: Stanza<'_>, name: &str) -> Option<Checksum> {
    let mut lines = stanza.get("Checksums-Sha256")?.lines();
    let line = lines.find(|line| line.split_whitespace().last() == Some(name))?;
    Checksum::from_hex(Algorithm::Sha256, line.split_whitespace().next()?).ok()
}

fn checksum_lines(files: &[StagedFile], algorithm: Algorithm) -> Result<String, Error> {
    let mut lines = String::new();
    for file in files {
        let digest = file.checksum_in(algorithm)?.hex();
        lines += &format!(" {digest} {} {}\n", file.size, file.name);
    }
    Ok(lines)
}
