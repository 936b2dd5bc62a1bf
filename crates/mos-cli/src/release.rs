//! `mos release`, which runs the lifecycle of releases and of their packages.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use cli_support::{ErrorKind, HistoryArgs, NetworkArgs, Refusal, SignArgs, local_path};
use mos_release::{Error, Options, Outcome, ReleaseSummary, Releases};
use mos_versioning::{Entry, Pocket, Policy};

use crate::{
    annotations::annotate, context::Context, root::RootArgs, sources::BaseArgs, text::join_lines,
};

#[derive(Args)]
#[command(mut_arg("sign_key", |arg| arg.global(true)))]
pub struct ReleaseArgs {
    #[command(subcommand)]
    command: ReleaseCommand,
    #[command(flatten)]
    root: RootArgs,
    #[command(flatten)]
    sign: SignArgs,
    #[command(flatten)]
    history: HistoryArgs,
}

// The flags of the commands that check packages against the base distribution.
#[derive(Args)]
struct RulesArgs {
    #[command(flatten)]
    base: BaseArgs,
    /// Do not read the base distribution, and skip the rules that need it
    #[arg(long)]
    no_base: bool,
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Args)]
struct UploadArgs {
    /// The release, such as 7.0
    release: String,
    /// The .deb, .dsc, .changes or .rpm files, or folders of packages
    #[arg(value_name = "PATH", required = true, value_parser = local_path())]
    paths: Vec<PathBuf>,
    /// The component for deb packages [default: the policy's first]
    #[arg(long, value_name = "NAME")]
    component: Option<String>,
    #[command(flatten)]
    rules: RulesArgs,
}

#[derive(Args)]
struct PackageArgs {
    /// The release, such as 7.0
    release: String,
    /// The names of source packages. Their binary packages go with them
    #[arg(value_name = "PACKAGE", required = true)]
    packages: Vec<String>,
}

#[derive(Subcommand)]
enum HoldbackCommand {
    /// Publish working packages in place of broken ones of the base distribution
    #[command(after_help = "Example:
  mos release holdback add 7.0 libvirt.changes --replaces 1.2.2-0ubuntu13.1.9 --reason 'Migration hangs'")]
    Add {
        /// The base distribution's broken version
        #[arg(long, value_name = "VERSION")]
        replaces: Option<String>,
        #[command(flatten)]
        upload: Box<UploadArgs>,
    },

    /// Remove packages from the holdback repository
    #[command(after_help = "Example:\n  mos release holdback retire 7.0 libvirt")]
    Retire(PackageArgs),
}

#[derive(Subcommand)]
enum ReleaseCommand {
    /// Create a release with its pockets and public key
    #[command(after_help = "Example:\n  mos release --root /srv/mos create 7.0 --sign-key key.asc")]
    Create {
        /// The new release, such as 7.0
        release: String,
    },

    /// At hard code freeze, start the next release with this one's packages
    #[command(after_help = "Example:\n  mos release branch 7.0 7.1")]
    Branch {
        /// The release to branch from
        release: String,
        /// The new release
        next: String,
    },

    /// At GA, freeze the primary repository for good
    #[command(
        visible_alias = "ga",
        after_help = "Example:\n  mos release freeze 7.0"
    )]
    Freeze {
        /// The release that has reached GA
        release: String,
    },

    /// Lint packages and put them into proposed
    #[command(after_help = "Example:\n  mos release upload 7.0 keystone_amd64.changes")]
    Upload(UploadArgs),

    /// Move packages from proposed to a pocket that users get
    #[command(after_help = "Example:\n  mos release promote 7.0 keystone --to security")]
    Promote {
        #[command(flatten)]
        packages: PackageArgs,
        /// The target: primary, updates or security [default: primary before GA, updates after it]
        #[arg(long, value_name = "POCKET")]
        to: Option<Pocket>,
        #[command(flatten)]
        rules: RulesArgs,
    },

    /// Remove packages from a pocket
    #[command(after_help = "Example:
  mos release remove 7.1 ohai --from primary --reason 'Fixed upstream'")]
    Remove {
        #[command(flatten)]
        packages: PackageArgs,
        /// The pocket: primary, proposed, updates, security or holdback
        #[arg(long, value_name = "POCKET")]
        from: Pocket,
    },

    /// Add and retire holdbacks
    #[command(
        subcommand,
        after_help = "Example:\n  mos release holdback retire 7.0 libvirt"
    )]
    Holdback(HoldbackCommand),

    /// List the releases and their packages
    #[command(after_help = "Example:\n  mos release list 7.0")]
    List {
        /// List only this release
        release: Option<String>,
    },

    /// Verify every package and write the whole mirror again, as after a change of the key
    #[command(after_help = "Example:\n  mos release publish --sign-key new.asc")]
    Publish {
        /// Give up what is lost: RPM files that the mirror lacks, debs that the store does not
        /// know, and a missing or damaged record in .distrokit
        #[arg(long)]
        forget_lost: bool,
    },
}

impl ReleaseCommand {
    fn rules(&self) -> Option<&RulesArgs> {
        match self {
            Self::Upload(upload) => Some(&upload.rules),
            Self::Holdback(HoldbackCommand::Add { upload, .. }) => Some(&upload.rules),
            Self::Promote { rules, .. } => Some(rules),
            _ => None,
        }
    }
}

