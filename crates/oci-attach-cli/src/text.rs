//! The reports as text for people.

use cli_support::{one_line, table};
use oci_attach::{AttachmentSummary, ShowReport};
use productmd_model::{Pipeline, PipelineOverview, PipelineState};

const SHORT_DIGEST_LENGTH: usize = "sha256:".len() + 12;
const HEADINGS: [&str; 5] = ["PIPELINE", "ID", "STATUS", "STARTED", "NOTE"];

type Row = [String; HEADINGS.len()];

/// Draws the core's files and the attachments as a tree, with the table of pipelines below it.
pub fn compose(report: &ShowReport) -> String {
    let mut branches = report.files.clone();
    branches.extend(report.attachments.iter().map(attachment_line));

    let mut text = format!("{}  {}\n", one_line(&report.compose_id), report.reference);
    for (index, branch) in branches.iter().enumerate() {
        let is_last = index + 1 == branches.len();
        let connector = if is_last { "└──" } else { "├──" };
        text += &format!("{connector} {}\n", one_line(branch));
    }

    text.push('\n');
    text + &pipelines(&report.overview)
}

fn attachment_line(attachment: &AttachmentSummary) -> String {
    let digest: String = attachment
        .digest
        .chars()
        .take(SHORT_DIGEST_LENGTH)
        .collect();
    // Our types are cut to the word that tells them apart.
    let kind = attachment
        .artifact_type
        .trim_start_matches("application/vnd.productmd.")
        .trim_end_matches("+json");

    let mut line = format!("{digest}  {kind}  {}", attachment.files.join("; "));
    if !attachment.errors.is_empty() {
        line += "  INVALID";
    }
    line.trim_end().to_owned()
}

/// Draws a table with one row for each run of a pipeline.
pub fn pipelines(overview: &PipelineOverview) -> String {
    if overview.pipelines.is_empty() {
        return "No pipeline is expected or has reported.".to_owned();
    }

    let mut rows = vec![HEADINGS.map(str::to_owned)];
    for pipeline in &overview.pipelines {
        rows.push(pipeline_row(pipeline, overview));
    }
    table(&rows)
}

fn pipeline_row(pipeline: &Pipeline, overview: &PipelineOverview) -> Row {
    let detail = |key: &str| pipeline.details.get(key)?.as_str();

    let started = match detail("started_at") {
        Some(time) => without_fraction(time),
        None => "-".to_owned(),
    };

    let mut notes = Vec::new();
    if pipeline.superseded {
        notes.push("superseded");
    }
    // Without a declaration no pipeline is expected, and saying so of each would be noise.
    if overview.expected_pipelines.is_some() && !pipeline.expected {
        notes.push("not expected");
    }
    notes.extend(detail("error"));
    notes.extend(detail("logs_url"));

    [
        &pipeline.pipeline_name,
        &pipeline.pipeline_id,
        pipeline.status.name(),
        &started,
        &notes.join("; "),
    ]
    .map(str::to_owned)
}

/// Cuts a time in UTC to whole seconds.
fn without_fraction(time: &str) -> String {
    match time.split_once('.') {
        Some((seconds, _fraction)) => format!("{seconds}Z"),
        None => time.to_owned(),
    }
}

/// Lists the pipelines that count towards the outcome and whose state `is_listed`.
pub fn names_of(overview: &PipelineOverview, is_listed: impl Fn(PipelineState) -> bool) -> String {
    let mut names = Vec::new();
    for pipeline in overview.counted() {
        if is_listed(pipeline.status) {
            let name = one_line(&pipeline.pipeline_name);
            names.push(format!("{name} ({})", pipeline.status.name()));
        }
    }
    names.join(", ")
}
