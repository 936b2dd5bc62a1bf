//! Splits the string that names one build of a package.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The parts of a package's `name-[epoch:]version-release.arch`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Nevra<'a> {
    /// The name of the package.
    pub name: &'a str,
    /// The epoch, if it is stated.
    pub epoch: Option<u64>,
    /// The upstream version.
    pub version: &'a str,
    /// The release of the packaging.
    pub release: &'a str,
    /// The arch, or `src`.
    pub arch: &'a str,
}

impl<'a> Nevra<'a> {
    /// Splits `text`, which may end in `.rpm`. Returns `None` if a part is missing or empty.
    ///
    /// ```
    /// let nevra = productmd_model::Nevra::parse("gcc-c++-0:15.1-2.fc43.x86_64").unwrap();
    /// assert_eq!((nevra.name, nevra.release), ("gcc-c++", "2.fc43"));
    /// ```
    pub fn parse(text: &'a str) -> Option<Self> {
        let text = text.strip_suffix(".rpm").unwrap_or(text);

        // Only the name may hold dashes, so the parts are taken from the end.
        let (rest, arch) = text.rsplit_once('.')?;
        let (rest, release) = rest.rsplit_once('-')?;
        let (name, mut version) = rest.rsplit_once('-')?;

        let mut epoch = None;
        if let Some((digits, after_epoch)) = version.split_once(':') {
            epoch = Some(digits.parse().ok()?);
            version = after_epoch;
        }

        if [name, version, release, arch].contains(&"") {
            return None;
        }
        Some(Self {
            name,
            epoch,
            version,
            release,
            arch,
        })
    }

    /// Tells whether this is a source package.
    pub fn is_source(&self) -> bool {
        matches!(self.arch, "src" | "nosrc")
    }

    /// Returns the name that rpmbuild gives the package's file, which has no epoch.
    pub fn file_name(&self) -> String {
        format!(
            "{}-{}-{}.{}.rpm",
            self.name, self.version, self.release, self.arch
        )
    }
}
