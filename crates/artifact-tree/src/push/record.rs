//! What pushes have put into a prefix, as the bucket itself keeps it.

use std::collections::BTreeMap;

use artifact_transfer::{Checksum, ErrorKind, RelativePath, Role};
use object_store::{Attribute, Attributes, ObjectStoreExt, PutOptions};
use serde::{Deserialize, Serialize};

use super::bucket::Bucket;
use crate::{
    Error, ManifestFile,
    manifest::{MAX_MANIFEST_SIZE, VERSION, parse_versioned},
};

const RECORD_PATH: &str = ".distrokit/pushed";

/// The objects that pushes have written. Only these are ever deleted.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct BucketRecord {
    version: u64,
    pub(super) objects: BTreeMap<RelativePath, Object>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Object {
    pub(super) role: Role,
    /// `None` while a push may be writing it, and so its content is not known.
    pub(super) sha256: Option<Checksum>,
    /// Whether a push has ever completed it, so that an index in the bucket may name it.
    pub(super) was_served: bool,
}

impl BucketRecord {
    pub(super) async fn read(bucket: &Bucket) -> Result<Self, Error> {
        let found = match bucket.store.get(&bucket.key(RECORD_PATH)?).await {
            Ok(found) => found,
            Err(object_store::Error::NotFound { .. }) => {
                return Ok(Self {
                    version: VERSION,
                    objects: BTreeMap::new(),
                });
            }
            Err(error) => return Err(bucket.failure_at(RECORD_PATH)(error)),
        };

        let name = format!("{bucket}{RECORD_PATH}");
        let damaged = |cause: String| Error::Bucket {
            object: name.clone(),
            kind: ErrorKind::InvalidInput,
            cause: format!(
                "this record is damaged ({cause}); delete it, and the next push sends every file"
            )
            .into(),
        };
        if found.meta.size > MAX_MANIFEST_SIZE {
            return Err(damaged(format!(
                "it is over {} GiB",
                MAX_MANIFEST_SIZE >> 30
            )));
        }

        let bytes = found
            .bytes()
            .await
            .map_err(bucket.failure_at(RECORD_PATH))?;
        parse_versioned(&bytes, &name, damaged)
    }

    /// Returns whether the bucket is known to have `file`, with this very content.
    pub(super) fn has(&self, file: &ManifestFile) -> bool {
        let object = self.objects.get(&file.path);
        object.is_some_and(|object| object.sha256.as_ref() == Some(&file.sha256))
    }

    pub(super) fn was_served(&self, path: &RelativePath) -> bool {
        self.objects
            .get(path)
            .is_some_and(|object| object.was_served)
    }

    /// Makes `files` ours before they are sent, so that they are pruned one day even if the push dies.
    pub(super) fn claim<'a>(&mut self, files: impl Iterator<Item = &'a ManifestFile>) {
        for file in files {
            let claimed = Object {
                role: file.role,
                sha256: None,
                was_served: self.was_served(&file.path),
            };
            self.objects.insert(file.path.clone(), claimed);
        }
    }

    pub(super) fn vouch_for(&mut self, sent: Vec<ManifestFile>) {
        for file in sent {
            let object = Object {
                role: file.role,
                sha256: Some(file.sha256),
                was_served: true,
            };
            self.objects.insert(file.path, object);
        }
    }

    pub(super) fn distrust(&mut self, path: &RelativePath) {
        if let Some(object) = self.objects.get_mut(path) {
            object.sha256 = None;
        }
    }

    pub(super) async fn write(&self, bucket: &Bucket) -> Result<(), Error> {
        let bytes =
            serde_json::to_vec(self).map_err(|error| Error::BucketSetup(error.to_string()))?;
        let options = PutOptions::from(Attributes::from_iter([
            (Attribute::ContentType, "application/json"),
            (Attribute::CacheControl, "no-store"),
        ]));

        let key = bucket.key(RECORD_PATH)?;
        let written = bucket.store.put_opts(&key, bytes.into(), options).await;
        written.map_err(bucket.failure_at(RECORD_PATH))?;
        Ok(())
    }
}
