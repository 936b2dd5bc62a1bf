//! The command line of `mos`. The doc comments here and in the commands' files are its `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{OutputArgs, local_path};
use mos_versioning::Kind;

use crate::{
    changelog::ChangelogArgs,
    mirrors::{AuditArgs, MirrorArgs, ReposArgs},
    release::ReleaseArgs,
    status::StatusArgs,
    version::VersionCommand,
};

/// Computes and checks a downstream's package versions, and runs its deb and RPM releases
#[derive(Parser)]
#[command(
    name = "mos",
    version,
    mut_arg("format", OutputArgs::with_junit),
    after_help = "Example:\n  mos version derive 6.14.0-2.3ubuntu4 --distro u14.04"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The vendor's policy, as a YAML or JSON file [default: the policy of MOS]
    #[arg(
        long,
        value_name = "FILE",
        env = "MOS_POLICY",
        hide_env_values = true,
        global = true,
        value_parser = local_path()
    )]
    pub policy: Option<PathBuf>,
    /// The type of package, deb or rpm, where the other arguments do not decide it
    #[arg(long = "type", short = 't', value_name = "TYPE", global = true)]
    pub kind: Option<Kind>,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Args)]
pub struct LintArgs {
    /// Debian source trees; .dsc, .deb, .changes or .rpm files; or folders of packages
    #[arg(value_name = "PATH", default_value = ".", value_parser = local_path())]
    pub paths: Vec<PathBuf>,
    /// The release that the packages must be for
    #[arg(long, value_name = "RELEASE")]
    pub release: Option<String>,
    /// Check the packages as backports from another release of the base distribution
    #[arg(long)]
    pub backport: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Derive, explain, check and compare versions
    #[command(
        subcommand,
        after_help = "Example:\n  mos version next 6.14.0-2.3~u14.04+mos1"
    )]
    Version(VersionCommand),

    /// Check the version, maintainer and changelog of packages
    #[command(after_help = "Example:
  mos lint keystone/ keystone_2014.2.3-1~u14.04+mos1_all.deb --release 6.1")]
    Lint(LintArgs),

    /// Add a valid entry to debian/changelog, or print one for a spec file
    #[command(after_help = "Example:
  mos changelog keystone/ --release 6.1 --build-commit \"$(git rev-parse HEAD)\" -m 'Fix the token cache'")]
    Changelog(ChangelogArgs),

    /// Classify the packages of a mirror, and report each departure from the policy
    #[command(
        after_help = "Here --strict makes an error of each finding, and lets other warnings pass.

Example:
  mos audit --mos https://mirror.example.com/mos --base https://mirror.example.com/ubuntu -t deb --format junit"
    )]
    Audit(AuditArgs),

    /// Create, branch and freeze releases, and move packages through their pockets
    #[command(after_help = "Example:\n  mos release --root /srv/mos create 7.0 --sign-key key.asc")]
    Release(ReleaseArgs),

    /// Write the repo-spec file of a release, with its priorities
    #[command(after_help = "Example:
  mos repos 7.0 --mos https://mirror.example.com/mos --base https://mirror.example.com/ubuntu -o repos.yaml")]
    Repos(ReposArgs),

    /// Make or update an offline copy of the vendor's mirror and the base distribution
    #[command(after_help = "Example:
  mos mirror --base https://mirror.example.com/ubuntu --mos https://mirror.example.com/mos -t deb -d /srv/offline --prune -q")]
    Mirror(MirrorArgs),

    /// Record and publish test results, and warn machines of failures
    #[command(after_help = "Example:
  mos status --root /srv/mos record 7.0 libvirt 1.2.2-0ubuntu13.1.9 --result failed")]
    Status(StatusArgs),
}
