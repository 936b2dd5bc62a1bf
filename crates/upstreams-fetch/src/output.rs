//! Puts a tarball, its signature and its records into the output folder, all or nothing.

use std::{
    fs::File,
    io::{self, Read, Seek},
    path::Path,
};

use artifact_transfer::{Client, Expected, Measured, OutputTree, Source};
use artifact_types::RelativePath;
use upstreams_registry::record::Provenance;

use crate::Error;

pub(crate) fn measure(client: &Client, name: &str, file: &File) -> Result<Measured, Error> {
    Ok(client.measure(
        &Source::file(name, file.try_clone().map_err(Error::temporary)?),
        &Expected::default(),
    )?)
}

pub(crate) struct Output {
    tree: OutputTree,
    client: Client,
    /// `NAME_VERSION`.
    stem: String,
}

impl Output {
    /// Stages the tarball of `record` and its signature. Another tarball of this version is never replaced.
    pub(crate) fn stage(
        folder: &Path,
        record: &Provenance,
        mut tarball: &File,
        client: &Client,
    ) -> Result<Self, Error> {
        let (name, checksum) = record.check()?;
        let stem = name
            .as_str()
            .rsplit_once(".orig.tar.")
            .unwrap_or_default()
            .0
            .to_owned();
        let mut output = Self {
            tree: OutputTree::open(folder, &RelativePath::root(), client)?,
            client: client.clone(),
            stem,
        };
        // dpkg-source refuses a version that has two orig tarballs, so other compressions count too.
        let others = ["gz", "xz", "bz2"]
            .map(|ending| folder.join(format!("{}.orig.tar.{ending}", output.stem)));
        for path in others.into_iter().filter(|path| path.exists()) {
            if client
                .measure(&Source::path(&path), &Expected::default())?
                .checksum
                != checksum
            {
                return Err(Error::Exists(path));
            }
        }
        let signature = format!("{name}.asc");
        match &record.verification.detached_signature {
            Some(text) => output.add(&signature, text.as_bytes())?,
            None => output.drop_earlier(&signature)?,
        }
        tarball.rewind().map_err(Error::temporary)?;
        output.add(name.as_str(), tarball)?;
        Ok(output)
    }

    /// Stages the records too. The provenance gets its name last.
    pub(crate) fn add_records(
        &mut self,
        record: &Provenance,
        with_attestation: bool,
    ) -> Result<(), Error> {
        let attestation = format!("{}.intoto.json", self.stem);
        if with_attestation {
            self.add_json(&attestation, &record.attestation())?;
        } else {
            self.drop_earlier(&attestation)?;
        }
        self.add_json(&format!("{}.provenance.json", self.stem), record)
    }

    pub(crate) fn commit(self) -> Result<(), Error> {
        Ok(self.tree.commit()?)
    }

    fn drop_earlier(&mut self, name: &str) -> Result<(), Error> {
        if self.tree.root().join(name).exists() {
            self.client.warn(format_args!(
                "{name} of an earlier run is removed, since the new record does not have it"
            ));
        }
        self.tree.remove_at_commit(parse(name)?);
        Ok(())
    }

    fn add_json(&mut self, name: &str, value: &impl serde::Serialize) -> Result<(), Error> {
        let text = serde_json::to_string_pretty(value)
            .map_err(|error| Error::invalid(name, error))?
            + "\n";
        self.add(name, text.as_bytes())
    }

    fn add(&mut self, name: &str, mut content: impl Read) -> Result<(), Error> {
        let failed = Error::file("write", self.tree.root().join(name));
        self.tree.stage(&parse(name)?, |file| {
            io::copy(&mut content, file).map(drop).map_err(failed)
        })
    }
}

fn parse(name: &str) -> Result<RelativePath, Error> {
    name.parse().map_err(|error| Error::invalid(name, error))
}
