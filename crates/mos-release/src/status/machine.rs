//! Finds the failed tests that concern the packages installed on one machine.

use std::{cmp::Ordering, collections::HashMap, fmt, path::Path, process::Command};

use mos_versioning::{Entry, Kind, Pocket, ReleaseName, compare};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Status, TestResult};
use crate::{Error, files::read_limited, lint::rpm::split_source};

/// dpkg takes about 1 KiB a package, and Debian has some 70,000.
const MAX_DPKG_STATUS_SIZE: u64 = 128 << 20;

/// An installed package that has failed a test, or whose update has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Warning {
    /// The installed package.
    pub package: String,
    /// Its version.
    pub installed: String,
    /// Whether that is the failing version, and not an older one.
    pub is_affected: bool,
    /// The failure.
    pub failure: TestResult,
    /// The later version that passes the test, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed_in: Option<String>,
}

/// Shows the warning on one line, whatever the status page holds.
impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let TestResult {
            version,
            test,
            note,
            url,
            ..
        } = &self.failure;

        let mut line = format!("{} {} is installed", self.package, self.installed);
        if self.is_affected {
            line += &format!(", and fails the {test} test");
        } else {
            line += &format!("; do not upgrade to {version}, which fails the {test} test");
        }
        for detail in note.iter().chain(url) {
            line += &format!(": {detail}");
        }
        if let Some(fixed_in) = &self.fixed_in {
            line += &format!("; fixed in {fixed_in}");
        }
        formatter.write_str(&line.replace(char::is_control, " "))
    }
}

/// Returns the packages in dpkg's status file, or those of `rpm -qa` if that file does not exist.
///
/// The release and pocket of the entries have no meaning.
///
/// # Errors
///
/// Returns [`Error::File`] if the file is unreadable or over 128 MiB, or if rpm cannot be run.
pub fn installed_packages(dpkg_status: &Path) -> Result<Vec<Entry>, Error> {
    let release = "0".parse()?;
    if dpkg_status.exists() {
        let bytes = read_limited(dpkg_status, MAX_DPKG_STATUS_SIZE)?;
        return Ok(parse_dpkg_status(
            &String::from_utf8_lossy(&bytes),
            &release,
        ));
    }

    let query = Command::new("rpm")
        .args(["-qa", "--qf", "%{NAME} %{EVR} %{SOURCERPM}\n"])
        .output();
    match query {
        Ok(output) => Ok(parse_rpm_query(
            &String::from_utf8_lossy(&output.stdout),
            &release,
        )),
        Err(error) => Err(Error::file(
            dpkg_status,
            format!("it is not there, and rpm cannot be run: {error}"),
        )),
    }
}

fn parse_dpkg_status(text: &str, release: &ReleaseName) -> Vec<Entry> {
    let mut entries = Vec::new();
    for stanza in apt_format::stanzas(text) {
        // dpkg keeps the stanza of a removed package until it is purged.
        let state = stanza.get("Status").unwrap_or_default();
        if state.ends_with("not-installed") || state.ends_with("config-files") {
            continue;
        }

        if let Some((name, version)) = stanza.get("Package").zip(stanza.get("Version")) {
            let entry = Entry::new(Kind::Deb, release, Pocket::Primary, name, version, "");
            entries.push(with_source(entry, stanza.source()));
        }
    }
    entries
}

fn parse_rpm_query(text: &str, release: &ReleaseName) -> Vec<Entry> {
    let mut entries = Vec::new();
    for line in text.lines() {
        let words: Vec<&str> = line.split(' ').collect();
        if let [name, version, source_rpm] = words[..] {
            let entry = Entry::new(Kind::Rpm, release, Pocket::Primary, name, version, "");
            entries.push(with_source(entry, split_source(source_rpm)));
        }
    }
    entries
}

fn with_source(mut entry: Entry, source: Option<(&str, &str)>) -> Entry {
    if let Some((name, version)) = source {
        entry.source = name.to_owned();
        entry.source_version = version.to_owned();
    }
    entry
}

impl Status {
    /// Returns a warning for each source package that is installed in the failing version or an
    /// older one. Of several failures, one that affects the installed version is chosen.
    pub fn warnings_for(&self, installed: &[Entry]) -> Vec<Warning> {
        let mut warnings: Vec<Warning> = Vec::new();
        let mut positions = HashMap::new();
        for failure in self.failures() {
            for entry in installed {
                let is_affected = match compare_with_failure(entry, failure) {
                    Some(Ordering::Equal) => true,
                    Some(Ordering::Less) => false,
                    Some(Ordering::Greater) | None => continue,
                };
                let warning = Warning {
                    package: entry.name.clone(),
                    installed: entry.version.clone(),
                    is_affected,
                    failure: failure.clone(),
                    fixed_in: self.fix_of(failure).map(|fix| fix.version.clone()),
                };

                // Each source gets one warning, in the place of its first.
                let position = *positions.entry(&entry.source).or_insert(warnings.len());
                match warnings.get_mut(position) {
                    None => warnings.push(warning),
                    Some(earlier) if is_affected && !earlier.is_affected => *earlier = warning,
                    Some(_) => {}
                }
            }
        }
        warnings
    }
}

/// Compares an installed version with the failing one. Returns `None` for another package.
fn compare_with_failure(entry: &Entry, failure: &TestResult) -> Option<Ordering> {
    let compare_as = |name: &str, version: &str| {
        (name == failure.package).then(|| compare(entry.kind, version, &failure.version))
    };
    let as_binary = compare_as(&entry.name, &entry.version);
    let as_source = compare_as(&entry.source, &entry.source_version);

    // A rebuild has a higher version than its source, and still has the source's fault.
    if as_source == Some(Ordering::Equal) {
        return as_source;
    }
    as_binary.or(as_source)
}
