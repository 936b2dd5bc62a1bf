//! `mos status`.

use std::{fs, os::unix::fs::PermissionsExt, path::PathBuf, time::Duration};

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum};
use cli_support::{NetworkArgs, Verdict, lines, parse_duration, write_file, write_json_file};
use mos_release::{Hooks, Options, Status, TestOutcome, TestResult, installed_packages};

use crate::{commands::Context, release::RootArgs};

#[derive(Args)]
pub struct StatusArgs {
    #[command(subcommand)]
    command: StatusCommand,
    #[command(flatten)]
    root: RootArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Outcome {
    #[value(alias = "pass")]
    Passed,
    #[value(alias = "fail")]
    Failed,
}

#[derive(Subcommand)]
enum StatusCommand {
    /// Record how a package came out of a test, and write the page
    #[command(
        after_help = "Example:\n  mos status record 7.0 keystone --result passed --test acceptance --test security"
    )]
    Record {
        release: String,
        /// A source or binary package, the vendor's or the base distribution's
        package: String,
        /// [default: the one in proposed]
        version: Option<String>,
        /// How it came out
        #[arg(long)]
        result: Outcome,
        /// The name of the test; repeatable
        #[arg(
            long,
            value_name = "NAME",
            value_delimiter = ',',
            default_value = "system"
        )]
        test: Vec<String>,
        /// What users should know
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
        /// Where there is more, such as a bug report
        #[arg(long)]
        url: Option<String>,
    },
    /// Take a package's results off the page
    #[command(after_help = "Example:\n  mos status forget 7.0 libvirt 1.2.2-0ubuntu13.1.9")]
    Forget {
        release: String,
        package: String,
        version: Option<String>,
    },
    /// Print a release's status, or write its page and JSON elsewhere too
    #[command(
        visible_alias = "page",
        after_help = "Example:\n  mos status show 7.0 --output /srv/www"
    )]
    Show {
        release: String,
        /// The folder to write them into
        #[arg(long, short, value_name = "DIR")]
        output: Option<PathBuf>,
    },
    /// Write the MOTD hook and the apt hook for a release's machines
    #[command(
        after_help = "Example:\n  mos status hooks https://mirror.example.com/mos/status/mos7.0.json --output /"
    )]
    Hooks {
        /// The URL of the status page's JSON
        url: String,
        /// The root to write etc/ into; without it the files are printed
        #[arg(long, short, value_name = "DIR")]
        output: Option<PathBuf>,
        /// This program on the machines
        #[arg(long, value_name = "PATH", default_value = "mos")]
        program: String,
        /// Where the machines keep the last status
        #[arg(long, value_name = "DIR", default_value = "/var/cache/mos")]
        cache: String,
    },
    /// Warn of this machine's packages that fail a test; exit with 1 if one does
    #[command(after_help = "Example:\n  mos status check https://mirror.example.com/mos/status/mos7.0.json", mut_arg("retries", |arg| arg.default_value("0")))]
    Check {
        /// The URL or path of the status page's JSON
        url: String,
        /// How long to wait for it
        #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = parse_duration)]
        timeout: Duration,
        /// A folder that keeps the last status, for when the page is out of reach
        #[arg(long, value_name = "DIR")]
        cache: Option<PathBuf>,
        /// dpkg's list of packages; if it is not there, rpm is asked
        #[arg(
            long,
            value_name = "FILE",
            env = "MOS_DPKG_STATUS",
            default_value = "/var/lib/dpkg/status"
        )]
        dpkg_status: PathBuf,
        #[command(flatten)]
        network: NetworkArgs,
    },
}

