use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use cli_support::{MirroringArgs, NetworkArgs, OutputArgs, SignArgs};
use repo_spec::Kind;

/// Mirrors deb and RPM repositories from one YAML file, whole or as a subset that is sure to install
#[derive(Parser)]
#[command(
    name = "repo-spec",
    version,
    after_help = "Example:\n  repo-spec clone -r repos.yaml -R packages.yaml -d /srv/mirror"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub spec: SpecArgs,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct SpecArgs {
    /// The repositories, as YAML or JSON
    #[arg(long, short = 'r', value_name = "FILE", global = true)]
    pub repositories: Option<PathBuf>,
    /// The packages of a subset; without it, everything
    #[arg(long, short = 'R', value_name = "FILE", global = true)]
    pub requirements: Option<PathBuf>,
    /// Only the repositories of this type: deb or rpm
    #[arg(long = "type", short = 't', value_name = "TYPE", global = true)]
    pub kind: Option<Kind>,
    /// An arch, by Debian's name or RPM's; repeatable
    #[arg(long, short = 'a', value_delimiter = ',', default_value = "x86_64", value_parser = parse_arch, global = true)]
    pub arch: Vec<String>,
    /// The folder for the mirrors of repositories without a path
    #[arg(long, short = 'd', value_name = "DIR", global = true)]
    pub destination: Option<PathBuf>,
    /// Source packages too
    #[arg(long, global = true)]
    pub sources: bool,
    /// Translated descriptions too
    #[arg(long, global = true)]
    pub locales: bool,
    /// What the packages of a subset recommend too
    #[arg(long, global = true)]
    pub recommends: bool,
    /// The value of $NAME in the files; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable, global = true)]
    pub var: Vec<(String, String)>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check the files, without using the network
    #[command(
        after_help = "Example:\n  repo-spec validate -r repos.yaml -R packages.yaml --var release=9"
    )]
    Validate,
    /// Print the repositories, the strongest first
    #[command(after_help = "Example:\n  repo-spec sort -r repos.yaml --format json")]
    Sort,
    /// List the selection
    #[command(
        after_help = "Example:\n  repo-spec packages -r repos.yaml -R packages.yaml --why libssl3"
    )]
    Packages {
        /// Show the chain that pulled this package in
        #[arg(long, value_name = "NAME")]
        why: Option<String>,
    },
    /// List the dependencies that nothing satisfies, and who has them
    #[command(after_help = "Example:\n  repo-spec unresolved -r repos.yaml")]
    Unresolved,
    /// Make or update the mirrors
    #[command(
        after_help = "Example:\n  repo-spec clone -r repos.yaml -R packages.yaml -d /srv/mirror --sign-key key.asc --prune"
    )]
    Clone {
        #[command(flatten)]
        sign: SignArgs,
        #[command(flatten)]
        mirroring: MirroringArgs,
    },
    /// Index a folder of .deb or .rpm files
    #[command(after_help = "Example:\n  repo-spec create /srv/packages --sign-key key.asc")]
    Create {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        sign: SignArgs,
    },
    /// Write apt sources and preferences, or a .repo file
    #[command(
        after_help = "Example:\n  repo-spec client-config -r repos.yaml -d /srv/mirror --base-url https://mirror.example.com --output etc"
    )]
    ClientConfig {
        /// For the mirror, and not the originals; -d and --base-url imply it
        #[arg(long)]
        mirror: bool,
        /// Where the destination is served
        #[arg(long, value_name = "URL")]
        base_url: Option<String>,
        /// The keyring on the clients, in place of signed_by
        #[arg(long, value_name = "FILE")]
        keyring: Option<PathBuf>,
        /// The folder to write the files into; without it they are printed
        #[arg(long, short, value_name = "DIR")]
        output: Option<PathBuf>,
    },
}

fn parse_arch(text: &str) -> Result<String, String> {
    let is_arch = !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_arch {
        Ok(text.to_owned())
    } else {
        Err("expected an arch such as x86_64 or arm64".to_owned())
    }
}

fn parse_variable(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or_else(|| "expected NAME=VALUE".to_owned())
}
