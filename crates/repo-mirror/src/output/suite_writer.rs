//! Writes new indexes for an apt suite, and a `Release` for them.

use apt_format::{IndexFile, Release};
use artifact_transfer::Item;
use artifact_types::RelativePath;

use super::{
    layout::{Layout, in_memory},
    options::Stamp,
};
use crate::{Error, error::Within};

pub(super) const ROOT_FILES: [&str; 3] = ["Release", "Release.gpg", "InRelease"];

pub(crate) struct SuiteWriter<'a> {
    /// The folder of `Release`, from the root of the repository.
    pub(crate) folder: &'a RelativePath,
    /// The fields of the new `Release`, and any files that it lists besides the new indexes.
    pub(crate) release: Release,
    pub(crate) layout: &'a mut Layout,
}

impl SuiteWriter<'_> {
    /// Adds each form of an index, under its name and under its hash. A client that still has the
    /// old `Release` finds the old indexes by their hashes.
    pub(crate) fn add_index(&mut self, path: &RelativePath, text: String) -> Result<(), Error> {
        for form in IndexFile::forms(path.clone(), text).within(path)? {
            let named = in_memory(self.folder.join(&form.path), form.bytes);
            let by_hash = Item::new(
                form.listed.by_hash(&named.path),
                named.source.clone(),
                named.expected.clone(),
            );

            self.layout.add_file(by_hash)?;
            self.layout.add_index(named)?;
            self.release.files.insert(form.path, form.listed);
        }
        Ok(())
    }

    /// Adds `Release` and its signatures. `InRelease`, which apt asks for first, is put in place
    /// last.
    pub(crate) fn finish(mut self, stamp: &Stamp) -> Result<(), Error> {
        if self.release.get("Date").is_none() {
            self.release.set_date(stamp.time).within("the time")?;
        }
        self.release.set("Acquire-By-Hash", "yes");
        let text = self.release.to_string();

        // The signatures of an earlier run would contradict an unsigned `Release`.
        self.layout.supersede(self.folder, &ROOT_FILES);
        self.add_root_file("Release", &text)?;

        if let Some(key) = &stamp.key {
            let detached = key
                .sign_detached(text.as_bytes(), stamp.time)
                .within("Release")?;
            let inline = key.sign_cleartext(&text, stamp.time).within("Release")?;
            self.add_root_file("Release.gpg", &detached)?;
            self.add_root_file("InRelease", &inline)?;
        }
        Ok(())
    }

    fn add_root_file(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let path = self.folder.resolve(name).within(name)?;
        self.layout.add_index(in_memory(path, text.into()))
    }
}
