//! `mos release`.

use std::path::PathBuf;

use anyhow::Result;
use artifact_transfer::Client;
use clap::{Args, Subcommand};
use cli_support::{HistoryArgs, NetworkArgs, SignArgs, UsageError, source_date_epoch};
use debian_collections::Time;
use mos_release::{Options, Outcome, Releases};
use mos_versioning::{Entry, Pocket};

use crate::{arguments::BaseArgs, commands::Context};

#[derive(Args)]
pub struct RootArgs {
    /// The folder of the releases; its public/ is the mirror
    #[arg(long, value_name = "DIR", env = "MOS_ROOT", global = true)]
    root: Option<PathBuf>,
    /// Check and tell what would happen, and change nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
}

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
    release: String,
    /// .deb, .dsc, .changes or .rpm files, or folders
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The component of deb packages [default: the policy's first]
    #[arg(long, value_name = "NAME")]
    component: Option<String>,
    #[command(flatten)]
    rules: RulesArgs,
}

#[derive(Args)]
struct PackageArgs {
    release: String,
    /// Source packages, by name; their binary packages go with them
    #[arg(value_name = "PACKAGE", required = true)]
    packages: Vec<String>,
}

#[derive(Subcommand)]
enum HoldbackCommand {
    /// Publish working packages in place of broken ones of the base distribution
    #[command(
        after_help = "Example:\n  mos release holdback add 7.0 libvirt.changes --replaces 1.2.2-0ubuntu13.1.9 --reason 'Migration hangs'"
    )]
    Add {
        /// The base distribution's broken version
        #[arg(long, value_name = "VERSION")]
        replaces: Option<String>,
        #[command(flatten)]
        upload: Box<UploadArgs>,
    },
    /// Remove holdbacks
    #[command(after_help = "Example:\n  mos release holdback retire 7.0 libvirt")]
    Retire(PackageArgs),
}

#[derive(Subcommand)]
enum ReleaseCommand {
    /// Make a release with its pockets and public key
    #[command(after_help = "Example:\n  mos release --root /srv/mos create 7.0 --sign-key key.asc")]
    Create { release: String },
    /// At hard code freeze, start the next release with this one's packages
    #[command(after_help = "Example:\n  mos release branch 7.0 7.1")]
    Branch { release: String, next: String },
    /// At GA, freeze the primary repository for good
    #[command(
        visible_alias = "ga",
        after_help = "Example:\n  mos release freeze 7.0"
    )]
    Freeze { release: String },
    /// Lint packages and put them into proposed
    #[command(after_help = "Example:\n  mos release upload 7.0 keystone_amd64.changes")]
    Upload(UploadArgs),
    /// Move packages out of proposed
    #[command(after_help = "Example:\n  mos release promote 7.0 keystone --to security")]
    Promote {
        #[command(flatten)]
        packages: PackageArgs,
        /// primary, updates or security [default: primary before GA, and updates after it]
        #[arg(long, value_name = "POCKET")]
        to: Option<Pocket>,
        #[command(flatten)]
        rules: RulesArgs,
    },
    /// Remove packages from a pocket
    #[command(
        after_help = "Example:\n  mos release remove 7.1 ohai --from primary --reason 'Fixed upstream'"
    )]
    Remove {
        #[command(flatten)]
        packages: PackageArgs,
        /// primary, proposed, updates, security or holdback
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
    List { release: Option<String> },
    /// Verify the RPM files and write the whole mirror again, as after a change of the key
    #[command(after_help = "Example:\n  mos release publish --sign-key new.asc")]
    Publish {
        /// Give up RPM files that the mirror has lost
        #[arg(long)]
        forget_lost: bool,
    },
}

impl RootArgs {
    /// A mistyped folder must not pass for an empty one.
    pub fn check_exists(&self) -> Result<()> {
        let absent = self.root.iter().find(|root| !Releases::exist(root));
        absent.map_or(Ok(()), |root| {
            anyhow::bail!(
                "there are no releases in {}; create one first",
                root.display()
            )
        })
    }
    pub fn open(
        &self,
        context: &Context,
        mut options: Options,
        client: &Client,
    ) -> Result<Releases> {
        let root = self
            .root
            .as_ref()
            .ok_or_else(|| UsageError::new("give the folder of the releases with --root DIR"))?;
        (options.kind, options.note.dry_run, options.note.time) = (
            context.kind,
            self.dry_run,
            source_date_epoch()?.map(Time::from_seconds),
        );
        Ok(Releases::open(
            root,
            context.policy.clone(),
            options,
            client,
        )?)
    }
}

