//! The reports, for people.

use std::path::Path;

use artifact_tree::{Bucket, CheckReport, ExportReport, ImportReport, PushReport};
use cli_support::{failure_lines, human_bytes, one_line};

pub fn check(report: &CheckReport, is_quiet: bool) -> String {
    let damaged = report
        .damaged
        .iter()
        .map(|finding| format!("damaged: {}: {}", finding.path, finding.message));
    let missing = report.missing.iter().map(|path| format!("missing: {path}"));
    let unknown = report
        .unknown
        .iter()
        .map(|path| format!("unknown: {}", one_line(path)));

    let mut lines = vec![
        failure_lines(damaged),
        failure_lines(missing),
        failure_lines(unknown),
    ];
    lines.retain(|text| !text.is_empty());
    if !is_quiet {
        lines.push(format!(
            "Checked {} files ({}) of {} tree(s): {} damaged, {} missing, {} unknown",
            report.files,
            human_bytes(report.bytes),
            report.trees,
            report.damaged.len(),
            report.missing.len(),
            report.unknown.len()
        ));
    }
    lines.join("\n")
}

pub fn export(report: &ExportReport, bundle: &Path) -> String {
    let signed = if report.is_signed {
        "signed"
    } else {
        "not signed"
    };
    let extent = match &report.base {
        Some(base) => format!("the difference from {base}"),
        None => "whole".to_owned(),
    };

    format!(
        "Wrote {} ({}, {signed}): state {} with {} files, {extent}",
        bundle.display(),
        human_bytes(report.bytes),
        report.id,
        report.files
    )
}

pub fn import(report: &ImportReport, folder: &Path, is_dry_run: bool) -> String {
    let tense = if is_dry_run { "would be " } else { "" };
    let signature = if report.is_signature_checked {
        "good signature"
    } else {
        "no signature checked"
    };

    format!(
        "State {} in {} ({signature}): {} {tense}written ({}), {} unchanged, {} {tense}pruned",
        report.id,
        folder.display(),
        report.written,
        human_bytes(report.written_bytes),
        report.unchanged,
        report.pruned
    )
}

pub fn push(report: &PushReport, bucket: &Bucket, is_dry_run: bool) -> String {
    let tense = if is_dry_run { "would be " } else { "" };

    format!(
        "{bucket}: {} {tense}sent ({}), {} unchanged, {} {tense}pruned, {} stale",
        report.sent,
        human_bytes(report.sent_bytes),
        report.unchanged,
        report.pruned,
        report.stale
    )
}
