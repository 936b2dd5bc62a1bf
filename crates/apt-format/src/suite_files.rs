//! Puts together the files that describe a suite: its indexes, their copies by hash, and `Release`.

use artifact_types::RelativePath;

use crate::{Error, IndexFile, ListedFile, Release};

/// The files that apt starts from, in the order in which they must be put in place. apt asks for
/// `InRelease` first, so that comes last.
pub const ROOT_FILES: [&str; 3] = ["Release", "Release.gpg", "InRelease"];

/// The indexes of a new suite, and the `Release` that lists them.
#[derive(Clone, Debug)]
pub struct SuiteFiles {
    folder: RelativePath,
    release: Release,
    indexes: Vec<SuiteFile>,
}

/// One file of a suite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SuiteFile {
    /// Its path from the root of the repository.
    pub path: RelativePath,
    /// Where an index must also be stored. A client that still has the old `Release` finds the old
    /// indexes there.
    pub by_hash: Option<RelativePath>,
    /// Its size and SHA-256.
    pub listed: ListedFile,
    /// Its content.
    pub bytes: Vec<u8>,
}

/// The two signatures of a `Release`, both armored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReleaseSignatures {
    /// The content of `Release.gpg`.
    pub detached: String,
    /// The content of `InRelease`.
    pub inline: String,
}

impl ReleaseSignatures {
    /// Takes the detached signature and the clearsigned text.
    pub fn new(detached: String, inline: String) -> Self {
        Self { detached, inline }
    }
}

impl SuiteFiles {
    /// Starts a suite whose `Release` is in `folder`, and has the fields and files of `release`.
    pub fn new(folder: RelativePath, mut release: Release) -> Self {
        release.set("Acquire-By-Hash", "yes");
        Self {
            folder,
            release,
            indexes: Vec::new(),
        }
    }

    /// Adds one form of an index, and lists it in `Release`.
    pub fn add(&mut self, index: IndexFile) {
        let path = self.folder.join(&index.path);
        self.indexes.push(SuiteFile {
            by_hash: Some(index.listed.by_hash(&path)),
            path,
            listed: index.listed.clone(),
            bytes: index.bytes,
        });
        self.release.files.insert(index.path, index.listed);
    }

    /// Lists a form in `Release` without storing it. apt checks what it has unpacked against the
    /// plain form, which for `Contents` is too large to be worth serving.
    pub fn list(&mut self, index: IndexFile) {
        self.release.files.insert(index.path, index.listed);
    }

    /// The text of `Release`, which is what gets signed.
    pub fn release_text(&self) -> String {
        self.release.to_string()
    }

    /// Returns all files in the order in which they must be put in place, so that none names one
    /// that comes after it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if the suite's folder has too long a path.
    pub fn finish(self, signatures: Option<ReleaseSignatures>) -> Result<Vec<SuiteFile>, Error> {
        let mut texts = vec![self.release_text()];
        if let Some(signatures) = signatures {
            texts.extend([signatures.detached, signatures.inline]);
        }

        let mut files = self.indexes;
        for (name, text) in ROOT_FILES.into_iter().zip(texts) {
            let Ok(path) = self.folder.resolve(name) else {
                return Err(Error::malformed(self.folder.as_str(), "a shorter path"));
            };
            files.push(SuiteFile {
                path,
                by_hash: None,
                listed: ListedFile::of(text.as_bytes()),
                bytes: text.into_bytes(),
            });
        }
        Ok(files)
    }
}
