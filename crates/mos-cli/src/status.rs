//! `mos status`, which records test results and brings them to the machines.

use std::{collections::BTreeMap, path::PathBuf, time::Duration};

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum};
use cli_support::{
    NetworkArgs, Verdict, lines, local_path, parse_duration, write_file, write_json_file,
};
use mos_release::{Hooks, Options, Releases, Status, TestOutcome, TestResult, installed_packages};

use crate::{context::Context, root::RootArgs, sources::BaseArgs, text::join_lines};

#[derive(Args)]
pub struct StatusArgs {
    #[command(subcommand)]
    command: StatusCommand,
    #[command(flatten)]
    root: RootArgs,
}

#[derive(Subcommand)]
enum StatusCommand {
    /// Record the result of a test, and write the status page
    #[command(after_help = "Example:
  mos status record 7.0 keystone --result passed --test acceptance --test security")]
    Record(RecordArgs),

    /// Take a package's results off the page
    #[command(after_help = "Example:\n  mos status forget 7.0 libvirt 1.2.2-0ubuntu13.1.9")]
    Forget(ForgetArgs),

    /// Look for forks that the base distribution has moved past, and write the status page
    #[command(
        after_help = "Example:\n  mos status refresh 7.0 --base https://mirror.example.com/ubuntu"
    )]
    Refresh(RefreshArgs),

    /// Print a release's status, and optionally write its page and JSON to another folder
    #[command(
        visible_alias = "page",
        after_help = "Example:\n  mos status show 7.0 --output /srv/www"
    )]
    Show(ShowArgs),

    /// Write the MOTD hook and the apt hook for a release's machines
    #[command(after_help = "Example:
  mos status hooks https://mirror.example.com/mos/status/mos7.0.json --output /")]
    Hooks(HooksArgs),

    /// Warn of packages on this machine that fail a test. Exits with 1 if one does
    #[command(
        mut_arg("retries", |arg| arg.default_value("0")),
        after_help = "Example:
  mos status check https://mirror.example.com/mos/status/mos7.0.json"
    )]
    Check(CheckArgs),
}

#[derive(Clone, Copy, ValueEnum)]
enum Outcome {
    #[value(alias = "pass")]
    Passed,
    #[value(alias = "fail")]
    Failed,
}

#[derive(Args)]
struct RecordArgs {
    /// The release, such as 7.0
    release: String,
    /// A source or binary package of the vendor or of the base distribution
    package: String,
    /// The version that was tested [default: the one in proposed]
    version: Option<String>,
    /// The result of the test
    #[arg(long)]
    result: Outcome,
    /// The name of the test. Can be repeated
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        default_value = "system"
    )]
    test: Vec<String>,
    /// A note for users, which the page and the warnings show
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// A link to the details, such as a bug report
    #[arg(long)]
    url: Option<String>,
}

#[derive(Args)]
struct ForgetArgs {
    /// The release, such as 7.0
    release: String,
    /// The package whose results are removed
    package: String,
    /// Remove only the results of this version
    version: Option<String>,
}

#[derive(Args)]
struct RefreshArgs {
    /// The release, such as 7.0
    release: String,
    #[command(flatten)]
    base: BaseArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Args)]
struct ShowArgs {
    /// The release, such as 7.0
    release: String,
    /// Also write the page and its JSON into this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: Option<PathBuf>,
}

#[derive(Args)]
struct HooksArgs {
    /// The URL of the status page's JSON
    url: String,
    /// The root folder to write etc/ into. Without it, the files are printed
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: Option<PathBuf>,
    /// The path of this program on the machines
    #[arg(long, value_name = "PATH", default_value = "mos")]
    program: String,
    /// The folder in which the machines keep the last status
    #[arg(long, value_name = "DIR", default_value = "/var/cache/mos", value_parser = local_path())]
    cache: PathBuf,
}

#[derive(Args)]
struct CheckArgs {
    /// The URL or path of the status page's JSON
    url: String,
    /// How long to wait for the status
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = parse_duration)]
    timeout: Duration,
    /// A folder that keeps the last status, for when the page is out of reach
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    cache: Option<PathBuf>,
    /// dpkg's list of installed packages. If it does not exist, rpm is asked
    #[arg(
        long,
        value_name = "FILE",
        env = "MOS_DPKG_STATUS",
        default_value = "/var/lib/dpkg/status",
        value_parser = local_path()
    )]
    dpkg_status: PathBuf,
    #[command(flatten)]
    network: NetworkArgs,
}

impl StatusArgs {
    pub fn run(self, context: &Context) -> Result<Verdict> {
        match self.command {
            StatusCommand::Check(args) => return check(context, &args),
            StatusCommand::Record(args) => record(context, &self.root, args)?,
            StatusCommand::Forget(args) => forget(context, &self.root, &args)?,
            StatusCommand::Refresh(args) => refresh(context, &self.root, &args)?,
            StatusCommand::Show(args) => show(context, &self.root, &args)?,
            StatusCommand::Hooks(args) => hooks(context, args, self.root.dry_run)?,
        }
        Ok(Verdict::Passed)
    }
}

