//! `mos version`, which derives, explains, checks and compares single versions.

use std::cmp::Ordering;

use anyhow::Result;
use clap::{Args, Subcommand};
use cli_support::Verdict;
use mos_versioning::{Kind, UpdateForm, Version, check_syntax, compare};

use crate::context::Context;

#[derive(Subcommand)]
pub enum VersionCommand {
    /// Print the vendor's first version of a package from the base distribution
    #[command(after_help = "Example:\n  mos version derive 6.14.0-2.3ubuntu4 --distro u14.04")]
    Derive {
        /// The base distribution's version of the package
        upstream: String,
        /// Keep a version without a revision so, as a native Debian package needs
        #[arg(long)]
        native: bool,
        /// The base release, such as u14.04 or el7 [default: that of the policy's latest release]
        #[arg(long)]
        distro: Option<String>,
    },

    /// Print the first version of a package that only the vendor has
    #[command(after_help = "Example:\n  mos version new 6.1 --distro u14.04")]
    New {
        /// The version of the software
        software: String,
        /// The base release, such as u14.04 or el7 [default: that of the policy's latest release]
        #[arg(long)]
        distro: Option<String>,
    },

    /// Print the next version. Its subrevision starts again if the upstream has changed
    #[command(after_help = "Example:
  mos version next 6.14.0-2.3~u14.04+mos3 --upstream 6.14.0-3ubuntu1")]
    Next {
        /// The vendor's current version
        version: String,
        /// The version of the base distribution's package, or of the software, to build on
        #[arg(long, value_name = "VERSION")]
        upstream: Option<String>,
    },

    /// Print the version for a patch to a release's package after GA
    #[command(after_help = "Example:\n  mos version update 2.1.0-1~u14.04+mos1 --release 6.1")]
    Update {
        /// The version to patch
        version: String,
        /// The release that has this version
        #[arg(long)]
        release: String,
    },

    /// Print the version for bringing a later release's package into an older release
    #[command(after_help = "Example:\n  mos version backport 2.1.0-1~u14.04+mos2 --release 7.0")]
    Backport {
        /// The version in the later release
        version: String,
        /// The older release
        #[arg(long)]
        release: String,
    },

    /// Show the parts of a version
    #[command(after_help = "Example:\n  mos version explain 2.1.0-1~u14.04+mos2~mos7.0+1")]
    Explain {
        /// One of the vendor's versions
        version: String,
    },

    /// Check a version. Exits with 1 if it breaks a rule
    #[command(
        after_help = "Example:\n  mos version check 1.0-1~u14.04+mos1 --upstream 1.0-1~cloud0"
    )]
    Check(CheckArgs),

    /// Print <, = or >, as dpkg or rpm orders two versions
    #[command(after_help = "Example:\n  mos version compare 1.0-1~u14.04+mos1 1.0-1ubuntu2")]
    Compare {
        /// The version on the left of the sign
        left: String,
        /// The version on the right of the sign
        right: String,
    },
}

#[derive(Args)]
pub struct CheckArgs {
    /// The version to check
    version: String,
    /// The base distribution's version of the package
    #[arg(long, value_name = "VERSION")]
    upstream: Option<String>,
    /// Check it as a package that the base distribution does not have
    #[arg(long, conflicts_with = "upstream")]
    specific: bool,
    /// Check it as a package for the holdback repository
    #[arg(long, requires = "upstream")]
    holdback: bool,
    /// A version that was published before it
    #[arg(long, value_name = "VERSION")]
    previous: Option<String>,
    /// The release that it is for
    #[arg(long)]
    release: Option<String>,
}

