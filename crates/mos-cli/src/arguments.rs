use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{MirroringArgs, NetworkArgs, OutputArgs};
use mos_versioning::Kind;

use crate::{
    changelog::ChangelogArgs, release::ReleaseArgs, status::StatusArgs, version::VersionCommand,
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
    /// The vendor's policy, as YAML or JSON [default: that of MOS]
    #[arg(long, value_name = "FILE", env = "MOS_POLICY", global = true)]
    pub policy: Option<PathBuf>,
    /// The type of package, where it is not plain: deb or rpm
    #[arg(long = "type", short = 't', value_name = "TYPE", global = true)]
    pub kind: Option<Kind>,
    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(Args)]
pub struct BaseArgs {
    /// The base distribution's mirror: a URL or a folder
    #[arg(long, value_name = "URL", env = "MOS_BASE", hide_env_values = true)]
    pub base: Option<String>,
    /// The keyring that it must be signed by
    #[arg(long, value_name = "FILE")]
    pub base_keyring: Option<String>,
}

#[derive(Args)]
pub struct MirrorArgs {
    /// The vendor's mirror: a URL or a folder [default: the policy's]
    #[arg(long, value_name = "URL")]
    pub mos: Option<String>,
    /// The keyring that it must be signed by
    #[arg(long, value_name = "FILE")]
    pub keyring: Option<String>,
    #[command(flatten)]
    pub base: BaseArgs,
    /// The base distribution's proposed pocket too, as for CI
    #[arg(long)]
    pub base_proposed: bool,
}

#[derive(Args)]
pub struct ScopeArgs {
    #[command(flatten)]
    pub mirror: MirrorArgs,
    /// Only this release; repeatable
    #[arg(long, value_name = "RELEASE", value_delimiter = ',')]
    pub release: Vec<String>,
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
    #[command(
        after_help = "Example:\n  mos lint keystone/ keystone_2014.2.3-1~u14.04+mos1_all.deb --release 6.1"
    )]
    Lint {
        /// Debian source trees; .dsc, .deb, .changes or .rpm files; or folders of those
        #[arg(value_name = "PATH", default_value = ".")]
        paths: Vec<PathBuf>,
        /// The release that they must be for
        #[arg(long, value_name = "RELEASE")]
        release: Option<String>,
        /// They come from another release of the base distribution
        #[arg(long)]
        backport: bool,
    },
    /// Add a valid entry to debian/changelog, or print one for a spec file
    #[command(
        after_help = "Example:\n  mos changelog keystone/ --release 6.1 --build-commit \"$(git rev-parse HEAD)\" -m 'Fix the token cache'"
    )]
    Changelog(ChangelogArgs),
    /// Classify the packages of a mirror, and report each departure from the policy
    #[command(
        after_help = "Example:\n  mos audit --mos https://mirror.example.com/mos --base https://mirror.example.com/ubuntu -t deb --format junit"
    )]
    Audit {
        #[command(flatten)]
        scope: ScopeArgs,
        /// Fail on warnings too
        #[arg(long)]
        strict: bool,
        #[command(flatten)]
        network: NetworkArgs,
    },
    /// Run the lifecycle of releases and their packages
    #[command(after_help = "Example:\n  mos release --root /srv/mos create 7.0 --sign-key key.asc")]
    Release(ReleaseArgs),
    /// Write the repo-spec file of a release, with its priorities
    #[command(
        after_help = "Example:\n  mos repos 7.0 --mos https://mirror.example.com/mos --base https://mirror.example.com/ubuntu -o repos.yaml"
    )]
    Repos {
        release: String,
        #[command(flatten)]
        mirror: MirrorArgs,
        /// A developer's repository, as URL or 'URL SUITE COMPONENT'; repeatable
        #[arg(long, value_name = "URL")]
        developer: Vec<String>,
        /// The vendor's proposed pocket too
        #[arg(long)]
        proposed: bool,
        /// The file to write; without it the text is printed
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Make or update an offline copy of the vendor's mirror and the base distribution
    #[command(
        after_help = "Example:\n  mos mirror --base https://mirror.example.com/ubuntu --mos https://mirror.example.com/mos -t deb -d /srv/offline --prune -q"
    )]
    Mirror {
        #[command(flatten)]
        scope: ScopeArgs,
        /// The folder for the copies
        #[arg(
            long,
            short = 'd',
            visible_alias = "output",
            short_alias = 'o',
            value_name = "DIR",
            default_value = "mirror"
        )]
        destination: PathBuf,
        /// Source packages too
        #[arg(long)]
        sources: bool,
        #[command(flatten)]
        mirroring: MirroringArgs,
        #[command(flatten)]
        network: NetworkArgs,
    },
    /// Record test results, publish them, and warn machines of them
    #[command(
        after_help = "Example:\n  mos status --root /srv/mos record 7.0 libvirt 1.2.2-0ubuntu13.1.9 --result failed"
    )]
    Status(StatusArgs),
}
