//! The files that make a machine warn at login and before `apt-get update`.

use crate::Error;

/// What the hooks run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hooks {
    /// The URL of the status page's JSON.
    pub url: String,
    /// The `mos` program on the machines.
    pub program: String,
    /// The folder on the machines that keeps the last status.
    pub cache: String,
}

impl Hooks {
    /// Hooks that find `mos` on the path.
    pub fn new(url: &str) -> Self {
        Self {
            url: url.to_owned(),
            program: "mos".to_owned(),
            cache: "/var/cache/mos".to_owned(),
        }
    }

    /// The path of each file from the root of a machine, its text, and whether it is a program.
    pub fn files(&self, vendor: &str) -> Result<[(String, String, bool); 2], Error> {
        let Self {
            url,
            program,
            cache,
        } = self;
        // apt's configuration cannot escape anything, and decodes %XX.
        let is_plain = |text: &&String| {
            !text.is_empty()
                && text
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "/:._-+~=?&[]".contains(c))
        };
        if let Some(text) = [url, program, cache].iter().find(|text| !is_plain(text)) {
            let shown = text.rsplit('@').next().unwrap_or_default();
            return Err(Error::Unfit(format!(
                "a hook cannot hold {shown:?}: expected only letters, digits and / : . _ - + ~ = ? &"
            )));
        }
        let is_absolute = ["http://", "https://", "/"]
            .iter()
            .any(|start| url.starts_with(start));
        if !is_absolute
            || url
                .split('?')
                .next()
                .is_some_and(|path| path.ends_with(".html"))
        {
            return Err(Error::Unfit(format!(
                "found {url:?}, expected the URL or the full path of the status's .json"
            )));
        }
        let check = format!(
            "timeout 5 '{program}' status check --cache='{cache}' -- '{url}' </dev/null 2>/dev/null || true"
        );
        let apt = format!(
            "// Warns of installed packages that fail the system tests.\n\
             APT::Update::Pre-Invoke:: \"eval $(apt-config shell MOS_DPKG_STATUS Dir::State::status/f); export MOS_DPKG_STATUS; {check}\";\n"
        );
        let motd = format!(
            "#!/bin/sh\n# Warns of installed packages that fail the system tests.\n{check}\n"
        );
        Ok([
            (format!("etc/update-motd.d/95-{vendor}-status"), motd, true),
            (format!("etc/apt/apt.conf.d/95{vendor}-status"), apt, false),
        ])
    }
}
