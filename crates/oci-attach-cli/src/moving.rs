//! The commands that copy, tag and delete.

use anyhow::Result;
use clap::Args;
use cli_support::{UsageError, Verdict, human_bytes, parse_downloads, password_from};
use oci_attach::{CopyOptions, CopyReport, DeleteReport, Reference};

use crate::session::{Session, Target};

const FROM_PASSWORD_VARIABLE: &str = "DISTROKIT_FROM_REGISTRY_PASSWORD";

#[derive(Args)]
pub struct CopyArgs {
    /// The compose, as oci://host/name:tag or oci://host/name@digest. The scheme is optional
    from: String,
    /// Where the copy goes. Without a tag, it gets that of FROM
    to: String,
    /// Copy at most this many files at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value = "auto", value_parser = parse_downloads)]
    parallel_uploads: usize,
    /// Log in to FROM as this user, with the password in DISTROKIT_FROM_REGISTRY_PASSWORD.
    /// --registry-username is for TO
    #[arg(long, value_name = "USER")]
    from_username: Option<String>,
}

impl CopyArgs {
    pub fn run(&self, session: &Session) -> Result<Verdict> {
        let from: Reference = self.from.parse().map_err(UsageError::new)?;
        let to = self.destination(&from)?;

        let mut registry_options = session.registry_options(&to)?;
        if let Some(user) = &self.from_username {
            if from.registry() == to.registry() {
                let mistake = "within one registry, one login must cover both repositories; \
                               use --registry-username alone";
                return Err(UsageError::new(mistake).into());
            }
            let password = password_from(FROM_PASSWORD_VARIABLE, "--from-username")?;
            registry_options = registry_options.with_password(from.registry(), user, &password);
        }

        let options = CopyOptions::default().with_workers(self.parallel_uploads);
        let report = session
            .open_with(&from, registry_options)?
            .copy_to(&to, &options)?;

        session
            .output
            .result(&report, || describe_copy(&report, session))?;
        Ok(Verdict::Passed)
    }

    fn destination(&self, from: &Reference) -> Result<Reference, UsageError> {
        let error = match self.to.parse() {
            Ok(reference) => return Ok(reference),
            Err(error) => UsageError::new(error),
        };

        let completed = match (from.tag(), from.digest()) {
            (Some(tag), _) => format!("{}:{tag}", self.to),
            (None, Some(digest)) => format!("{}@{digest}", self.to),
            (None, None) => return Err(error),
        };
        completed.parse().map_err(|_| error)
    }
}

fn describe_copy(report: &CopyReport, session: &Session) -> String {
    // The pinned reference is the result, which a script wants alone.
    if session.output.is_quiet() {
        return report.reference.clone();
    }

    let label = if session.is_dry_run {
        "Would upload"
    } else {
        "Uploaded"
    };
    let blobs = report.blobs;
    format!(
        "{label}: {}  Skipped: {}  Mounted: {}  Sent: {}  Referrers: {}\n{}",
        blobs.uploaded,
        blobs.skipped - blobs.mounted,
        blobs.mounted,
        human_bytes(blobs.uploaded_bytes),
        report.referrers,
        report.reference
    )
}

#[derive(Args)]
pub struct TagArgs {
    #[command(flatten)]
    target: Target,
    /// The tag to set in the same repository, such as latest
    name: String,
}

impl TagArgs {
    pub fn run(&self, session: &Session) -> Result<Verdict> {
        self.target
            .parse()?
            .with_tag(&self.name)
            .map_err(UsageError::new)?;
        let report = session.open(&self.target)?.tag(&self.name)?;

        if let Some(previous) = &report.previous
            && *previous != report.digest
        {
            let name = &self.name;
            session
                .output
                .progress(format_args!("{name} moves from {previous}"));
        }
        session.output.result(&report, || &report.reference)?;
        Ok(Verdict::Passed)
    }
}

#[derive(Args)]
pub struct DetachArgs {
    #[command(flatten)]
    target: Target,
    /// The digest of the attachment, whole or as `show` prints it
    digest: String,
}

impl DetachArgs {
    pub fn run(&self, session: &Session) -> Result<Verdict> {
        let report = session.open(&self.target)?.detach(&self.digest)?;

        print_deletion(&report, session)?;
        Ok(Verdict::Passed)
    }
}

#[derive(Args)]
pub struct DeleteArgs {
    #[command(flatten)]
    target: Target,
    /// Really delete it. This cannot be undone
    #[arg(long, short)]
    yes: bool,
}

impl DeleteArgs {
    pub fn run(&self, session: &Session) -> Result<Verdict> {
        if !self.yes && !session.is_dry_run {
            let advice = "deleting cannot be undone; --dry-run shows what would go, \
                          and --yes deletes it";
            return Err(UsageError::new(advice).into());
        }

        let report = session.open(&self.target)?.plan_delete()?.execute()?;

        print_deletion(&report, session)?;
        Ok(Verdict::Passed)
    }
}

fn print_deletion(report: &DeleteReport, session: &Session) -> Result<()> {
    let label = if session.is_dry_run {
        "Would delete"
    } else {
        "Deleted"
    };

    let mut text = format!("{label} {}\n", report.reference);
    if !report.tags.is_empty() {
        text += &format!("Tags: {}\n", report.tags.join(", "));
    }
    text += &format!(
        "Manifests: {}  Kept for others: {}",
        report.deleted.len(),
        report.kept
    );
    session.output.summary(report, || text)
}
