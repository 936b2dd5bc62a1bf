//! `mos changelog`, which adds an entry to `debian/changelog` or prints one for a spec file.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use cli_support::{UsageError, local_path, source_date_epoch};
use mos_release::{Changelog, Options, Releases};
use mos_versioning::{Finding, Kind, NewEntry, ReleaseName, Version};

use crate::context::Context;

#[derive(Args)]
pub struct ChangelogArgs {
    /// The source tree
    #[arg(value_name = "DIR", default_value = ".", value_parser = local_path())]
    tree: PathBuf,
    /// The release that the entry is for
    #[arg(long)]
    release: String,
    /// The full commit hash of the build scripts
    #[arg(long, value_name = "HASH")]
    build_commit: String,
    /// The full commit hash of the source, if that is in another repository
    #[arg(long, value_name = "HASH")]
    source_commit: Option<String>,
    /// A line that says what has changed. Can be repeated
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
    /// For a backport, the URL of the source that it is based on
    #[arg(long, value_name = "URL", requires = "backport_of")]
    backport_url: Option<String>,
    /// The folder of the releases, which tells whether the release has reached GA
    #[arg(long, value_name = "DIR", env = "MOS_ROOT", hide_env_values = true, value_parser = local_path())]
    root: Option<PathBuf>,
    /// Write the version of an update after GA, where there is no --root to tell
    #[arg(long, conflicts_with = "version")]
    after_ga: bool,
    /// Write the entry of a binNMU, which rebuilds the latest version
    #[arg(long, conflicts_with_all = ["version", "after_ga", "backport_of"])]
    bin_nmu: bool,
    /// The urgency of a Debian entry
    #[arg(long, default_value = "low")]
    urgency: String,
    /// Print the entry, and change nothing
    #[arg(long, visible_alias = "print")]
    dry_run: bool,
}

impl ChangelogArgs {
    pub fn run(self, context: &Context) -> Result<()> {
        let policy = &context.policy;
        let release = policy.release(&self.release)?;
        let kind_of_version = self.version.as_ref().map(|version| policy.kind_of(version));

        let entry = match context.kind.or(kind_of_version).unwrap_or(Kind::Deb) {
            Kind::Deb => self.add_debian_entry(context, release)?,
            Kind::Rpm => self.spec_file_entry(context, release)?,
        };
        context.output.result(&entry, || &entry)
    }

    fn add_debian_entry(&self, context: &Context, release: ReleaseName) -> Result<String> {
        let policy = &context.policy;
        let changelog = Changelog::read(&self.tree)?;

        // A backport starts from the version that it is based on, whatever the changelog has.
        let previous = self.backport_of.as_deref().or(changelog.version());
        let version = match (&self.version, previous) {
            (Some(version), _) => policy.parse(Kind::Deb, version)?,
            (None, Some(previous)) => {
                self.version_after(context, &changelog, previous, &release)?
            }
            (None, None) => bail!(self.version_needed()),
        };
        warn(
            context,
            &version,
            changelog.check_next(policy, &version, &release)?,
        );

        let Some(package) = self.package.as_deref().or(changelog.package()) else {
            bail!(UsageError::new("a first entry needs --package"));
        };
        let entry = self.entry_text(context, package, version, release)?;
        if !self.dry_run {
            changelog.prepend(&entry)?;
        }
        Ok(entry)
    }

    fn version_after(
        &self,
        context: &Context,
        changelog: &Changelog,
        previous: &str,
        release: &ReleaseName,
    ) -> Result<Version> {
        let policy = &context.policy;
        if self.bin_nmu {
            return Ok(policy.parse(Kind::Deb, previous)?.next_rebuild()?);
        }

        let mut next = policy.version_after(previous, release)?;
        let mut previous = previous.to_owned();
        if changelog.is_native() && policy.parse(Kind::Deb, &previous).is_err() {
            next = policy.derive_native(&previous, &next.distro)?;
            previous = next.to_string();
        }

        if let Some(root) = &self.root
            && Releases::exist(root)
        {
            let options = Options::by("changelog").with_dry_run(true);
            let releases = Releases::open(
                root,
                policy.clone(),
                options,
                &context.output.local_client()?,
            )?;
            let source = self
                .package
                .as_deref()
                .or(changelog.package())
                .unwrap_or_default();
            if let Some(update) = releases.update_after(release, source, &previous)? {
                return Ok(update);
            }
        }
        if self.after_ga {
            return Ok(policy.update_after(&previous, release, None)?);
        }
        Ok(next)
    }

    /// Spec files are neither read nor changed, so the version must be given.
    fn spec_file_entry(&self, context: &Context, release: ReleaseName) -> Result<String> {
        let Some(text) = &self.version else {
            bail!(self.version_needed());
        };
        let version = context.policy.parse(Kind::Rpm, text)?;
        warn(
            context,
            &version,
            context
                .policy
                .check_version(Kind::Rpm, text, Some(&release)),
        );

        let package = self.package.as_deref().unwrap_or_default();
        self.entry_text(context, package, version, release)
    }

    fn entry_text(
        &self,
        context: &Context,
        package: &str,
        version: Version,
        release: ReleaseName,
    ) -> Result<String> {
        let mut entry = NewEntry::new(package, version, release, &self.build_commit)
            .with_messages(&self.message)
            .with_urgency(&self.urgency);
        if let Some(commit) = &self.source_commit {
            entry = entry.with_source_commit(commit);
        }
        if let Some(version) = &self.backport_of
            && let Some(url) = &self.backport_url
        {
            entry = entry.with_backport(version, url);
        }
        if let Some(time) = source_date_epoch()? {
            entry = entry.with_time(time);
        }
        Ok(context.policy.changelog_entry(&entry)?)
    }

    fn version_needed(&self) -> UsageError {
        let path = self.tree.join("debian/changelog");
        UsageError::new(format_args!(
            "without an entry in {}, give --version",
            path.display()
        ))
    }
}

fn warn(context: &Context, version: &Version, mut findings: Vec<Finding>) {
    context.policy.apply_waivers(&mut findings, &[]);
    for finding in findings {
        context
            .output
            .warn(format_args!("{version}: {}", finding.reason));
    }
}
