//! `mos changelog`.

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail, ensure};
use apt_format::ChangelogEntry;
use clap::Args;
use cli_support::{UsageError, source_date_epoch, write_bytes};
use config_input::Input;
use mos_versioning::{Kind, NewEntry};

use crate::commands::Context;

#[derive(Args)]
pub struct ChangelogArgs {
    /// The source tree
    #[arg(value_name = "DIR", default_value = ".")]
    tree: PathBuf,
    /// The target release
    #[arg(long)]
    release: String,
    /// The commit of the build scripts, in full
    #[arg(long, value_name = "HASH")]
    build_commit: String,
    /// The commit of the source, if that is in another repository
    #[arg(long, value_name = "HASH")]
    source_commit: Option<String>,
    /// What has changed; repeatable
    #[arg(long, short, value_name = "TEXT")]
    message: Vec<String>,
    /// The version [default: the one that follows the latest entry's]
    #[arg(long)]
    version: Option<String>,
    /// The source package [default: the latest entry's]
    #[arg(long, value_name = "NAME")]
    package: Option<String>,
    /// For a backport, the exact version that it is based on
    #[arg(long, value_name = "VERSION", requires = "backport_url")]
    backport_of: Option<String>,
    /// And where that version's source is
    #[arg(long, value_name = "URL", requires = "backport_of")]
    backport_url: Option<String>,
    /// Debian's urgency
    #[arg(long, default_value = "low")]
    urgency: String,
    /// Only print the entry
    #[arg(long, visible_alias = "print")]
    dry_run: bool,
}

impl ChangelogArgs {
    pub fn run(
        self,
        Context {
            policy,
            kind,
            output,
        }: &Context,
    ) -> Result<()> {
        let (release, path) = (
            policy.release(&self.release)?,
            self.tree.join("debian/changelog"),
        );
        let kind = kind
            .or(self.version.as_ref().map(|own| policy.kind_of(own)))
            .unwrap_or(Kind::Deb);
        let old = if kind == Kind::Deb && path.exists() {
            Input::open(&path)?.lossy_text()?
        } else {
            String::new()
        };
        let latest = (!old.trim().is_empty())
            .then(|| ChangelogEntry::read_first(&old))
            .transpose();
        let latest = latest
            .with_context(|| path.display().to_string())?
            .map(|(entry, _)| entry);
        let version = match (
            &self.version,
            self.backport_of
                .as_ref()
                .or(latest.as_ref().map(|own| &own.version)),
        ) {
            (Some(text), _) => policy.parse(kind, text)?,
            (None, Some(before)) if kind == Kind::Deb => policy.version_after(before, &release)?,
            (None, _) => bail!(UsageError::new(format_args!(
                "without an entry in {}, give --version",
                path.display()
            ))),
        };
        if let Some(latest) = latest
            .as_ref()
            .filter(|latest| latest.version == version.to_string())
        {
            bail!(
                "{} has an entry for {} already",
                path.display(),
                latest.version
            );
        }
        let before = latest
            .as_ref()
            .map(|own| &own.version)
            .filter(|own| policy.parse(kind, own).is_ok());
        let downgrade = before
            .and_then(|before| policy.check_against_previous(kind, &version.to_string(), before));
        for finding in policy
            .check_version(kind, &version.to_string(), Some(&release))
            .into_iter()
            .chain(downgrade)
        {
            output.warn(format_args!("{version}: {}", finding.reason));
        }
        let package = self.package.or(latest.map(|own| own.package));
        ensure!(
            package.is_some() || kind == Kind::Rpm,
            UsageError::new("a first entry needs --package")
        );
        let mut entry = NewEntry::new(
            &package.unwrap_or_default(),
            version,
            release,
            &self.build_commit,
        );
        (entry.source_commit, entry.backport) =
            (self.source_commit, self.backport_of.zip(self.backport_url));
        (entry.messages, entry.urgency, entry.time) = (
            self.message,
            self.urgency,
            source_date_epoch()?.unwrap_or(entry.time),
        );
        let text = policy.changelog_entry(&entry)?;
        if kind == Kind::Deb && !self.dry_run {
            // Old entries in Latin-1 keep their bytes.
            let rest = if old.contains('\u{fffd}') {
                std::fs::read(&path)?
            } else {
                old.into_bytes()
            };
            let whole = [text.as_bytes(), b"\n", rest.trim_ascii_start()].concat();
            write_bytes(&path, &[whole.trim_ascii_end(), b"\n"].concat())?;
        }
        output.result(&text, || &text)
    }
}