fn open(context: &Context, root: &RootArgs) -> Result<Releases> {
    root.open(
        context,
        Options::by("status"),
        &context.output.local_client()?,
    )
}

fn record(context: &Context, root: &RootArgs, args: RecordArgs) -> Result<()> {
    // The root need not exist yet, since a folder may serve for status pages alone.
    let mut releases = open(context, root)?;
    let release = context.policy.release(&args.release)?;
    let (package, version) = match args.version {
        Some(version) => (args.package, version),
        None => releases.proposed(&release, &args.package)?,
    };
    let outcome = match args.result {
        Outcome::Passed => TestOutcome::Passed,
        Outcome::Failed => TestOutcome::Failed,
    };

    let mut results = Vec::new();
    for test in &args.test {
        let mut result = TestResult::new(&package, &version, test, outcome);
        result.note.clone_from(&args.note);
        result.url.clone_from(&args.url);
        results.push(result);
    }

    let status = releases.record(&release, results.clone())?;
    context
        .output
        .summary(&status, || join_lines(results.iter().map(result_text)))
}

fn forget(context: &Context, root: &RootArgs, args: &ForgetArgs) -> Result<()> {
    root.check_exists()?;
    let release = context.policy.release(&args.release)?;
    let status = open(context, root)?.forget(&release, &args.package, args.version.as_deref())?;
    context.output.summary(&status, || {
        let verb = if root.dry_run {
            "Would forget"
        } else {
            "Forgot"
        };
        format!("{verb} the results of {}", args.package)
    })
}

fn refresh(context: &Context, root: &RootArgs, args: &RefreshArgs) -> Result<()> {
    root.check_exists()?;
    let release = context.policy.release(&args.release)?;
    let options = Options::by("status").with_base(args.base.sources());
    let client = args.network.client(context.output.reporter())?;

    let status = root
        .open(context, options, &client)?
        .refresh_forks(&release)?;
    context
        .output
        .summary(&status, || join_lines(fork_lines(&status)))
}

fn show(context: &Context, root: &RootArgs, args: &ShowArgs) -> Result<()> {
    root.check_exists()?;
    let release = context.policy.release(&args.release)?;
    let status = open(context, root)?.status(&release)?;

    if let Some(folder) = &args.output
        && !root.dry_run
    {
        write_file(
            &folder.join(format!("{}.html", status.release)),
            &status.to_html(),
        )?;
        write_json_file(&folder.join(format!("{}.json", status.release)), &status)?;
    }
    context.output.result(&status, || status_text(&status))
}

fn hooks(context: &Context, args: HooksArgs, dry_run: bool) -> Result<()> {
    let hooks = Hooks::new(&args.url)
        .with_program(args.program)
        .with_cache(args.cache.to_string_lossy());

    let vendor = &context.policy.vendor;
    let files = hooks.files(vendor)?;
    let texts: BTreeMap<_, _> = files.iter().map(|(path, text, _)| (path, text)).collect();

    match args.output {
        Some(root) if !dry_run => {
            let paths = hooks.install(vendor, &root)?;
            context.output.summary(&texts, || {
                lines(&paths, |path| format!("Wrote {}", path.display()))
            })
        }
        _ => context.output.result(&texts, || {
            lines(&files, |(path, text, _)| format!("==> /{path} <==\n{text}"))
        }),
    }
}

fn check(context: &Context, args: &CheckArgs) -> Result<Verdict> {
    let client = args.network.client(context.output.reporter())?;
    let status = Status::fetch(&args.url, args.timeout, args.cache.as_deref(), &client)?;
    let warnings = status.warnings_for(&installed_packages(&args.dpkg_status)?);

    let warning_lines = warnings
        .iter()
        .map(|warning| format!("{}: {warning}", status.release));
    context
        .output
        .result(&warnings, || join_lines(warning_lines))?;

    // A failing update that is not installed yet is only a warning.
    let is_affected = warnings.iter().any(|warning| warning.is_affected);
    Ok(Verdict::passed_if(!is_affected))
}

fn status_text(status: &Status) -> String {
    let holdbacks = status
        .holdbacks
        .iter()
        .map(|holdback| format!("{} {}: held back", holdback.package, holdback.version));
    let results = status.results.iter().map(result_text);
    join_lines(holdbacks.chain(fork_lines(status)).chain(results))
}

fn fork_lines(status: &Status) -> impl Iterator<Item = String> {
    status.forks.iter().filter_map(|fork| {
        let base = fork.base.as_ref()?;
        Some(format!(
            "{} {}: the base distribution has moved on to {base}",
            fork.package, fork.version
        ))
    })
}

fn result_text(result: &TestResult) -> String {
    let verb = match result.outcome {
        TestOutcome::Passed => "passed",
        TestOutcome::Failed => "failed",
    };
    let mut text = format!(
        "{} {}: {verb} {}",
        result.package, result.version, result.test
    );
    if let Some(note) = &result.note {
        text += &format!(": {note}");
    }
    text
}
