//! Puts a tarball, its signature and its records into the output folder, all or nothing.

use std::{
    fs::File,
    io::{self, Read, Seek},
    path::Path,
};

use artifact_transfer::{Client, Expected, Measured, OutputTree, Source};
use artifact_types::{Checksum, RelativePath};
use serde::Serialize;
use upstreams_registry::record::{FetchRecord, Provenance};

use crate::Error;

/// The size and SHA-256 of a temporary file. `name` stands for it in messages.
pub(crate) fn measure(client: &Client, name: &str, file: &File) -> Result<Measured, Error> {
    let handle = file.try_clone().map_err(Error::temporary)?;
    Ok(client.measure(&Source::file(name, handle), &Expected::default())?)
}

/// Files that are staged in the output folder. They get their names at the commit, in the order of
/// staging.
pub(crate) struct Output<'a> {
    tree: OutputTree,
    client: &'a Client,
    /// `NAME_VERSION`, which every file's name starts with.
    stem: String,
}

impl<'a> Output<'a> {
    /// Locks `folder`, and stages the tarball of `record` and its signature.
    pub(crate) fn stage(
        folder: &Path,
        record: &Provenance,
        mut tarball: &File,
        client: &'a Client,
    ) -> Result<Self, Error> {
        let (name, checksum) = record.check()?;
        let (stem, _) = name.as_str().rsplit_once(".orig.tar.").unwrap_or_default();
        let mut output = Self {
            tree: OutputTree::open(folder, &RelativePath::root(), client)?,
            client,
            stem: stem.to_owned(),
        };
        output.check_no_other_tarball(folder, &checksum)?;

        let signature_name = format!("{name}.asc");
        match &record.verification.detached_signature {
            Some(signature) => output.add(&signature_name, signature.as_bytes())?,
            None => output.remove_earlier(&signature_name)?,
        }

        tarball.rewind().map_err(Error::temporary)?;
        output.add(name.as_str(), tarball)?;
        Ok(output)
    }

    /// Stages the records. The provenance comes last, so that it never names a file that is not
    /// there.
    pub(crate) fn add_records(
        &mut self,
        record: &FetchRecord,
        with_attestation: bool,
    ) -> Result<(), Error> {
        let attestation_name = format!("{}.intoto.json", self.stem);
        if with_attestation {
            self.add_json(&attestation_name, &record.attestation())?;
        } else {
            self.remove_earlier(&attestation_name)?;
        }

        self.add_json(&format!("{}.provenance.json", self.stem), record)
    }

    pub(crate) fn commit(self) -> Result<(), Error> {
        Ok(self.tree.commit()?)
    }

    /// A tarball of this version may have been uploaded already, and an archive never takes a
    /// second one.
    fn check_no_other_tarball(&self, folder: &Path, checksum: &Checksum) -> Result<(), Error> {
        // dpkg-source refuses a version that has two orig tarballs, so other compressions count
        // too.
        for compression in ["gz", "xz", "bz2"] {
            let path = folder.join(format!("{}.orig.tar.{compression}", self.stem));
            if !path.exists() {
                continue;
            }

            let existing = self
                .client
                .measure(&Source::path(&path), &Expected::default())?;
            if existing.checksum != *checksum {
                return Err(Error::Exists(path));
            }
        }
        Ok(())
    }

    fn remove_earlier(&mut self, name: &str) -> Result<(), Error> {
        if self.tree.root().join(name).exists() {
            self.client.warn(format_args!(
                "{name} of an earlier run is removed, since the new record does not have it"
            ));
        }
        self.tree.remove_at_commit(parse_name(name)?);
        Ok(())
    }

    fn add_json(&mut self, name: &str, value: &impl Serialize) -> Result<(), Error> {
        let mut text =
            serde_json::to_string_pretty(value).map_err(|error| Error::invalid(name, error))?;
        text.push('\n');
        self.add(name, text.as_bytes())
    }

    fn add(&mut self, name: &str, mut content: impl Read) -> Result<(), Error> {
        let destination = self.tree.root().join(name);
        self.tree.stage(&parse_name(name)?, |file| {
            io::copy(&mut content, file).map_err(Error::file("write", destination))?;
            Ok(())
        })
    }
}

fn parse_name(name: &str) -> Result<RelativePath, Error> {
    name.parse().map_err(|error| Error::invalid(name, error))
}
