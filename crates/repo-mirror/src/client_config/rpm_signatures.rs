//! Finds out what of an RPM repository is signed, since dnf refuses what it is told to check and
//! cannot.
//!
//! `gpgcheck` is for the signature in each package, and `repo_gpgcheck` for that of `repomd.xml`.
//! Most repositories have only the first, and a subset with `--sign-key` has both, by two keys.

use std::io::BufReader;

use artifact_transfer::{Client, Expected};
use repo_spec::Uri;
use rpm::{IndexSignatureTag, PackageMetadata};
use rpm_md::Package;

use super::target::ClientRepository;
use crate::{
    Error,
    error::Within,
    upstream::{Origin, Repodata, client_for, read_with_failover},
};

/// How many packages are looked at. A header on disk costs little, and a server sends whole files.
const SAMPLES_ON_DISK: usize = 200;
const SAMPLES_ON_SERVER: usize = 5;

/// The tags of a signature by rpm 4.0, 4.14 and 6.
const SIGNATURE_TAGS: [IndexSignatureTag; 5] = [
    IndexSignatureTag::RPMSIGTAG_PGP,
    IndexSignatureTag::RPMSIGTAG_GPG,
    IndexSignatureTag::RPMSIGTAG_RSA,
    IndexSignatureTag::RPMSIGTAG_DSA,
    IndexSignatureTag::RPMSIGTAG_OPENPGP,
];

/// Which parts of a repository have signatures.
pub(super) struct Signed {
    pub(super) packages: bool,
    pub(super) repomd: bool,
}

impl Signed {
    /// Looks at the repository. If that cannot be done, the keys that it names have to tell.
    pub(super) fn of(view: &ClientRepository<'_>, client: &Client) -> Result<Self, Error> {
        let repository = view.repository;
        let stated = Self {
            packages: !repository.package_keys.is_empty(),
            repomd: !view.keyrings.is_empty(),
        };

        let should_inspect = match &view.copy.uri {
            // The configuration may be written before the first clone.
            Uri::Folder(folder) => folder.exists(),
            // Without a keyring, the answer would change nothing.
            Uri::Web(_) => stated.repomd,
        };
        if !should_inspect {
            return Ok(stated);
        }

        match read_with_failover(&view.copy, &client_for(&view.copy, client)?, inspect) {
            Ok(found) => Ok(found),
            Err(error) => {
                client.check_cancelled()?;
                client.warn(format_args!(
                    "{error}; what of {} is signed is taken from the keys that it names",
                    repository.name
                ));
                Ok(stated)
            }
        }
    }
}

fn inspect(origin: Origin) -> Result<Signed, Error> {
    let repodata = Repodata::read_root(&origin, None)?.with_packages(&origin)?;

    let mut packages: Vec<&Package> = repodata.packages.iter().collect();
    // The smallest packages are the cheapest to fetch.
    packages.sort_by_key(|package| package.file.size);
    packages.truncate(match origin.root.as_path() {
        Some(_) => SAMPLES_ON_DISK,
        None => SAMPLES_ON_SERVER,
    });

    let mut root_files = repodata.root_files.iter();
    Ok(Signed {
        // One is enough: a package without a signature among signed ones is what the check is for.
        packages: packages
            .into_iter()
            .any(|package| has_signature(&origin, package).unwrap_or(false)),
        repomd: root_files.any(|file| file.path.file_name() == "repomd.xml.asc"),
    })
}

fn has_signature(origin: &Origin, package: &Package) -> Result<bool, Error> {
    let source = origin.source_of(&package.file)?;
    let file = origin.client.open(&source, &Expected::default())?;

    // The parser allocates whatever size a header states.
    rpm_md::check_header_sizes_of(&file).within(&source)?;
    let headers = PackageMetadata::parse(&mut BufReader::new(file)).within(&source)?;
    Ok(SIGNATURE_TAGS
        .into_iter()
        .any(|tag| headers.signature.entry_is_present(tag)))
}