impl ReleaseArgs {
    pub fn run(self, context: &Context) -> Result<()> {
        // Only `create` may start a new root.
        if !matches!(self.command, ReleaseCommand::Create { .. }) {
            self.root.check_exists()?;
        }
        if let ReleaseCommand::List { release } = &self.command {
            return list(
                context,
                &self.open(context, &self.root)?,
                release.as_deref(),
            );
        }

        // The findings come with the outcome, when it would be too late to refuse the change.
        if context.output.is_strict() && self.command.rules().is_some() {
            let rehearsal = self.apply(context, &self.root.for_dry_run())?;
            if !rehearsal.findings.is_empty() {
                let findings = join_lines(rehearsal.findings.iter().map(ToString::to_string));
                let message = findings + "nothing was changed, because --strict takes no warning";
                bail!(Refusal::new(ErrorKind::InvalidInput, message));
            }
        }

        let outcome = self.apply(context, &self.root)?;
        for finding in &outcome.findings {
            context.output.progress(finding);
            annotate(finding);
        }
        context
            .output
            .summary(&outcome, || self.describe(&context.policy, &outcome))
    }

    fn apply(&self, context: &Context, root: &RootArgs) -> Result<Outcome> {
        let mut releases = self.open(context, root)?;
        let parse = |release: &str| context.policy.release(release);

        let result = match &self.command {
            // It changes nothing, and `run` answers it.
            ReleaseCommand::List { .. } => Ok(Outcome::default()),
            ReleaseCommand::Create { release } => releases.create(&parse(release)?),
            ReleaseCommand::Branch { release, next } => {
                releases.branch(&parse(release)?, &parse(next)?)
            }
            ReleaseCommand::Freeze { release } => releases.freeze(&parse(release)?),
            ReleaseCommand::Publish { forget_lost: false } => releases.publish(),
            ReleaseCommand::Publish { forget_lost: true } => releases.forget_lost(),
            ReleaseCommand::Upload(upload) => {
                let component = upload.component.as_deref();
                releases.upload(&parse(&upload.release)?, &upload.paths, component)
            }
            ReleaseCommand::Promote { packages, to, .. } => {
                releases.promote(&parse(&packages.release)?, &packages.packages, *to)
            }
            ReleaseCommand::Remove { packages, from } => {
                releases.remove(&parse(&packages.release)?, &packages.packages, *from)
            }
            ReleaseCommand::Holdback(HoldbackCommand::Retire(args)) => {
                releases.remove(&parse(&args.release)?, &args.packages, Pocket::Holdback)
            }
            ReleaseCommand::Holdback(HoldbackCommand::Add { replaces, upload }) => {
                let release = parse(&upload.release)?;
                let component = upload.component.as_deref();
                releases.hold_back(&release, &upload.paths, component, replaces.as_deref())
            }
        };
        result.map_err(with_cure)
    }

    fn describe(&self, policy: &Policy, outcome: &Outcome) -> String {
        let [removed, added] = if self.root.dry_run {
            ["Would remove from", "Would add to"]
        } else {
            ["Removed from", "Added to"]
        };

        let mut lines = Vec::new();
        for entry in &outcome.removed {
            lines.push(format!("{removed} {}", entry_text(policy, entry)));
        }
        for entry in &outcome.added {
            lines.push(format!("{added} {}", entry_text(policy, entry)));
        }
        if !lines.is_empty() {
            return join_lines(lines);
        }

        match &self.command {
            _ if self.root.dry_run => "Nothing stands in the way".to_owned(),
            ReleaseCommand::Create { release } => format!("Created the release {release}"),
            ReleaseCommand::Freeze { release } => format!("The release {release} has reached GA"),
            _ => "Done".to_owned(),
        }
    }

    fn open(&self, context: &Context, root: &RootArgs) -> Result<Releases> {
        let mut options = Options::by(self.history.user()).with_key(self.sign.key()?);
        if let Some(reason) = self.history.reason() {
            options = options.with_reason(reason);
        }

        let Some(rules) = self.command.rules() else {
            return root.open(context, options, &context.output.local_client()?);
        };
        if !rules.no_base {
            options = options.with_base(rules.base.sources());
        }
        let client = rules.network.client(context.output.reporter())?;
        root.open(context, options, &client)
    }
}

/// Names the command that does what a library's error advises.
fn with_cure(error: Error) -> anyhow::Error {
    let can_be_forgotten = match &error {
        Error::OutdatedStore { .. } => true,
        Error::Store(cause) => cause.is_unusable_ledger(),
        _ => false,
    };
    if can_be_forgotten {
        let message = format!("{error} with mos release publish --forget-lost");
        return Refusal::new(error.kind(), message).into();
    }
    error.into()
}

fn entry_text(policy: &Policy, entry: &Entry) -> String {
    format!(
        "{}: {} {} {}",
        policy.place_of(entry),
        entry.name,
        entry.version,
        entry.arch
    )
}

fn list(context: &Context, releases: &Releases, only: Option<&str>) -> Result<()> {
    let mut summaries = releases.list()?;
    if let Some(only) = context.optional_release(only)? {
        summaries.retain(|summary| summary.name == only);
        if summaries.is_empty() {
            let message = format!("there is no release {}", context.policy.series(&only));
            bail!(Refusal::new(ErrorKind::NotFound, message));
        }
    }
    context
        .output
        .result(&summaries, || list_text(&context.policy, &summaries))
}

fn list_text(policy: &Policy, summaries: &[ReleaseSummary]) -> String {
    let mut lines = Vec::new();
    for summary in summaries {
        lines.push(format!(
            "{}: {}",
            policy.series(&summary.name),
            summary.stage
        ));
        for entry in &summary.packages {
            lines.push(format!("  {}", entry_text(policy, entry)));
        }
    }
    join_lines(lines)
}
