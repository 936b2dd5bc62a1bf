//! Writes single files, such as reports, whole or not at all.

use std::{
    fs::{self, Permissions},
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use anyhow::Context;
use serde::Serialize;

use crate::{UsageError, local_path::refuse_url};

/// Writes `report` to `path` as JSON, whole or not at all.
///
/// # Errors
///
/// Fails as [`write_bytes`] does.
pub fn write_json_file(path: &Path, report: &impl Serialize) -> anyhow::Result<()> {
    let json = serde_json::to_string_pretty(report)?;
    write_file(path, &(json + "\n"))
}

/// Writes `text` to `path`, whole or not at all.
///
/// # Errors
///
/// Fails as [`write_bytes`] does.
pub fn write_file(path: &Path, text: &str) -> anyhow::Result<()> {
    write_bytes(path, text.as_bytes())
}

/// Writes `bytes` to `path`, whole or not at all, and makes the folders above it.
///
/// # Errors
///
/// Fails if `path` is a URL, or cannot be written.
pub fn write_bytes(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    refuse_url(path).map_err(UsageError::new)?;
    replace_file(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}

fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // `/dev/stdout` and its like are written to, never replaced.
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_file())
    {
        return fs::write(path, bytes);
    }

    let folder = match path.parent() {
        Some(folder) if folder != Path::new("") => folder,
        _ => Path::new("."),
    };
    fs::create_dir_all(folder)?;

    // A temporary file is private by default. This mode leaves it to the umask, as for any file.
    let mut file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)?;
    // A file that only its owner could read stays so, as it does with a shell's `>`.
    if let Ok(replaced) = path.metadata() {
        file.as_file().set_permissions(replaced.permissions())?;
    }
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}
