//! What a release's status means for one machine.

use std::{fmt, fs, path::Path, process::Command, sync::mpsc, thread, time::Duration};

use artifact_transfer::{Client, Expected, Source};
use artifact_types::{Algorithm, Checksum};
use mos_versioning::{Entry, Kind, Pocket, compare};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Status, TestResult};
use crate::{Error, error::About, lint::rpm::split_source};

const LARGEST_STATUS: u64 = 16 << 20;
/// After a server has kept one login waiting, it is not asked for this long.
const REST: Duration = Duration::from_secs(600);

/// An installed package that has failed a test, or whose update has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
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
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            package,
            installed,
            failure:
                TestResult {
                    version,
                    test,
                    note,
                    url,
                    ..
                },
            ..
        } = self;
        match self.is_affected {
            true => write!(
                formatter,
                "{package} {installed} is installed, and fails the {test} test"
            )?,
            false => write!(
                formatter,
                "{package} {installed} is installed; do not upgrade to {version}, which fails the {test} test"
            )?,
        }
        note.iter()
            .chain(url)
            .try_for_each(|more| write!(formatter, ": {}", more.replace('\n', " ")))
    }
}

/// The packages of dpkg's status file, or if there is none those of `rpm -qa`. Their release and pocket mean nothing.
pub fn installed_packages(dpkg_status: &Path) -> Result<Vec<Entry>, Error> {
    let release = "0".parse()?;
    let entry = |kind, name: &str, version: &str, source: Option<(&str, &str)>| {
        let mut entry = Entry::new(kind, &release, Pocket::Primary, name, version, "");
        (entry.source, entry.source_version) = source
            .map_or((name.to_owned(), version.to_owned()), |own| {
                (own.0.to_owned(), own.1.to_owned())
            });
        entry
    };
    if dpkg_status.exists() {
        let text = String::from_utf8_lossy(&fs::read(dpkg_status).about(dpkg_status)?).into_owned();
        let is_gone =
            |state: &str| state.ends_with("not-installed") || state.ends_with("config-files");
        let stanzas =
            apt_format::stanzas(&text).filter(|stanza| !stanza.get("Status").is_some_and(is_gone));
        return Ok(stanzas
            .filter_map(|own| {
                Some(entry(
                    Kind::Deb,
                    own.get("Package")?,
                    own.get("Version")?,
                    own.source(),
                ))
            })
            .collect());
    }
    let listed = Command::new("rpm")
        .args(["-qa", "--qf", "%{NAME} %{EVR} %{SOURCERPM}\n"])
        .output();
    let listed = listed
        .map_err(|error| format!("it is not there, and rpm cannot be run: {error}"))
        .about(dpkg_status)?;
    let read = |line: &str| {
        let [name, version, source] = line.split(' ').collect::<Vec<_>>().try_into().ok()?;
        Some(entry(Kind::Rpm, name, version, split_source(source)))
    };
    Ok(String::from_utf8_lossy(&listed.stdout)
        .lines()
        .filter_map(read)
        .collect())
}

impl Status {
    /// The failures that concern these packages.
    pub fn warnings_for(&self, installed: &[Entry]) -> Vec<Warning> {
        let warning = |failure: &TestResult, own: &Entry| {
            let versions = [
                (&own.name, &own.version),
                (&own.source, &own.source_version),
            ];
            let named = versions
                .into_iter()
                .filter(|(name, _)| **name == failure.package);
            let order = named
                .map(|(_, version)| compare(own.kind, version, &failure.version))
                .min_by_key(|order| order.is_ne())?;
            let (package, installed, failure) =
                (own.name.clone(), own.version.clone(), failure.clone());
            order.is_le().then_some(Warning {
                package,
                installed,
                is_affected: order.is_eq(),
                failure,
            })
        };
        self.failures()
            .flat_map(|failure| {
                installed
                    .iter()
                    .filter_map(move |own| warning(failure, own))
            })
            .collect()
    }

    /// Reads the status at a URL or a path within `patience`. If that fails, the last one in `cache` stands in.
    pub fn fetch(
        location: &str,
        patience: Duration,
        cache: Option<&Path>,
        client: &Client,
    ) -> Result<Self, Error> {
        let kept = cache.map(|folder| {
            folder.join(&Checksum::of(Algorithm::Sha256, location.as_bytes()).hex()[..16])
        });
        let slow = kept.as_ref().map(|path| path.with_extension("slow"));
        let is_resting = slow
            .as_ref()
            .and_then(|path| path.metadata().ok()?.modified().ok()?.elapsed().ok())
            .is_some_and(|age| age < REST);
        let source = if location.contains("://") {
            Source::url(location)
        } else {
            Source::path(location)
        };
        let (name, client, (sender, receiver)) =
            (source.to_string(), client.clone(), mpsc::channel());
        // Looking a name up can block for longer than any timeout of the client, so the thread is left behind.
        thread::spawn(move || {
            is_resting
                || sender
                    .send(client.read(&source, &Expected::default().document(LARGEST_STATUS)))
                    .is_ok()
        });
        let fresh = match receiver.recv_timeout(patience) {
            Ok(bytes) => bytes.map_err(Error::from).and_then(|bytes| {
                let status = Self::read(&name, bytes.clone())?;
                keep(kept.as_deref(), &bytes);
                Ok(status)
            }),
            Err(_) => {
                keep(slow.as_deref().filter(|_| !is_resting), b"");
                Err("it did not answer in time").about(&name)
            }
        };
        fresh.or_else(|error| {
            kept.and_then(|path| Self::read(&name, fs::read(path).ok()?).ok())
                .ok_or(error)
        })
    }
}

/// A cache that cannot be written is done without.
fn keep(path: Option<&Path>, bytes: &[u8]) -> Option<()> {
    let folder = path?.parent()?;
    let file = fs::create_dir_all(folder)
        .and_then(|()| tempfile::NamedTempFile::new_in(folder))
        .ok()?;
    fs::write(&file, bytes).ok()?;
    file.persist(path?).ok().map(drop)
}