impl StatusArgs {
    pub fn run(self, context: &Context) -> Result<Verdict> {
        let Context { policy, output, .. } = context;
        let open = || {
            self.root
                .open(context, Options::by("status"), &output.local_client()?)
        };
        if matches!(
            self.command,
            StatusCommand::Forget { .. } | StatusCommand::Show { .. }
        ) {
            self.root.check_exists()?;
        }
        match self.command {
            StatusCommand::Record {
                release,
                package,
                version,
                result,
                test,
                note,
                url,
            } => {
                let (mut releases, release) = (open()?, policy.release(&release)?);
                let (package, version) = version.map_or_else(
                    || releases.proposed(&release, &package),
                    |own| Ok((package.clone(), own)),
                )?;
                let outcome = if result == Outcome::Passed {
                    TestOutcome::Passed
                } else {
                    TestOutcome::Failed
                };
                let mut results: Vec<_> = test
                    .iter()
                    .map(|test| TestResult::new(&package, &version, test, outcome))
                    .collect();
                results
                    .iter_mut()
                    .for_each(|own| (own.note, own.url) = (note.clone(), url.clone()));
                output.summary(&releases.record(&release, results.clone())?, || {
                    lines(&results, describe)
                })
            }
            StatusCommand::Forget {
                release,
                package,
                version,
            } => output.summary(
                &open()?.forget(&policy.release(&release)?, &package, version.as_deref())?,
                || "Done",
            ),
            StatusCommand::Show {
                release,
                output: folder,
            } => {
                let status = open()?.status(&policy.release(&release)?)?;
                if let Some(folder) = folder.filter(|_| !self.root.dry_run) {
                    write_file(
                        &folder.join(format!("{}.html", status.release)),
                        &status.to_html(),
                    )?;
                    write_json_file(&folder.join(format!("{}.json", status.release)), &status)?;
                }
                output.result(&status, || {
                    let held = status
                        .holdbacks
                        .iter()
                        .map(|own| format!("{} {}: held back\n", own.package, own.version));
                    held.collect::<String>() + &lines(&status.results, describe)
                })
            }
            StatusCommand::Hooks {
                url,
                output: folder,
                program,
                cache,
            } => {
                let mut hooks = Hooks::new(&url);
                (hooks.program, hooks.cache) = (program, cache);
                write_hooks(context, &hooks, folder.filter(|_| !self.root.dry_run))
            }
            StatusCommand::Check {
                url,
                timeout,
                cache,
                dpkg_status,
                network,
            } => {
                let status = Status::fetch(
                    &url,
                    timeout,
                    cache.as_deref(),
                    &network.client(output.reporter())?,
                )?;
                let warnings = status.warnings_for(&installed_packages(&dpkg_status)?);
                output.result(&warnings, || {
                    lines(&warnings, |warning| {
                        format!("{}: {warning}", status.release)
                    })
                })?;
                return Ok(Verdict::passed_if(
                    warnings.iter().all(|warning| !warning.is_affected),
                ));
            }
        }?;
        Ok(Verdict::Passed)
    }
}

fn describe(result: &TestResult) -> String {
    let verb = if result.outcome == TestOutcome::Passed {
        "passed"
    } else {
        "failed"
    };
    let note = result
        .note
        .as_ref()
        .map(|note| format!(": {note}"))
        .unwrap_or_default();
    format!(
        "{} {}: {verb} {}{note}",
        result.package, result.version, result.test
    )
}

fn write_hooks(
    Context { policy, output, .. }: &Context,
    hooks: &Hooks,
    root: Option<PathBuf>,
) -> Result<()> {
    let files = hooks.files(&policy.vendor)?;
    let texts: std::collections::BTreeMap<_, _> =
        files.iter().map(|(path, text, _)| (path, text)).collect();
    let Some(root) = root else {
        return output.result(&texts, || {
            lines(&files, |(path, text, _)| format!("==> /{path} <==\n{text}"))
        });
    };
    for (path, text, is_program) in &files {
        write_file(&root.join(path), text)?;
        fs::set_permissions(
            root.join(path),
            PermissionsExt::from_mode(if *is_program { 0o755 } else { 0o644 }),
        )?;
    }
    output.summary(&texts, || {
        lines(&files, |(path, ..)| {
            format!("Wrote {}", root.join(path).display())
        })
    })
}
