//! The commands that work on a published mirror: `mos audit`, `mos repos` and `mos mirror`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::{
    MirroringArgs, NetworkArgs, Verdict, human_bytes, lines, local_path, write_file,
};
use mos_release::{CloneOptions, Scope};
use mos_versioning::Kind;

use crate::{context::Context, sources::SourcesArgs};

#[derive(Args)]
struct ScopeArgs {
    #[command(flatten)]
    sources: SourcesArgs,
    /// Work only on this release. Can be repeated
    #[arg(long, value_name = "RELEASE", value_delimiter = ',')]
    release: Vec<String>,
}

impl ScopeArgs {
    fn scope(&self, context: &Context) -> Result<Scope> {
        let mut scope = Scope::default()
            .with_sources(self.sources.sources())
            .with_kind(context.kind);
        for release in &self.release {
            scope = scope.with_release(context.policy.release(release)?);
        }
        Ok(scope)
    }
}

#[derive(Args)]
pub struct AuditArgs {
    #[command(flatten)]
    scope: ScopeArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

impl AuditArgs {
    pub fn run(self, context: &Context) -> Result<Verdict> {
        let scope = self.scope.scope(context)?;
        let client = self.network.client(context.output.reporter())?;

        let mut report = mos_release::audit(&context.policy, &scope, &client)?;
        let verdict = context.print_report("audit", &mut report)?;
        context.print_totals(&report);
        Ok(verdict)
    }
}

#[derive(Args)]
pub struct ReposArgs {
    /// The release, such as 7.0
    release: String,
    #[command(flatten)]
    sources: SourcesArgs,
    /// Add a developer's repository, given as URL or as 'URL SUITE COMPONENT'. Can be repeated
    #[arg(long, value_name = "URL")]
    developer: Vec<String>,
    /// Include the vendor's proposed pocket
    #[arg(long)]
    proposed: bool,
    /// The file to write. Without it, the text is printed
    #[arg(long, short, value_name = "FILE", value_parser = local_path())]
    output: Option<PathBuf>,
}

impl ReposArgs {
    pub fn run(self, context: &Context) -> Result<()> {
        let policy = &context.policy;
        let release = policy.release(&self.release)?;

        let mut sources = self.sources.sources().with_proposed(self.proposed);
        for repository in self.developer {
            sources = sources.with_developer(repository);
        }

        let first_kind = policy
            .platforms_of(&release)
            .first()
            .map(|platform| platform.kind);
        let kind = context.kind.or(first_kind).unwrap_or(Kind::Deb);
        let repositories = policy.repositories(kind, &release, &sources)?;

        match self.output {
            Some(path) => write_file(&path, &repositories.to_yaml()),
            None => context
                .output
                .result(&repositories, || repositories.to_yaml()),
        }
    }
}

#[derive(Args)]
pub struct MirrorArgs {
    #[command(flatten)]
    scope: ScopeArgs,
    /// The folder for the copies
    #[arg(
        long,
        short = 'd',
        visible_alias = "output",
        short_alias = 'o',
        value_name = "DIR",
        default_value = "mirror",
        value_parser = local_path()
    )]
    destination: PathBuf,
    /// Copy the source packages too
    #[arg(long)]
    sources: bool,
    #[command(flatten)]
    mirroring: MirroringArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

impl MirrorArgs {
    pub fn run(self, context: &Context) -> Result<()> {
        let scope = self.scope.scope(context)?;
        let client = self.network.client(context.output.reporter())?;

        let options = CloneOptions::default()
            .with_prune(self.mirroring.prune)
            .with_force(self.mirroring.force)
            .with_grace(self.mirroring.grace)
            .with_allow_rollback(self.mirroring.allow_rollback)
            .with_dry_run(self.mirroring.dry_run)
            .with_workers(self.mirroring.parallel_downloads)
            .with_shard(self.mirroring.shard);

        let reports = mos_release::mirror(
            &context.policy,
            &scope,
            &self.destination,
            self.sources,
            &options,
            &client,
        )?;
        context.output.summary(&reports, || {
            lines(&reports, |report| {
                report.describe(options.dry_run, human_bytes)
            })
        })
    }
}
