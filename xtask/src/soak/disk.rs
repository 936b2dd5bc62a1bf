//! A small file system of its own, which can really be full.

use std::{
    collections::BTreeMap,
    fs,
    io::Write,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use walkdir::WalkDir;

use crate::workspace;

/// More than any scenario needs.
const FULL_SIZE: u64 = 256 << 20;

/// The content of each file, by its path.
pub type Files = BTreeMap<String, Vec<u8>>;

pub struct Disk {
    folder: PathBuf,
    /// To tmpfs a size of 0 is no limit, so this nameless file keeps the disk from being empty.
    _ballast: fs::File,
}

impl Disk {
    pub fn mount(folder: PathBuf) -> Result<Self> {
        fs::create_dir(&folder)?;
        let size = format!("size={FULL_SIZE}");
        workspace::run(
            Command::new("mount")
                .args(["-t", "tmpfs", "-o", &size, "soak"])
                .arg(&folder),
        )?;

        let mut ballast = tempfile::tempfile_in(&folder)?;
        ballast.write_all(b"x")?;
        Ok(Self {
            folder,
            _ballast: ballast,
        })
    }

    pub fn path(&self) -> &Path {
        &self.folder
    }

    pub fn used_bytes(&self) -> Result<u64> {
        let statistics = rustix::fs::statvfs(&self.folder)?;
        Ok((statistics.f_blocks - statistics.f_bfree) * statistics.f_frsize)
    }

    /// Shrinks the disk until only `bytes` are free.
    pub fn leave_free(&self, bytes: u64) -> Result<()> {
        self.resize(self.used_bytes()? + bytes)
    }

    pub fn restore_size(&self) -> Result<()> {
        self.resize(FULL_SIZE)
    }

    fn resize(&self, size: u64) -> Result<()> {
        let options = format!("remount,size={size}");
        workspace::run(
            Command::new("mount")
                .args(["-o", &options])
                .arg(&self.folder),
        )
    }

    pub fn files(&self) -> Result<Files> {
        let mut files = Files::new();
        for entry in WalkDir::new(&self.folder) {
            let entry = entry?;
            if !entry.file_type().is_dir() {
                let path = entry.path().strip_prefix(&self.folder)?;
                files.insert(path.display().to_string(), fs::read(entry.path())?);
            }
        }
        Ok(files)
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount")
            .arg("--lazy")
            .arg(&self.folder)
            .status();
    }
}
