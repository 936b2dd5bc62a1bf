use std::path::Path;

use artifact_transfer::{Client, Expected, Source};
use upstreams_registry::record::Provenance;

use crate::{
    Error,
    git::Remote,
    output::{Output, measure},
    tarball::LARGEST_DOWNLOAD,
};

/// Makes the tarball of `record` again in the folder `output`, with its `.asc`. It needs no registry, no
/// openstack/releases and no keyring. If a byte differs, it fails and writes nothing.
pub fn replay(record: &Provenance, output: &Path, client: &Client) -> Result<(), Error> {
    let (
        Provenance {
            resolution,
            tarball,
            ..
        },
        (_, checksum),
    ) = (record, record.check()?);
    let file = match (&tarball.url, &tarball.prefix, &resolution.commit) {
        (Some(url), ..) => client.open(
            &Source::url(url),
            &Expected::new(None, Some(checksum.clone())).document(LARGEST_DOWNLOAD),
        )?,
        (None, Some(prefix), Some(commit)) => {
            let commit =
                Remote::new(&resolution.url, client).commit(commit, resolution.r#ref.as_deref())?;
            commit.archive(prefix, resolution.tag())?
        }
        _ => {
            return Err(Error::invalid(
                &tarball.file,
                "found no source in the record, expected a url, or a prefix and a commit",
            ));
        }
    };
    let (name, found) = (tarball.file.clone(), measure(client, &tarball.file, &file)?);
    if found.checksum != checksum {
        return Err(artifact_transfer::Error::WrongChecksum {
            name,
            found: found.checksum.into(),
            expected: checksum.into(),
        }
        .into());
    } else if found.size != tarball.size {
        return Err(artifact_transfer::Error::WrongSize {
            name,
            found: found.size,
            expected: tarball.size,
        }
        .into());
    }
    Output::stage(output, record, &file, client)?.commit()
}
