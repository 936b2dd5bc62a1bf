//! Adds entries to the `debian/changelog` of a source tree.

use std::path::{Path, PathBuf};

use apt_format::ChangelogEntry;
use config_input::Input;
use mos_versioning::{Finding, Kind, Policy, ReleaseName, Version};

use crate::{
    Error,
    error::About,
    files::{check_local, write_atomically},
};

/// The `debian/changelog` of a source tree, which need not exist yet.
///
/// [`Policy::changelog_entry`] writes the text of a new entry.
#[derive(Clone, Debug)]
pub struct Changelog {
    path: PathBuf,
    content: Vec<u8>,
    latest: Option<ChangelogEntry>,
}

impl Changelog {
    /// Reads the changelog of the source tree in the folder `tree`.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] if the file is over 64 MiB, or its first entry cannot be read.
    pub fn read(tree: &Path) -> Result<Self, Error> {
        check_local(tree)?;
        let path = tree.join("debian/changelog");
        if !path.exists() {
            return Ok(Self {
                path,
                content: Vec::new(),
                latest: None,
            });
        }

        let file = std::fs::File::open(&path).about(&path)?;
        let input = Input::from_file("its text", file);
        let text = input.lossy_text().about(&path)?;
        let mut latest = None;
        if !text.trim().is_empty() {
            let (entry, _departures) = ChangelogEntry::read_first(&text).about(&path)?;
            latest = Some(entry);
        }

        // Old entries are often in Latin-1, and must keep their bytes.
        let content = if text.contains(char::REPLACEMENT_CHARACTER) {
            input.bytes().about(&path)?
        } else {
            text.into_bytes()
        };
        Ok(Self {
            path,
            content,
            latest,
        })
    }

    /// Returns the source package that the latest entry names.
    pub fn package(&self) -> Option<&str> {
        Some(&self.latest.as_ref()?.package)
    }

    /// Returns whether the tree is a native package, whose version may have no revision.
    pub fn is_native(&self) -> bool {
        let format = std::fs::read_to_string(self.path.with_file_name("source/format"));
        format.is_ok_and(|format| format.contains("(native)"))
    }

    /// Returns the version of the latest entry.
    pub fn version(&self) -> Option<&str> {
        Some(&self.latest.as_ref()?.version)
    }

    /// Checks `version` as that of the next entry, and returns its departures from the policy.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if the latest entry has that version already.
    pub fn check_next(
        &self,
        policy: &Policy,
        version: &Version,
        release: &ReleaseName,
    ) -> Result<Vec<Finding>, Error> {
        let version = version.to_string();
        let mut findings = policy.check_version(Kind::Deb, &version, Some(release));
        let Some(latest) = self.version() else {
            return Ok(findings);
        };

        if latest == version {
            let message = format!("{} has an entry for {latest} already", self.path.display());
            return Err(Error::Unfit(message));
        }
        // The vendor's first version is meant to sort below the base distribution's.
        if policy.parse(Kind::Deb, latest).is_ok() {
            findings.extend(policy.check_against_previous(Kind::Deb, &version, latest));
        }
        Ok(findings)
    }

    /// Writes the changelog with `entry` at its top.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] if it cannot be written. The old file is then unchanged.
    pub fn prepend(self, entry: &str) -> Result<(), Error> {
        let joined = [entry.as_bytes(), b"\n", self.content.trim_ascii_start()].concat();
        let content = [joined.trim_ascii_end(), b"\n"].concat();

        // If the changelog is a link, the file behind it is the one to change.
        let target = self.path.canonicalize().unwrap_or(self.path);
        write_atomically(&target, &content, 0o666).about(&target)
    }
}
