//! Sends files to the bucket, and deletes objects.

use std::{path::Path, sync::Arc};

use artifact_transfer::{Client, Event, RelativePath};
use futures_util::{StreamExt, stream};
use object_store::WriteMultipart;
use tokio::task::{JoinSet, block_in_place};

use super::{bucket::Bucket, headers::attributes_of};
use crate::{Error, ManifestFile, verifying_reader::VerifyingReader};

/// A larger file goes up in parts of this size.
const PART_SIZE: u64 = 8 << 20;

/// S3 takes 10,000 parts, so the parts of a huge file have to grow.
const MAX_PARTS: u64 = 9_000;
const PARTS_IN_FLIGHT: usize = 4;

/// Reading a file up to this size holds the runtime up for about a millisecond.
const MAX_INLINE_SIZE: u64 = 1 << 20;

#[derive(Clone)]
pub(super) struct Uploader {
    pub(super) bucket: Bucket,
    pub(super) folder: Arc<Path>,
    pub(super) client: Client,
    pub(super) workers: usize,
}

impl Uploader {
    /// Sends `files` side by side, and adds each that has arrived to `sent`.
    pub(super) async fn upload_all(
        &self,
        files: &[&ManifestFile],
        sent: &mut Vec<ManifestFile>,
    ) -> Result<(), Error> {
        let mut waiting = files.iter();
        let mut running = JoinSet::new();
        let mut failure = None;

        // After a failure the running uploads may end, so that none leaves parts behind.
        loop {
            while failure.is_none()
                && running.len() < self.workers
                && let Some(&file) = waiting.next()
            {
                running.spawn(self.clone().upload(file.clone()));
            }

            let Some(joined) = running.join_next().await else {
                break;
            };
            match joined {
                Ok(Ok(file)) => sent.push(file),
                Ok(Err(error)) => failure = failure.or(Some(error)),
                Err(error) => std::panic::resume_unwind(error.into_panic()),
            }
        }

        match failure {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    async fn upload(self, file: ManifestFile) -> Result<ManifestFile, Error> {
        self.client.check_cancelled()?;
        let mut reader = VerifyingReader::open(&file, &self.folder)?;

        if file.size > PART_SIZE {
            self.upload_in_parts(&file, &mut reader).await?;
        } else {
            let bytes = read_piece(&mut reader, file.size)?;
            let path = file.path.as_str();
            let key = self.bucket.key(path)?;
            let put = self
                .bucket
                .store
                .put_opts(&key, bytes.into(), attributes_of(&file).into());
            put.await.map_err(self.bucket.failure_at(path))?;
            self.client.notify(Event::Advanced(file.size));
        }

        self.client.notify(Event::FileDone);
        Ok(file)
    }

    /// The object comes into being only with the last call, and so never if the file is damaged.
    async fn upload_in_parts(
        &self,
        file: &ManifestFile,
        reader: &mut VerifyingReader<'_>,
    ) -> Result<(), Error> {
        let path = file.path.as_str();
        let key = self.bucket.key(path)?;
        let begun = self
            .bucket
            .store
            .put_multipart_opts(&key, attributes_of(file).into());
        let upload = begun.await.map_err(self.bucket.failure_at(path))?;

        let part_size = PART_SIZE.max(file.size.div_ceil(MAX_PARTS));
        let mut parts = WriteMultipart::new_with_chunk_size(upload, part_size as usize);
        let sending = async {
            while !reader.is_done() {
                let room = parts.wait_for_capacity(PARTS_IN_FLIGHT).await;
                room.map_err(self.bucket.failure_at(path))?;
                self.client.check_cancelled()?;

                let bytes = read_piece(reader, part_size)?;
                self.client.notify(Event::Advanced(bytes.len() as u64));
                parts.put(bytes.into());
            }
            Ok(())
        };

        if let Err(error) = sending.await {
            // The bucket would keep the parts, and charge for them.
            let _ = parts.abort().await;
            return Err(error);
        }
        parts.finish().await.map_err(self.bucket.failure_at(path))?;
        Ok(())
    }

    /// Deletes objects, up to a thousand with each request.
    pub(super) async fn delete_all<'a>(
        &self,
        paths: impl IntoIterator<Item = &'a RelativePath>,
    ) -> Result<(), Error> {
        let mut keys = Vec::new();
        for path in paths {
            keys.push(Ok(self.bucket.key(path.as_str())?));
        }

        let mut results = self.bucket.store.delete_stream(stream::iter(keys).boxed());
        while let Some(result) = results.next().await {
            match result {
                Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                Err(error) => return Err(self.bucket.failure_at("")(error)),
            }
        }
        Ok(())
    }
}

fn read_piece(reader: &mut VerifyingReader<'_>, size: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    if size <= MAX_INLINE_SIZE {
        reader.read_piece(&mut bytes, size)?;
    } else {
        block_in_place(|| reader.read_piece(&mut bytes, size))?;
    }
    Ok(bytes)
}
