//! One entry of a file of repositories.
//!
//! [`builders`] make one in a program, and [`entry`] reads and writes one. Both go through the checks
//! of [`keys`].

mod builders;
mod entry;
mod keys;

use std::path::{Path, PathBuf};

pub(crate) use self::keys::KEYS;
use crate::{exclusion::Exclusion, kind::Kind, uri::Uri};

/// One repository.
///
/// It serializes to the form that it is read from, but **without the login of its URI**, so that a
/// report or a log cannot leak one. To store a login, write [`Uri::to_string_with_login`] yourself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repository {
    /// The name: one word, which can also be the name of a folder.
    pub name: String,
    /// The URL or folder that holds the repository. If only a metalink or a mirror list says where
    /// it is, this is the URI of that list; see [`roots`](Self::roots).
    pub uri: Uri,
    /// Further places that hold the same repository.
    pub mirrors: Vec<Uri>,
    /// A metalink, which lists mirrors and the checksum of `repomd.xml`.
    pub metalink: Option<Uri>,
    /// A text that lists a mirror on each line.
    pub mirrorlist: Option<Uri>,
    /// The format of its packages.
    pub kind: Kind,
    /// The suite of a deb repository, or the folder of a flat one's indexes.
    pub suite: Option<String>,
    /// The components of a deb repository. A flat one has none.
    pub sections: Vec<String>,
    /// Those of a job's arches that it is used for. If this is empty, it is used for all.
    pub arches: Vec<String>,
    /// Whether its source packages are taken, also in a job that does not ask for sources.
    pub sources: bool,
    /// The folder that it is mirrored to.
    pub path: Option<PathBuf>,
    /// Whether it is mirrored. If not, it only satisfies the dependencies of the others.
    pub copy: bool,
    /// The priority. For deb the highest wins, and for RPM the lowest.
    pub priority: u16,
    /// If there are any, the packages that match none of these are treated as absent.
    pub includes: Vec<Exclusion>,
    /// The packages that match one of these are treated as absent.
    pub excludes: Vec<Exclusion>,
    /// Whether its RPMs stay visible beside a module's stream that has packages of their names.
    pub module_hotfixes: bool,
    /// The keyring that it must be signed by. See [`keyrings`](Self::keyrings) for all of them.
    pub signed_by: Option<PathBuf>,
    /// Further keyrings, whose keys count as those of `signed_by` do.
    pub more_keyrings: Vec<PathBuf>,
    /// The armored text of keys that count as those of `signed_by` do.
    pub signed_by_key: Option<String>,
    /// The paths or URLs of the keys that its RPMs are signed with, for the files of clients.
    pub package_keys: Vec<PathBuf>,
    /// Whether a `Release` is refused after its `Valid-Until`.
    pub check_valid_until: bool,
    /// A PEM file of certificates that its servers are also checked against.
    pub ca_file: Option<PathBuf>,
    /// A PEM file with the certificate that is shown to its servers.
    pub client_certificate: Option<PathBuf>,
    /// A PEM file with the key of that certificate.
    pub client_key: Option<PathBuf>,
}

impl Repository {
    /// Returns the places that are stated to hold the repository, without those of any list.
    pub fn roots(&self) -> impl Iterator<Item = &Uri> {
        self.stated_uri().into_iter().chain(&self.mirrors)
    }

    /// Tells whether more than one place may hold the repository.
    pub(crate) fn has_mirrors(&self) -> bool {
        !self.mirrors.is_empty() || self.metalink.is_some() || self.mirrorlist.is_some()
    }

    /// Returns all keyrings that may sign the repository.
    pub fn keyrings(&self) -> impl Iterator<Item = &Path> {
        let all = self.signed_by.iter().chain(&self.more_keyrings);
        all.map(PathBuf::as_path)
    }

    /// Tells whether any key is named that the repository must be signed by.
    pub fn must_be_signed(&self) -> bool {
        self.keyrings().next().is_some() || self.signed_by_key.is_some()
    }

    /// The `uri`, unless that only stands in for a metalink or a mirror list.
    fn stated_uri(&self) -> Option<&Uri> {
        let mut lists = self.metalink.iter().chain(&self.mirrorlist);
        if lists.any(|list| *list == self.uri) {
            return None;
        }
        Some(&self.uri)
    }

    /// Returns the priority as a number that sorts alike for both kinds: the lowest rank wins.
    pub fn rank(&self) -> i32 {
        let priority = i32::from(self.priority);
        match self.kind {
            Kind::Deb => -priority,
            Kind::Rpm => priority,
        }
    }

    /// Returns the folder of a deb repository's `Release`, from its root.
    pub fn release_folder(&self) -> String {
        let suite = self.suite.as_deref().unwrap_or_default().trim_matches('/');
        if self.sections.is_empty() {
            suite.to_owned()
        } else {
            format!("dists/{suite}")
        }
    }
}
