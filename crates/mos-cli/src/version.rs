//! `mos version`.

use anyhow::Result;
use clap::Subcommand;
use cli_support::Verdict;
use mos_versioning::{Kind, UpdateForm, Version, compare};

use crate::commands::Context;

#[derive(Subcommand)]
pub enum VersionCommand {
    /// The first version of a package that is based on the base distribution's
    #[command(after_help = "Example:\n  mos version derive 6.14.0-2.3ubuntu4 --distro u14.04")]
    Derive {
        upstream: String,
        /// The base release, such as u14.04 or el7
        #[arg(long)]
        distro: String,
    },
    /// The first version of a package of the vendor's own
    #[command(after_help = "Example:\n  mos version new 6.1 --distro u14.04")]
    New {
        software: String,
        /// The base release, such as u14.04 or el7
        #[arg(long)]
        distro: String,
    },
    /// The next revision; its subrevision starts again if the upstream has changed
    #[command(
        after_help = "Example:\n  mos version next 6.14.0-2.3~u14.04+mos3 --upstream 6.14.0-3ubuntu1"
    )]
    Next {
        version: String,
        /// The base distribution's version that it is now based on, or the software's
        #[arg(long, value_name = "VERSION")]
        upstream: Option<String>,
    },
    /// The version for some changes to a release's package after GA
    #[command(after_help = "Example:\n  mos version update 2.1.0-1~u14.04+mos1 --release 6.1")]
    Update {
        version: String,
        /// The release that has this version
        #[arg(long)]
        release: String,
    },
    /// The version for a later release's whole package in an older one
    #[command(after_help = "Example:\n  mos version backport 2.1.0-1~u14.04+mos2 --release 7.0")]
    Backport {
        version: String,
        /// The older release
        #[arg(long)]
        release: String,
    },
    /// Tell the parts of a version
    #[command(after_help = "Example:\n  mos version explain 2.1.0-1~u14.04+mos2~mos7.0+1")]
    Explain { version: String },
    /// Check a version; exit with 1 if it breaks a rule
    #[command(
        after_help = "Example:\n  mos version check 1.0-1~u14.04+mos1 --upstream 1.0-1~cloud0"
    )]
    Check {
        version: String,
        /// The base distribution's version of the package
        #[arg(long, value_name = "VERSION")]
        upstream: Option<String>,
        /// The base distribution has no such package
        #[arg(long, conflicts_with = "upstream")]
        specific: bool,
        /// It is for the holdback repository
        #[arg(long, requires = "upstream")]
        holdback: bool,
        /// A version that was published before it
        #[arg(long, value_name = "VERSION")]
        previous: Option<String>,
        /// The release that it is for
        #[arg(long)]
        release: Option<String>,
    },
    /// Print <, = or >, as dpkg or rpm orders two versions
    #[command(after_help = "Example:\n  mos version compare 1.0-1~u14.04+mos1 1.0-1ubuntu2")]
    Compare { left: String, right: String },
}

impl VersionCommand {
    pub fn run(self, context: &Context) -> Result<Verdict> {
        let Context {
            policy,
            kind,
            output,
        } = context;
        let kind_of = |text: &str| kind.unwrap_or_else(|| policy.kind_of(text));
        let kind_for = |distro: &str| kind.unwrap_or_else(|| policy.kind_of_distro(distro));
        let parse = |text: &str| policy.parse(kind_of(text), text);
        let text =
            match self {
                Self::Derive { upstream, distro } => policy
                    .derive(kind_for(&distro), &upstream, &distro)?
                    .to_string(),
                Self::New { software, distro } => policy
                    .new_version(kind_for(&distro), &software, &distro)?
                    .to_string(),
                Self::Next { version, upstream } => policy
                    .next(&parse(&version)?, upstream.as_deref())?
                    .to_string(),
                Self::Update { version, release } => parse(&version)?
                    .update(&policy.release(&release)?)?
                    .to_string(),
                Self::Backport { version, release } => parse(&version)?
                    .backport(&policy.release(&release)?)?
                    .to_string(),
                Self::Compare { left, right } => {
                    let kind = kind_of(&left).max(kind_of(&right));
                    [&left, &right]
                        .into_iter()
                        .try_for_each(|text| mos_versioning::check_syntax(kind, text))?;
                    ["<", "=", ">"][(compare(kind, &left, &right) as isize + 1).unsigned_abs()]
                        .to_owned()
                }
                Self::Explain { version } => {
                    let version = parse(&version)?;
                    return output
                        .result(&version, || explanation(&version))
                        .map(|()| Verdict::Passed);
                }
                Self::Check {
                    version,
                    upstream,
                    specific,
                    holdback,
                    previous,
                    release,
                } => {
                    let (kind, release) = (
                        kind_of(&version),
                        release.map(|own| policy.release(&own)).transpose()?,
                    );
                    upstream
                        .iter()
                        .chain(&previous)
                        .try_for_each(|text| mos_versioning::check_syntax(kind, text))?;
                    let mut findings = policy.check_version(kind, &version, release.as_ref());
                    if specific || upstream.is_some() {
                        findings.extend(policy.check_against_base(
                            kind,
                            &version,
                            upstream.as_slice(),
                            holdback,
                        ));
                    }
                    findings.extend(previous.and_then(|previous| {
                        policy.check_against_previous(kind, &version, &previous)
                    }));
                    return context.report("version check", &findings.into());
                }
            };
        output.result(&text, || &text).map(|()| Verdict::Passed)
    }
}

fn explanation(version: &Version) -> String {
    let Version {
        kind,
        epoch,
        software,
        revision,
        distro,
        vendor,
        subrevision,
        updates,
        ..
    } = version;
    let mut rows = vec![("type", kind.to_string())];
    rows.extend(epoch.map(|epoch| ("epoch", epoch.to_string())));
    rows.extend([
        ("software", software.clone()),
        (
            if *kind == Kind::Deb {
                "revision"
            } else {
                "release"
            },
            revision.clone(),
        ),
        ("base release", distro.clone()),
        ("subrevision", format!("{subrevision} of {vendor}")),
    ]);
    for update in updates {
        let name = if update.form == UpdateForm::Update {
            "update"
        } else {
            "backport"
        };
        rows.push((
            name,
            format!("{} for {vendor}{}", update.number, update.release),
        ));
    }
    rows.iter()
        .map(|(name, value)| format!("{name:13} {value}\n"))
        .collect()
}