impl ReleaseArgs {
    pub fn run(self, context: &Context) -> Result<()> {
        let Context { policy, output, .. } = context;
        if !matches!(self.command, ReleaseCommand::Create { .. }) {
            self.root.check_exists()?;
        }
        let open = |rules: Option<RulesArgs>| {
            let mut options = Options::by(self.history.user());
            let client = rules.as_ref().map_or_else(
                || output.local_client(),
                |rules| rules.network.client(output.reporter()),
            )?;
            (options.key, options.note.reason) = (self.sign.key()?, self.history.reason());
            options.base = rules
                .filter(|rules| !rules.no_base)
                .map(|rules| rules.base.into());
            self.root.open(context, options, &client)
        };
        let name = |text: &String| policy.release(text);
        let outcome = match self.command {
            ReleaseCommand::Create { release } => open(None)?.create(&name(&release)?),
            ReleaseCommand::Branch { release, next } => {
                open(None)?.branch(&name(&release)?, &name(&next)?)
            }
            ReleaseCommand::Freeze { release } => open(None)?.freeze(&name(&release)?),
            ReleaseCommand::Publish { forget_lost: false } => open(None)?.publish(),
            ReleaseCommand::Publish { forget_lost: true } => open(None)?.forget_lost(),
            ReleaseCommand::Upload(UploadArgs {
                release,
                paths,
                component,
                rules,
            }) => open(Some(rules))?.upload(&name(&release)?, &paths, component.as_deref()),
            ReleaseCommand::Promote {
                packages: own,
                to,
                rules,
            } => open(Some(rules))?.promote(&name(&own.release)?, &own.packages, to),
            ReleaseCommand::Remove {
                packages: own,
                from,
            } => open(None)?.remove(&name(&own.release)?, &own.packages, from),
            ReleaseCommand::Holdback(HoldbackCommand::Retire(own)) => {
                open(None)?.remove(&name(&own.release)?, &own.packages, Pocket::Holdback)
            }
            ReleaseCommand::Holdback(HoldbackCommand::Add { replaces, upload }) => {
                let UploadArgs {
                    release,
                    paths,
                    component,
                    rules,
                } = *upload;
                open(Some(rules))?.hold_back(
                    &name(&release)?,
                    &paths,
                    component.as_deref(),
                    replaces.as_deref(),
                )
            }
            ReleaseCommand::List { release } => {
                return list(context, &open(None)?, release.as_ref());
            }
        }?;
        outcome
            .findings
            .iter()
            .for_each(|finding| output.progress(finding));
        output.summary(&outcome, || describe(context, &outcome, self.root.dry_run))
    }
}

fn line(context: &Context, lead: &str, entry: &Entry) -> String {
    format!(
        "{lead} {}: {} {} {}\n",
        context.policy.place_of(entry),
        entry.name,
        entry.version,
        entry.arch
    )
}

fn describe(context: &Context, outcome: &Outcome, is_dry_run: bool) -> String {
    let [removed, added, done] = if is_dry_run {
        [
            "Would remove from",
            "Would add to",
            "Nothing stands in the way",
        ]
    } else {
        ["Removed from", "Added to", "Done"]
    };
    let removed = outcome
        .removed
        .iter()
        .map(|entry| line(context, removed, entry));
    let text: String = removed
        .chain(
            outcome
                .added
                .iter()
                .map(|entry| line(context, added, entry)),
        )
        .collect();
    if text.is_empty() {
        done.to_owned()
    } else {
        text
    }
}

fn list(context: &Context, releases: &Releases, only: Option<&String>) -> Result<()> {
    let (mut all, only) = (
        releases.list()?,
        only.map(|own| context.policy.release(own)).transpose()?,
    );
    all.retain(|own| only.as_ref().is_none_or(|only| own.name == *only));
    if let Some(absent) = only.filter(|_| all.is_empty()) {
        anyhow::bail!("there is no release {}", context.policy.series(&absent));
    }
    context.output.result(&all, || {
        let packages = |all: &[Entry]| {
            all.iter()
                .map(|entry| line(context, " ", entry))
                .collect::<String>()
        };
        all.iter()
            .map(|own| {
                format!(
                    "{}: {}\n{}",
                    context.policy.series(&own.name),
                    own.stage,
                    packages(&own.packages)
                )
            })
            .collect::<String>()
    })
}
