//! Lets one push at a time write to a prefix.
//!
//! A bucket has no lock, but it can refuse a PUT unless the object is absent, or unless it still has
//! a given ETag. The lease is such an object. Its holder rewrites it every few seconds. A push that
//! finds it waits, and takes it over once it has stopped changing, so no two clocks have to agree.
//! If the holder ran on this very machine and is gone, there is nothing to wait for.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::Path,
    process,
    time::{Duration, Instant},
};

use artifact_transfer::{Algorithm, Checksum, Client, Event};
use object_store::{ObjectStoreExt, PutMode, UpdateVersion};
use tokio::{sync::Mutex, time::sleep};

use super::bucket::Bucket;
use crate::Error;

pub(super) const LEASE_PATH: &str = ".distrokit/lease";

/// How long a lease must stay unchanged before its holder counts as dead.
pub(super) const LEASE_LIFETIME: Duration = Duration::from_secs(30);

/// How often the holder renews within that time. A busy uplink may delay some of the renewals.
const RENEWALS: u32 = 6;

/// How often a waiting push looks at the lease within that time.
const POLLS: u32 = 60;

const MAX_LEASE_SIZE: u64 = 4096;

pub(super) struct Lease<'a> {
    bucket: &'a Bucket,
    lifetime: Duration,
    /// That of the last write, or `None` once the lease is lost.
    version: Mutex<Option<UpdateVersion>>,
}

/// A lease as the bucket has it.
struct StoredLease {
    version: UpdateVersion,
    /// `MACHINE PROCESS RANDOM`, which names its holder.
    token: String,
}

/// Another push's lease, and since when it has looked so.
struct Sighting {
    version: UpdateVersion,
    since: Instant,
    is_holder_dead: bool,
}

impl<'a> Lease<'a> {
    /// Waits until the prefix is free, and says so if it has to.
    pub(super) async fn take(
        bucket: &'a Bucket,
        lifetime: Duration,
        client: &Client,
    ) -> Result<Self, Error> {
        let mut sighting: Option<Sighting> = None;
        let mut has_announced = false;

        loop {
            client.check_cancelled()?;
            let attempt = match &sighting {
                None => Some(PutMode::Create),
                Some(seen) if seen.is_holder_dead || seen.since.elapsed() >= lifetime => {
                    Some(PutMode::Update(seen.version.clone()))
                }
                Some(_) => None,
            };
            if let Some(mode) = attempt
                && let Some(version) = write(bucket, mode).await?
            {
                return Ok(Self {
                    bucket,
                    lifetime,
                    version: Mutex::new(Some(version)),
                });
            }

            if !has_announced {
                client.notify(Event::Waiting(Path::new(&bucket.to_string())));
                has_announced = true;
            }
            sleep(lifetime / POLLS).await;
            sighting = look_again(bucket, sighting).await?;
        }
    }

    /// Proves that the lease is still ours, and starts its lifetime anew.
    pub(super) async fn renew(&self) -> Result<(), Error> {
        let mut version = self.version.lock().await;
        if let Some(last) = version.clone() {
            *version = write(self.bucket, PutMode::Update(last)).await?;
        }

        match *version {
            Some(_) => Ok(()),
            None => Err(Error::LeaseLost {
                bucket: self.bucket.to_string(),
            }),
        }
    }

    /// Renews the lease until that fails.
    pub(super) async fn keep_alive(&self) -> Error {
        loop {
            sleep(self.lifetime / RENEWALS).await;
            if let Err(error) = self.renew().await {
                return error;
            }
        }
    }

    /// If this fails, the next push only has to wait for the lease to run out.
    pub(super) async fn release(self) {
        if self.version.into_inner().is_some()
            && let Ok(key) = self.bucket.key(LEASE_PATH)
        {
            let _ = self.bucket.store.delete(&key).await;
        }
    }
}

/// Writes the lease. Returns `None` if the condition of `mode` does not hold.
async fn write(bucket: &Bucket, mode: PutMode) -> Result<Option<UpdateVersion>, Error> {
    let key = bucket.key(LEASE_PATH)?;
    // An ETag is a hash of the content, so each write needs new content.
    let machine = machine_id().unwrap_or_default();
    let token = format!("{machine} {} {:032x}\n", process::id(), fastrand::u128(..));

    let is_update = matches!(mode, PutMode::Update(_));
    match bucket
        .store
        .put_opts(&key, token.clone().into(), mode.into())
        .await
    {
        Ok(written) => Ok(Some(written.into())),
        Err(object_store::Error::NotFound { .. }) if is_update => Ok(None),
        Err(
            object_store::Error::AlreadyExists { .. } | object_store::Error::Precondition { .. },
        ) => version_if_it_holds(bucket, &token).await,
        Err(error) => Err(bucket.failure_at(LEASE_PATH)(error)),
    }
}

/// If the answer to a write was lost, its second try is refused because the first has worked.
async fn version_if_it_holds(bucket: &Bucket, token: &str) -> Result<Option<UpdateVersion>, Error> {
    match read(bucket).await? {
        Some(stored) if stored.token == token => Ok(Some(stored.version)),
        _ => Ok(None),
    }
}

/// Returns `None` if the lease has been released.
async fn look_again(bucket: &Bucket, earlier: Option<Sighting>) -> Result<Option<Sighting>, Error> {
    let Some(StoredLease { version, token }) = read(bucket).await? else {
        return Ok(None);
    };

    let since = match earlier {
        Some(earlier) if earlier.version == version => earlier.since,
        _ => Instant::now(),
    };
    Ok(Some(Sighting {
        version,
        since,
        is_holder_dead: is_holder_dead(&token),
    }))
}

async fn read(bucket: &Bucket) -> Result<Option<StoredLease>, Error> {
    let found = match bucket.store.get(&bucket.key(LEASE_PATH)?).await {
        Ok(found) => found,
        Err(object_store::Error::NotFound { .. }) => return Ok(None),
        Err(error) => return Err(bucket.failure_at(LEASE_PATH)(error)),
    };
    let version = UpdateVersion {
        e_tag: found.meta.e_tag.clone(),
        version: found.meta.version.clone(),
    };

    // No push has written a larger one, so it names no holder and just has to run out.
    let mut token = String::new();
    if found.meta.size <= MAX_LEASE_SIZE {
        let bytes = found.bytes().await.map_err(bucket.failure_at(LEASE_PATH))?;
        token = String::from_utf8_lossy(&bytes).into_owned();
    }
    Ok(Some(StoredLease { version, token }))
}

/// Names the set of processes that this one can see. It is hashed, since buckets are often public.
fn machine_id() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let namespace = fs::read_link("/proc/self/ns/pid").ok()?;
    // With `hidepid`, the processes of another user look dead.
    let user = Path::new("/proc/self/").metadata().ok()?.uid();

    let text = format!("{boot} {} {user}", namespace.display());
    Some(Checksum::of(Algorithm::Sha256, text.as_bytes()).hex())
}

fn is_holder_dead(token: &str) -> bool {
    let words: Vec<&str> = token.split(' ').collect();
    let [machine, process, _] = words[..] else {
        return false;
    };
    machine_id().is_some_and(|ours| ours == machine) && !Path::new("/proc").join(process).exists()
}
