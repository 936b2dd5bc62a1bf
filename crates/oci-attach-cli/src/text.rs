//! The reports as text for people.

use oci_attach::ShowReport;
use productmd_model::{Pipeline, PipelineOverview, PipelineState};

const SHORT_DIGEST: usize = "sha256:".len() + 12;

pub fn compose(report: &ShowReport) -> String {
    let attachments = report.attachments.iter().map(|attachment| {
        let kind = attachment
            .artifact_type
            .trim_start_matches("application/vnd.productmd.")
            .trim_end_matches("+json");
        let digest: String = attachment.digest.chars().take(SHORT_DIGEST).collect();
        let verdict = if attachment.errors.is_empty() {
            ""
        } else {
            "  INVALID"
        };
        format!("{digest}  {kind}  {}{verdict}", attachment.files.join("; "))
            .trim_end()
            .to_owned()
    });
    let branches: Vec<String> = report
        .files
        .iter()
        .cloned()
        .chain(attachments)
        .map(|branch| one_line(&branch))
        .collect();
    let draw = |(index, branch)| {
        format!(
            "{} {branch}\n",
            if index + 1 == branches.len() {
                "└──"
            } else {
                "├──"
            }
        )
    };
    let tree: String = branches.iter().enumerate().map(draw).collect();
    format!(
        "{}  {}\n{tree}\n{}",
        one_line(&report.compose_id),
        report.reference,
        pipelines(&report.overview)
    )
}

pub fn pipelines(overview: &PipelineOverview) -> String {
    if overview.pipelines.is_empty() {
        return "No pipeline is expected or has reported.".to_owned();
    }
    let heading = ["PIPELINE", "ID", "STATUS", "STARTED", "NOTE"].map(str::to_owned);
    let rows: Vec<[String; 5]> = [heading]
        .into_iter()
        .chain(
            overview
                .pipelines
                .iter()
                .map(|pipeline| row(pipeline, overview)),
        )
        .collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths = [0, 1, 2, 3].map(width);
    let line = |row: &[String; 5]| {
        let padded = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width + 2 - cell.chars().count())));
        padded
            .chain([row[4].clone()])
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

fn row(pipeline: &Pipeline, overview: &PipelineOverview) -> [String; 5] {
    let detail = |key: &str| pipeline.details.get(key).and_then(|value| value.as_str());
    let started = detail("started_at").map_or("-".to_owned(), |time| {
        time.split_once('.')
            .map_or(time.to_owned(), |(seconds, _)| format!("{seconds}Z"))
    });
    let is_unexpected = overview.expected_pipelines.is_some() && !pipeline.expected;
    let notes = [
        pipeline.superseded.then_some("superseded"),
        is_unexpected.then_some("not expected"),
        detail("error"),
        detail("logs_url"),
    ];
    let note = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
    [
        &pipeline.pipeline_name,
        &pipeline.pipeline_id,
        pipeline.status.name(),
        &started,
        &note,
    ]
    .map(one_line)
}

/// Anyone who may push chooses this text, so it must not be able to start a line of its own.
fn one_line(text: &str) -> String {
    let may_break_line = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    text.replace(may_break_line, " ")
}

pub fn has_ended(state: PipelineState) -> bool {
    !matches!(state, PipelineState::Pending | PipelineState::InProgress)
}

/// The pipelines that count and are in such a state.
pub fn names_of(overview: &PipelineOverview, is_meant: impl Fn(PipelineState) -> bool) -> String {
    let named = overview
        .counted()
        .filter(|pipeline| is_meant(pipeline.status));
    named
        .map(|pipeline| {
            format!(
                "{} ({})",
                one_line(&pipeline.pipeline_name),
                pipeline.status.name()
            )
        })
        .collect::<Vec<_>>()
        .join(", ")
}
