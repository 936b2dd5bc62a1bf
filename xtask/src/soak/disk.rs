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

use crate::succeed;

const ROOMY: u64 = 256 << 20;

pub type Files = BTreeMap<String, Vec<u8>>;

pub struct Disk {
    folder: PathBuf,
    _ballast: fs::File,
}

impl Disk {
    pub fn mount(folder: PathBuf) -> Result<Self> {
        fs::create_dir(&folder)?;
        succeed(
            Command::new("mount")
                .args(["-t", "tmpfs", "-o", &format!("size={ROOMY}"), "soak"])
                .arg(&folder),
        )?;
        // To tmpfs, a size of 0 is no limit, so the disk must never be empty.
        let ballast = tempfile::tempfile_in(&folder)?;
        (&ballast).write_all(b"x")?;
        Ok(Self {
            folder,
            _ballast: ballast,
        })
    }

    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// In bytes.
    pub fn used(&self) -> Result<u64> {
        let found = rustix::fs::statvfs(&self.folder)?;
        Ok((found.f_blocks - found.f_bfree) * found.f_frsize)
    }

    /// Leaves only so many bytes free, or plenty.
    pub fn leave_free(&self, bytes: Option<u64>) -> Result<()> {
        let size = bytes.map_or(Ok(ROOMY), |bytes| self.used().map(|used| used + bytes))?;
        succeed(
            Command::new("mount")
                .args(["-o", &format!("remount,size={size}")])
                .arg(&self.folder),
        )
    }

    pub fn files(&self) -> Result<Files> {
        let mut files = Files::new();
        for entry in WalkDir::new(&self.folder) {
            let entry = entry?;
            if !entry.file_type().is_dir() {
                files.insert(
                    entry
                        .path()
                        .strip_prefix(&self.folder)?
                        .display()
                        .to_string(),
                    fs::read(entry.path())?,
                );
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
