//! Writes new indexes for an apt suite, and a `Release` for them.

use apt_format::{IndexFile, ROOT_FILES, Release, ReleaseSignatures, SuiteFiles};
use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;

use super::{layout::Layout, options::Stamp};
use crate::{Error, error::Within};

pub(crate) struct SuiteWriter<'a> {
    files: SuiteFiles,
    stamp: &'a Stamp,
    layout: &'a mut Layout,
}

impl<'a> SuiteWriter<'a> {
    /// `folder` is that of `Release`, from the root of the repository. `release` has its fields, and
    /// any files that it lists besides the new indexes.
    pub(crate) fn new(
        folder: &RelativePath,
        mut release: Release,
        stamp: &'a Stamp,
        layout: &'a mut Layout,
    ) -> Result<Self, Error> {
        if release.get("Date").is_none() {
            release.set_date(stamp.time).within("the time")?;
        }
        // The signatures of an earlier run would contradict an unsigned `Release`.
        layout.supersede(folder, &ROOT_FILES);

        Ok(Self {
            files: SuiteFiles::new(folder.clone(), release),
            stamp,
            layout,
        })
    }

    /// Adds each form of an index.
    pub(crate) fn add_index(&mut self, path: &RelativePath, text: String) -> Result<(), Error> {
        for form in IndexFile::forms(path.clone(), text).within(path)? {
            self.files.add(form);
        }
        Ok(())
    }

    /// Adds the indexes, `Release` and its signatures to the layout.
    pub(crate) fn finish(self) -> Result<(), Error> {
        let signatures = self.sign()?;

        for file in self.files.finish(signatures).within("Release")? {
            let source = Source::bytes(file.path.as_str(), file.bytes);
            let expected = Expected::new(Some(file.listed.size), Some(file.listed.checksum));
            if let Some(by_hash) = file.by_hash {
                let copy = Item::new(by_hash, source.clone(), expected.clone());
                self.layout.add_named_index(copy)?;
            }
            self.layout
                .add_root_index(Item::new(file.path, source, expected))?;
        }
        Ok(())
    }

    fn sign(&self) -> Result<Option<ReleaseSignatures>, Error> {
        let Some(key) = &self.stamp.key else {
            return Ok(None);
        };

        let text = self.files.release_text();
        let time = self.stamp.time;
        let detached = key.sign_detached(text.as_bytes(), time).within("Release")?;
        let inline = key.sign_cleartext(&text, time).within("Release")?;
        Ok(Some(ReleaseSignatures::new(detached, inline)))
    }
}
