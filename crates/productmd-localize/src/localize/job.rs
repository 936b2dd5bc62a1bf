//! Localizes in one call, which can lock the output before it reads the input.

use std::path::Path;

use artifact_transfer::Client;

use super::{
    night::Command, options::LocalizeOptions, package_list::PackageList, plan::LocalizePlan,
};
use crate::{
    error::Error,
    loaded::LoadedCompose,
    open::OpenOptions,
    reader::Reader,
    report::{LocalizeReport, PlanReport},
};

/// Copies the compose at `input` to `output/compose`.
///
/// This is [`open`](LoadedCompose::open), [`plan`](LoadedCompose::plan) and
/// [`execute`](LocalizePlan::execute), and does better than the three in a row. It reads the input
/// under the output's lock, so a run that had to wait cannot undo a newer one. It needs less memory.
/// With [`update`](LocalizeOptions::update), it parses nothing if nothing has changed. The findings
/// on the metadata go to the client's observer.
///
/// # Errors
///
/// Fails as those three do. A file that fails is in the report.
pub fn localize(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    open_options: &OpenOptions,
    options: &LocalizeOptions,
    client: &Client,
) -> Result<LocalizeReport, Error> {
    let input = input.as_ref();
    let tree = options.lock(output.as_ref(), client)?;

    let command = Command::new(input, open_options, options);
    if options.update
        && options.shard.is_none()
        && let Some(report) = command.report_if_unchanged(&tree, options)?
    {
        return Ok(report);
    }

    let loaded =
        LoadedCompose::open_with(input, open_options, &Reader::with_journal(tree.client()))?;
    let list = match options.shard {
        Some(_) => PackageList::Dropped,
        None => PackageList::Written,
    };
    let plan = plan_with_warnings(loaded, tree.output(), options, list)?;
    plan.execute_in(&tree, Some(&command))
}

/// Tells what [`localize`] would fetch and delete, and writes nothing.
///
/// # Errors
///
/// Fails as [`open`](LoadedCompose::open) and [`plan`](LoadedCompose::plan) do, and if the record of
/// the output cannot be read.
pub fn localize_dry_run(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    open_options: &OpenOptions,
    options: &LocalizeOptions,
    client: &Client,
) -> Result<PlanReport, Error> {
    let loaded = LoadedCompose::open(input, open_options, client)?;
    plan_with_warnings(loaded, output.as_ref(), options, PackageList::Dropped)?.into_report()
}

fn plan_with_warnings(
    loaded: LoadedCompose,
    output: &Path,
    options: &LocalizeOptions,
    list: PackageList,
) -> Result<LocalizePlan, Error> {
    for finding in loaded.findings() {
        loaded.client.warn(finding);
    }
    loaded.plan_with(output, options, list)
}