impl VersionCommand {
    pub fn run(self, context: &Context) -> Result<Verdict> {
        let policy = &context.policy;
        let kind_and_distro = |version: &str, distro: Option<String>| match distro {
            Some(distro) => (
                context
                    .kind
                    .unwrap_or_else(|| policy.kind_of_distro(&distro)),
                distro,
            ),
            None => {
                let kind = kind_of(context, version);
                (kind, policy.usual_distro(kind).to_owned())
            }
        };
        let parse = |version: &str| policy.parse(kind_of(context, version), version);

        let version = match self {
            Self::Check(args) => return check(context, &args),
            Self::Compare { left, right } => return print_order(context, &left, &right),
            Self::Explain { version } => return explain(context, &parse(&version)?),

            Self::Derive {
                upstream,
                distro,
                native,
            } => match kind_and_distro(&upstream, distro) {
                (Kind::Deb, distro) if native => policy.derive_native(&upstream, &distro)?,
                (kind, distro) => policy.derive(kind, &upstream, &distro)?,
            },
            Self::New { software, distro } => {
                let (kind, distro) = kind_and_distro(&software, distro);
                policy.new_version(kind, &software, &distro)?
            }
            Self::Next { version, upstream } => {
                policy.next(&parse(&version)?, upstream.as_deref())?
            }
            Self::Update { version, release } => {
                parse(&version)?.update(&policy.release(&release)?)?
            }
            Self::Backport { version, release } => {
                parse(&version)?.backport(&policy.release(&release)?)?
            }
        };
        print_text(context, &version.to_string())
    }
}

fn kind_of(context: &Context, version: &str) -> Kind {
    context
        .kind
        .unwrap_or_else(|| context.policy.kind_of(version))
}

fn print_text(context: &Context, text: &str) -> Result<Verdict> {
    context.output.result(&text, || text)?;
    Ok(Verdict::Passed)
}

fn print_order(context: &Context, left: &str, right: &str) -> Result<Verdict> {
    // A version that could be either is taken for a deb's, so one that is clearly an RPM's decides.
    let kind = match (kind_of(context, left), kind_of(context, right)) {
        (Kind::Deb, Kind::Deb) => Kind::Deb,
        (Kind::Rpm, _) | (_, Kind::Rpm) => Kind::Rpm,
    };
    check_syntax(kind, left)?;
    check_syntax(kind, right)?;

    let sign = match compare(kind, left, right) {
        Ordering::Less => "<",
        Ordering::Equal => "=",
        Ordering::Greater => ">",
    };
    print_text(context, sign)
}

fn check(context: &Context, args: &CheckArgs) -> Result<Verdict> {
    let policy = &context.policy;
    let version = &args.version;
    let kind = kind_of(context, version);
    let release = context.optional_release(args.release.as_deref())?;

    // A malformed version is a finding, but a malformed one to compare it with is an error.
    for other in args.upstream.iter().chain(&args.previous) {
        check_syntax(kind, other)?;
    }

    let mut findings = policy.check_version(kind, version, release.as_ref());
    if args.specific || args.upstream.is_some() {
        findings.extend(policy.check_against_base(
            kind,
            version,
            args.upstream.as_slice(),
            args.holdback,
        ));
    }
    if let Some(previous) = &args.previous {
        findings.extend(policy.check_against_previous(kind, version, previous));
    }
    policy.apply_waivers(&mut findings, &[]);
    context.print_report("version check", &mut findings.into())
}

fn explain(context: &Context, version: &Version) -> Result<Verdict> {
    context.output.result(version, || explanation(version))?;
    Ok(Verdict::Passed)
}

fn explanation(version: &Version) -> String {
    let vendor = &version.vendor;
    let mut text = String::new();
    let mut row = |label: &str, value: &str| {
        if !value.is_empty() {
            text += &format!("{label:13} {value}\n");
        }
    };

    row("type", &version.kind.to_string());
    if let Some(epoch) = version.epoch {
        row("epoch", &epoch.to_string());
    }
    row("software", &version.software);
    match version.kind {
        Kind::Deb => row("revision", &version.revision),
        Kind::Rpm => row("release", &version.revision),
    }
    row("base release", &version.distro);
    row(
        "subrevision",
        &format!("{} of {vendor}", version.subrevision),
    );

    for update in &version.updates {
        let label = match update.form {
            UpdateForm::Update => "update",
            UpdateForm::Backport => "backport",
        };
        row(
            label,
            &format!("{} for {vendor}{}", update.number, update.release),
        );
    }
    if let Some(rebuild) = version.rebuild {
        row("binNMU", &rebuild.to_string());
    }
    text
}
