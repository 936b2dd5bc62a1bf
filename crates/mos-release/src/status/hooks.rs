//! The files that make a machine warn at login, and before apt updates its lists or its packages.

use std::{
    fmt, fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use artifact_types::redact_url;

use crate::{
    Error,
    error::About,
    files::{check_local, write_atomically},
};

/// The settings of a MOTD hook and an apt hook, which both run `mos status check`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Hooks {
    /// The URL of the status page's JSON.
    pub url: String,
    /// The `mos` program on the machines.
    pub program: String,
    /// The folder on the machines that keeps the last status.
    pub cache: String,
}

impl fmt::Debug for Hooks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Hooks")
            .field("url", &redact_url(&self.url))
            .field("program", &self.program)
            .field("cache", &self.cache)
            .finish()
    }
}

impl Hooks {
    /// Creates hooks that find `mos` on the `PATH`, and cache the status in `/var/cache/mos`.
    pub fn new(url: &str) -> Self {
        Self {
            url: url.to_owned(),
            program: "mos".to_owned(),
            cache: "/var/cache/mos".to_owned(),
        }
    }

    /// Sets the `mos` program on the machines.
    #[must_use]
    pub fn with_program(mut self, program: impl Into<String>) -> Self {
        self.program = program.into();
        self
    }

    /// Sets the folder on the machines that keeps the last status.
    #[must_use]
    pub fn with_cache(mut self, folder: impl Into<String>) -> Self {
        self.cache = folder.into();
        self
    }

    /// Returns each hook as its path from the machine's root, its text, and whether it is
    /// executable.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if a setting has a character that a hook cannot hold, such as the
    /// `@` of a login, or if the URL is relative or that of the HTML page.
    pub fn files(&self, vendor: &str) -> Result<[(String, String, bool); 2], Error> {
        let Self {
            url,
            program,
            cache,
        } = self;
        for setting in [url, program, cache] {
            check_characters(setting)?;
        }
        check_url(url)?;

        // A hook must never fail or hang, or it would break logins and updates.
        let check = format!(
            "timeout 5 '{program}' status check --cache='{cache}' -- '{url}' \
             </dev/null 2>/dev/null || true"
        );
        let comment = "Warns of installed packages that fail the system tests.";
        let motd = format!("#!/bin/sh\n# {comment}\n{check}\n");
        // apt may be running on another root, and knows where dpkg's status is there.
        let command = format!(
            "eval $(apt-config shell MOS_DPKG_STATUS Dir::State::status/f); \
             export MOS_DPKG_STATUS; {check}"
        );
        let apt = format!(
            "// {comment}\nAPT::Update::Pre-Invoke:: \"{command}\";\n\
             DPkg::Pre-Invoke:: \"{command}\";\n"
        );

        // run-parts and apt both skip a file whose name has an unknown extension, so these have
        // none.
        Ok([
            (format!("etc/update-motd.d/95-{vendor}-status"), motd, true),
            (format!("etc/apt/apt.conf.d/95{vendor}-status"), apt, false),
        ])
    }

    /// Writes the hooks below `root`, which is `/` on a running machine, and returns their paths.
    ///
    /// # Errors
    ///
    /// Fails like [`files`](Self::files), and with [`Error::File`] if a hook cannot be written.
    pub fn install(&self, vendor: &str, root: &Path) -> Result<Vec<PathBuf>, Error> {
        check_local(root)?;

        let mut paths = Vec::new();
        for (path, text, is_executable) in self.files(vendor)? {
            let path = root.join(path);
            let mode = if is_executable { 0o755 } else { 0o644 };
            write_atomically(&path, text.as_bytes(), mode).about(&path)?;
            // apt reads its configuration as any user, whatever the umask was.
            fs::set_permissions(&path, PermissionsExt::from_mode(mode)).about(&path)?;
            paths.push(path);
        }
        Ok(paths)
    }
}

/// apt's configuration has no way to escape a character, and it decodes `%XX`.
fn check_characters(setting: &str) -> Result<(), Error> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/:._-+~=?&[]".contains(c);
    if !setting.is_empty() && setting.chars().all(is_plain) {
        return Ok(());
    }

    let shown = redact_url(setting);
    let what = if shown == setting { "" } else { "a login for " };
    Err(Error::Unfit(format!(
        "a hook cannot hold {what}{shown:?}: expected only letters, digits and / : . _ - + ~ = ? &"
    )))
}

fn check_url(url: &str) -> Result<(), Error> {
    let is_absolute =
        url.starts_with("http://") || url.starts_with("https://") || url.starts_with('/');
    let without_query = url.split('?').next().unwrap_or(url);
    if !is_absolute || without_query.ends_with(".html") {
        return Err(Error::Unfit(format!(
            "found {url:?}, expected the URL or the full path of the status's .json"
        )));
    }
    Ok(())
}
