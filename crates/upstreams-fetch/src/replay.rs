//! Makes a tarball again from its record alone.

use std::{fs::File, path::Path};

use artifact_transfer::{Client, Error as TransferError, Expected, Source};
use artifact_types::{Algorithm, Checksum, redact_url};
use upstreams_registry::record::{FetchRecord, Provenance};

use crate::{
    Error,
    exclusions::Exclusions,
    git::Remote,
    logins::{LOGIN_IN_URL, has_secret},
    output::{Output, measure},
    repack::repack,
    tarball::MAX_DOWNLOAD_SIZE,
};

/// Makes the tarball of `record` again in the folder `output`, with its `.asc`.
///
/// It needs no registry, no openstack/releases and no keyring. If it fails, it has written nothing.
///
/// # Errors
///
/// - [`Error::Transfer`] if the tarball cannot be downloaded, or if a byte of it differs.
/// - [`Error::Git`] if the commit cannot be read.
/// - [`Error::Input`] if the record is not valid, names no source, or has a login in its URL.
/// - [`Error::Exists`] if `output` has another tarball of this version.
pub fn replay(record: &Provenance, output: &Path, client: &Client) -> Result<(), Error> {
    replay_record(&record.clone().into(), output, client)
}

/// Does [`replay`] for a whole record, and so also for a tarball that was repacked or was given a
/// `PKG-INFO`.
///
/// # Errors
///
/// Fails as that function does.
pub fn replay_record(record: &FetchRecord, output: &Path, client: &Client) -> Result<(), Error> {
    let provenance = &record.provenance;
    let (_, checksum) = provenance.check()?;
    let file = match &record.repack {
        None => obtain(record, &checksum, client)?,
        Some(steps) => {
            let original_checksum =
                Checksum::from_hex(Algorithm::Sha256, &steps.original_sha256)
                    .map_err(|error| Error::invalid("repack.original_sha256", error))?;
            let original = obtain(record, &original_checksum, client)?;
            let exclusions =
                Exclusions::new(steps.files_excluded.clone(), steps.files_included.clone())?;
            repack(&provenance.tarball.file, &original, &exclusions, client)?.file
        }
    };

    let name = provenance.tarball.file.clone();
    let found = measure(client, &name, &file)?;
    if found.checksum != checksum {
        let error = TransferError::WrongChecksum {
            name,
            found: found.checksum.into(),
            expected: checksum.into(),
        };
        return Err(error.into());
    }
    if found.size != provenance.tarball.size {
        let error = TransferError::WrongSize {
            name,
            found: found.size,
            expected: provenance.tarball.size,
        };
        return Err(error.into());
    }

    Output::stage(output, provenance, &file, client)?.commit()
}

/// Gets the file that the method gave, which is before any repack.
fn obtain(record: &FetchRecord, checksum: &Checksum, client: &Client) -> Result<File, Error> {
    let Provenance {
        resolution,
        tarball,
        ..
    } = &record.provenance;

    if let Some(url) = &tarball.url {
        if has_secret(url) {
            return Err(Error::invalid(redact_url(url), LOGIN_IN_URL));
        }

        // The record's size is not passed on, since it would take the place of the limit.
        let expected = Expected::new(None, Some(checksum.clone())).document(MAX_DOWNLOAD_SIZE);
        return Ok(client.open(&Source::url(url), &expected)?);
    }

    let Some((prefix, id)) = tarball.prefix.as_ref().zip(resolution.commit.as_ref()) else {
        return Err(Error::invalid(
            &tarball.file,
            "found no source in the record, expected a url, or a prefix and a commit",
        ));
    };
    let commit = Remote::new(&resolution.url, client).commit(id, resolution.r#ref.as_deref())?;
    commit.archive(prefix, resolution.tag(), record.pkg_info.as_deref(), client)
}
