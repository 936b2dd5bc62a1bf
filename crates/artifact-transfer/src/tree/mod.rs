//! The folder that is written to. Nothing in it has its final name before it is whole and verified.

mod fill;
mod folders;
mod reuse;
mod shards;

use std::{
    fs::{self, File, TryLockError},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use artifact_types::{Algorithm, Checksum, RelativePath};

use self::folders::Folders;
pub use self::{
    fill::{FillOptions, Origin, Placed},
    shards::ShardTree,
};
use crate::{Client, Error, Event};

/// The folder of a tree that holds unfinished files. It is on the tree's file system, so a rename finishes them.
pub const STAGING_FOLDER: &str = ".distrokit-partial";

/// A folder that this process alone writes to, until the value is dropped.
pub struct OutputTree {
    client: Client,
    root: PathBuf,
    staging: PathBuf,
    folders: Folders,
    /// Verified files that replace others, and wait for the commit.
    held: Mutex<Vec<(PathBuf, RelativePath)>>,
    indexes: Vec<(PathBuf, RelativePath)>,
    obsolete: Vec<RelativePath>,
    /// Whether the right files that are there already are the work of shards, and so stay.
    has_shards: bool,
    /// For a shard, where its earlier runs have left the files that wait for the commit.
    handed_over: Option<PathBuf>,
    _lock: File,
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Exclusive,
    Shared,
}

fn lock(file: &File, path: &Path, access: Access, client: &Client) -> Result<(), Error> {
    let locked = match if access == Access::Shared {
        file.try_lock_shared()
    } else {
        file.try_lock()
    } {
        Err(TryLockError::WouldBlock) => {
            client.notify(Event::Waiting(path));
            if access == Access::Shared {
                file.lock_shared()
            } else {
                file.lock()
            }
        }
        locked => locked.map_err(io::Error::from),
    };
    locked.map_err(Error::writing(path))
}

impl OutputTree {
    /// Makes and locks `output`, and takes `folder` inside it as the tree. It waits while another process has the lock.
    pub fn open(output: &Path, folder: &RelativePath, client: &Client) -> Result<Self, Error> {
        Self::open_with(output, folder, Access::Exclusive, client)
    }

    fn open_with(
        output: &Path,
        folder: &RelativePath,
        access: Access,
        client: &Client,
    ) -> Result<Self, Error> {
        let locked = fs::create_dir_all(output)
            .and_then(|()| File::open(output))
            .map_err(Error::writing(output))?;
        lock(&locked, output, access, client)?;
        Folders::new(output).create(
            &folder
                .resolve(STAGING_FOLDER)
                .unwrap_or_else(|_| folder.clone()),
        )?;
        let root = folder.under(output);
        Ok(Self {
            client: client.clone(),
            staging: root.join(STAGING_FOLDER),
            has_shards: shards::have_worked(&root.join(STAGING_FOLDER)),
            handed_over: None,
            folders: Folders::new(&root),
            root,
            held: Mutex::default(),
            indexes: Vec::new(),
            obsolete: Vec::new(),
            _lock: locked,
        })
    }

    /// The tree's folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Writes an index or another file of metadata, which gets its name at the commit. The one that is staged last
    /// marks the tree as complete.
    pub fn stage<E: From<Error>>(
        &mut self,
        path: &RelativePath,
        write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
    ) -> Result<(), E> {
        self.folders.exists(&path.parent())?;
        let staged = self.staging_path(&format!("index {path}"));
        let file = create_anew(&staged).map_err(Error::writing(path.under(&self.root)))?;
        self.indexes.push((staged, path.clone()));
        let mut writer = BufWriter::new(file);
        write(&mut writer)?;
        Ok(writer
            .flush()
            .map_err(Error::writing(path.under(&self.root)))?)
    }

    /// Has the commit remove the file at `path`, if there is one.
    pub fn remove_at_commit(&mut self, path: RelativePath) {
        self.obsolete.push(path);
    }

    /// Puts the data on disk, names the staged files in their order, and removes what is left of unfinished ones.
    pub fn commit(mut self) -> Result<(), Error> {
        let held = std::mem::take(self.held.get_mut().unwrap_or_else(PoisonError::into_inner));
        let (marker, indexes) = self
            .indexes
            .split_last()
            .map_or((None, &[][..]), |(last, rest)| (Some(last), rest));
        self.sync()?;
        // While files are swapped, the tree is neither the old one nor the new one, and must not claim to be.
        if let Some((_, marker)) = marker.filter(|_| !held.is_empty()) {
            self.remove(marker)?;
        }
        held.iter()
            .chain(indexes)
            .try_for_each(|(staged, path)| self.name(staged, path))?;
        self.obsolete
            .iter()
            .try_for_each(|path| self.remove(path))?;
        self.sync()?;
        marker
            .into_iter()
            .try_for_each(|(staged, path)| self.name(staged, path))?;
        fs::remove_dir_all(&self.staging).map_err(Error::writing(&self.staging))?;
        self.sync()
    }

    /// One call for the whole file system is far quicker than one for each of many thousand files.
    fn sync(&self) -> Result<(), Error> {
        let sync = |folder: File| {
            #[cfg(target_os = "linux")]
            rustix::fs::syncfs(&folder)?;
            #[cfg(not(target_os = "linux"))]
            rustix::fs::sync();
            folder.sync_all()
        };
        File::open(&self.root)
            .and_then(sync)
            .map_err(Error::writing(&self.root))
    }

    /// The same key gives the same name in every run, which is how a download is resumed.
    fn staging_path(&self, key: &str) -> PathBuf {
        self.staging
            .join(&Checksum::of(Algorithm::Sha256, key.as_bytes()).hex()[..32])
    }

    fn name(&self, staged: &Path, path: &RelativePath) -> Result<(), Error> {
        self.folders.create(&path.parent())?;
        let target = path.under(&self.root);
        fs::rename(staged, &target).map_err(Error::writing(target))
    }

    fn remove(&self, path: &RelativePath) -> Result<(), Error> {
        let target = path.under(&self.root);
        if self.folders.exists(&path.parent())? {
            remove_if_there(&target).map_err(Error::writing(target))
        } else {
            Ok(())
        }
    }
}

impl Drop for OutputTree {
    fn drop(&mut self) {
        for (staged, _) in &self.indexes {
            let _ = fs::remove_file(staged);
        }
        // The folder stays if it holds downloads for the next run to resume.
        let _ = fs::remove_dir(&self.staging);
    }
}

fn remove_if_there(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|error| {
        if error.kind() == io::ErrorKind::NotFound {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// Never writes into what was there: it may be a link to a file that has another name.
fn create_anew(path: &Path) -> io::Result<File> {
    remove_if_there(path)?;
    File::create_new(path)
}
