//! Makes a tarball again from its record alone.

use std::{fs::File, path::Path};

use artifact_transfer::{Client, Error as TransferError, Expected, Source};
use artifact_types::{Checksum, redact_url};
use upstreams_registry::record::Provenance;

use crate::{
    Error,
    git::Remote,
    logins::{LOGIN_IN_URL, has_secret},
    output::{Output, measure},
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
    let (_, checksum) = record.check()?;
    let file = obtain(record, &checksum, client)?;

    let name = record.tarball.file.clone();
    let found = measure(client, &name, &file)?;
    if found.checksum != checksum {
        let error = TransferError::WrongChecksum {
            name,
            found: found.checksum.into(),
            expected: checksum.into(),
        };
        return Err(error.into());
    }
    if found.size != record.tarball.size {
        let error = TransferError::WrongSize {
            name,
            found: found.size,
            expected: record.tarball.size,
        };
        return Err(error.into());
    }

    Output::stage(output, record, &file, client)?.commit()
}

fn obtain(record: &Provenance, checksum: &Checksum, client: &Client) -> Result<File, Error> {
    let Provenance {
        resolution,
        tarball,
        ..
    } = record;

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
    commit.archive(prefix, resolution.tag(), client)
}
