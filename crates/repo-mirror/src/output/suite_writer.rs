//! Writes new indexes for an apt suite, and a `Release` for them.

use std::fs;

use apt_format::{IndexFile, ROOT_FILES, Release, ReleaseSignatures, SuiteFiles};
use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use jiff::{Timestamp, fmt::rfc2822::DateTimePrinter};

use super::{
    layout::Layout,
    options::Stamp,
    rollback::{date_of_suite, parse_date},
};
use crate::{Error, error::Within};

pub(crate) struct SuiteWriter<'a> {
    folder: RelativePath,
    release: Release,
    indexes: Vec<IndexFile>,
    stamp: &'a Stamp,
    layout: &'a mut Layout,
}

impl<'a> SuiteWriter<'a> {
    /// `folder` is that of `Release`, from the root of the repository. `release` has its fields, and
    /// any files that it lists besides the new indexes.
    pub(crate) fn new(
        folder: &RelativePath,
        release: Release,
        stamp: &'a Stamp,
        layout: &'a mut Layout,
    ) -> Self {
        // The signatures of an earlier run would contradict an unsigned `Release`.
        layout.supersede(folder, &ROOT_FILES);

        Self {
            folder: folder.clone(),
            release,
            indexes: Vec::new(),
            stamp,
            layout,
        }
    }

    /// Adds each form of an index.
    pub(crate) fn add_index(&mut self, path: &RelativePath, text: String) -> Result<(), Error> {
        let forms = IndexFile::forms(path.clone(), text).within(path)?;
        self.indexes.extend(forms);
        Ok(())
    }

    /// Takes the date of the folder's `Release` where that is the better one.
    ///
    /// apt ignores a `Release` that is older than the one it has, so the date must not go back when
    /// the packages do. And indexes that have not changed need no new date.
    pub(super) fn follow_earlier_date(&mut self) -> Result<(), Error> {
        let folder = self.folder.under(&self.layout.root);
        let earlier = match date_of_suite(&folder) {
            // A date in the future came from a wrong clock, and apt has refused it.
            Some(earlier) if earlier <= Timestamp::now() => earlier.as_second(),
            _ => return Ok(()),
        };

        let keeps_earlier = match self.release.get("Date") {
            Some(stated) => parse_date(stated).is_some_and(|date| date.as_second() < earlier),
            None => {
                let text = fs::read_to_string(folder.join("Release")).unwrap_or_default();
                let is_same = Release::parse(&text).is_ok_and(|old| self.lists_same_files(&old));
                is_same || self.stamp.time < earlier
            }
        };
        if keeps_earlier {
            self.release.set_date(earlier).within("the time")?;
        }
        Ok(())
    }

    fn lists_same_files(&self, other: &Release) -> bool {
        self.indexes
            .iter()
            .all(|index| other.files.get(&index.path) == Some(&index.listed))
    }

    /// Adds the indexes, `Release` and its signatures to the layout.
    pub(crate) fn finish(mut self) -> Result<(), Error> {
        if self.release.get("Date").is_none() {
            self.release.set_date(self.stamp.time).within("the time")?;
        }
        if let Some(end) = valid_until(self.stamp).within("the end of validity")? {
            self.release.set("Valid-Until", &end);
        }

        let mut files = SuiteFiles::new(self.folder, self.release);
        for index in self.indexes {
            files.add(index);
        }
        let signatures = sign(&files.release_text(), self.stamp)?;

        for file in files.finish(signatures).within("Release")? {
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
}

/// It counts from the run, since the `Date` may be upstream's and months old.
fn valid_until(stamp: &Stamp) -> Result<Option<String>, jiff::Error> {
    let Some(duration) = stamp.valid_for else {
        return Ok(None);
    };
    let end = Timestamp::from_second(stamp.time)?.checked_add(duration)?;
    DateTimePrinter::new()
        .timestamp_to_rfc9110_string(&end)
        .map(Some)
}

fn sign(text: &str, stamp: &Stamp) -> Result<Option<ReleaseSignatures>, Error> {
    let Some(key) = &stamp.key else {
        return Ok(None);
    };

    let detached = key
        .sign_detached(text.as_bytes(), stamp.time)
        .within("Release")?;
    let inline = key.sign_cleartext(text, stamp.time).within("Release")?;
    Ok(Some(ReleaseSignatures::new(detached, inline)))
}
