//! Reads `COMPOSE-CHECKSUM`, the clearsigned list of checksums that signing writes.

use std::{
    collections::BTreeMap,
    time::{SystemTime, UNIX_EPOCH},
};

use artifact_transfer::{Expected, Source};
use artifact_types::{Checksum, ErrorKind, RelativePath};
use config_input::Input;
use openpgp_signing::{Keyring, unverified_text};
use productmd_model::{ChecksumList, DocumentKind};

use crate::{
    error::Error,
    loaded::LoadedCompose,
    paths::{METADATA_FOLDER, SIGNED_LIST, metadata_file_names, path_in},
    reader::Content,
    report::Failure,
};

/// A compose with half a million files that have no other checksum takes 80 MB.
const MAX_SIZE: u64 = 256 << 20;

pub(crate) struct SignedList {
    pub(crate) path: RelativePath,
    pub(crate) source: Source,
    pub(crate) content: Content,
    /// The checksums of the files in the compose.
    pub(crate) files: BTreeMap<RelativePath, Checksum>,
    /// The checksums of the files beside `compose/`.
    pub(crate) beside: BTreeMap<RelativePath, Checksum>,
}

impl SignedList {
    pub(crate) fn parse(source: Source, content: Content) -> Result<Self, Error> {
        let mut files = BTreeMap::new();
        let mut beside = BTreeMap::new();
        for (name, checksum) in ChecksumList::parse(&text_of_list(&content.bytes)).entries {
            if !checksum.algorithm().resists_collisions() {
                continue;
            }

            if let Ok(path) = name.parse() {
                files.insert(path, checksum);
            } else if let Some(name) = name.strip_prefix("../")
                && let Ok(path) = name.parse()
            {
                beside.insert(path, checksum);
            }
        }

        Ok(Self {
            path: path_in(&RelativePath::root(), SIGNED_LIST)?,
            source,
            content,
            files,
            beside,
        })
    }

    fn check_signature(&self, keyring: &Keyring) -> Result<(), Failure> {
        let text = String::from_utf8_lossy(&self.content.bytes);
        match keyring.verify_cleartext_artifact(&text, now()) {
            Ok(_) => Ok(()),
            Err(error) => Err(Failure::of_kind(&self.path, ErrorKind::BadSignature, error)),
        }
    }
}

impl LoadedCompose {
    /// Returns the signed list, if the compose has one that is of its metadata.
    ///
    /// With a keyring, a list that is not, or that no key of it has signed, is a failure. Without
    /// one the signature is not looked at, and a stale list only gives a warning.
    pub(crate) fn read_signed_list(&self) -> Result<Option<SignedList>, Failure> {
        let list = match self.fetch_signed_list() {
            Ok(Some(list)) => list,
            Ok(None) => return Ok(None),
            Err(error) => return Err(Failure::new(SIGNED_LIST, error)),
        };

        let Some(keyring) = &self.keyring else {
            if let Err(failure) = self.check_documents(&list) {
                self.client
                    .warn(format_args!("{failure}; that list is left out"));
                return Ok(None);
            }
            return Ok(Some(list));
        };
        list.check_signature(keyring)?;
        self.check_documents(&list)?;
        Ok(Some(list))
    }

    /// Fails if there is a keyring, and none of its keys has signed the metadata. This is for the
    /// jobs that read nothing else.
    pub(crate) fn require_signed_metadata(&self) -> Result<(), Error> {
        if self.keyring.is_none() || self.is_signed_in_registry {
            return Ok(());
        }

        let failure = match self.read_signed_list() {
            Ok(Some(_)) => return Ok(()),
            Ok(None) => {
                let message = "the compose has no such file, so nobody has signed its metadata";
                Failure::of_kind(SIGNED_LIST, ErrorKind::BadSignature, message)
            }
            Err(failure) => failure,
        };
        Err(Error::Files(vec![failure]))
    }

    fn fetch_signed_list(&self) -> Result<Option<SignedList>, Error> {
        let Some(root) = self.root.as_plain() else {
            return Ok(None);
        };

        let source = root.follow(SIGNED_LIST)?;
        let expected = Expected::default().document(MAX_SIZE);
        match self.reader.read(&source, &expected) {
            Ok(content) => Ok(Some(SignedList::parse(source, content)?)),
            Err(error) if error.means_absent() => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Fails unless the metadata files are those that were signed: none changed, added or missing.
    fn check_documents(&self, list: &SignedList) -> Result<(), Failure> {
        let refuse = |path: &RelativePath, how: &str| {
            let message = format!("it was {how} after {SIGNED_LIST} was signed");
            Err(Failure::of_kind(path, ErrorKind::BadSignature, message))
        };

        for document in &self.documents {
            let Some(checksum) = list.files.get(&document.path) else {
                return refuse(&document.path, "added");
            };
            let expected = Expected::new(None, Some(checksum.clone()));
            match self.client.measure(&document.content, &expected) {
                Ok(_) => {}
                Err(error) if error.is_mismatch() => return refuse(&document.path, "changed"),
                Err(error) => return Err(Failure::new(&document.path, error)),
            }
        }

        match list.files.keys().find(|path| self.should_have_read(path)) {
            Some(path) => refuse(path, "removed"),
            None => Ok(()),
        }
    }

    /// Tells whether `path` is a metadata file that opening would have read, and did not find.
    fn should_have_read(&self, path: &RelativePath) -> bool {
        let name = path.file_name();
        if !metadata_file_names().any(|known| known == name)
            || self.documents.iter().any(|file| file.path == *path)
        {
            return false;
        }

        let folder = path.parent();
        let is_beside_others = self
            .documents
            .iter()
            .any(|file| file.path.parent() == folder);
        let is_all_gone = self.documents.is_empty() && folder.as_str() == METADATA_FOLDER;
        let was_skipped =
            self.extent.skips_packages && DocumentKind::Rpms.file_names().contains(&name);
        let is_whole = self.extent.folders.iter().any(RelativePath::is_root);

        is_whole && !was_skipped && (is_beside_others || is_all_gone)
    }
}

/// Returns the text of a list of checksums. Of a clearsigned one, that is the signed part alone.
pub(crate) fn text_of_list(bytes: &[u8]) -> String {
    // A signed list must be read exactly as its signature is checked, so it is not decoded first.
    match unverified_text(&String::from_utf8_lossy(bytes)) {
        Ok(signed_text) => signed_text,
        Err(_) => Input::from_bytes("", bytes)
            .lossy_text()
            .unwrap_or_default(),
    }
}

/// The time against which keys and signatures expire, in seconds since 1970.
pub(crate) fn now() -> i64 {
    let since_1970 = SystemTime::now().duration_since(UNIX_EPOCH);
    since_1970.unwrap_or_default().as_secs() as i64
}
