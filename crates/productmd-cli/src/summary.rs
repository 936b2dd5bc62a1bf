//! Sums up a copy, or the plan for one, in words.

use std::path::Path;

use cli_support::human_bytes;
use productmd_localize::{
    FoundBy, LocalizeReport, PlanReport, SignatureReport, UnlistedFiles, UnverifiedFile,
};

/// Fedora has about 300 unverified files. Past this, only the JSON has them all.
const MAX_FILES_SHOWN: usize = 1000;

pub(crate) fn describe_run(report: &LocalizeReport, folder: &Path) -> String {
    let mut lines = Vec::new();
    if let Some(id) = &report.compose_id {
        lines.push(format!("Compose: {id}"));
    }
    // A quiet night should not fill a log with what the last one has said.
    if report.failed == 0 && !report.unchanged {
        lines.extend(describe_unverified(&report.unverified_files));
        lines.push(describe_search(&report.unlisted));
        lines.extend(report.signatures.as_ref().map(describe_signatures));
    }

    // Scripts read this line, which is that of Python's command.
    lines.push(format!(
        "Downloaded: {}  Skipped: {}  Failed: {}",
        report.downloaded, report.skipped, report.failed
    ));
    lines.push(format!(
        "Linked: {}  Reused: {}  Unverified: {}  Fetched: {}",
        report.linked,
        report.reused,
        report.unverified,
        human_bytes(report.downloaded_bytes)
    ));

    if report.pruned > 0 {
        lines.push(format!("Pruned: {}", report.pruned));
    }
    if report.stale > 0 {
        lines.push(format!(
            "{} file(s) of earlier runs are no longer in the compose; --prune deletes them",
            report.stale
        ));
    }

    lines.push(format!(
        "{} {}",
        folder.join("compose").display(),
        describe_state(report)
    ));
    lines.join("\n")
}

fn describe_state(report: &LocalizeReport) -> &'static str {
    if report.failed > 0 {
        "was not completed; once the cause is mended, --update keeps what is there"
    } else if report.shard.is_some() {
        "has this shard; after the others, a run without --shard completes it"
    } else if report.unchanged {
        "is up to date, and nothing was written"
    } else if report.unlisted.may_be_more {
        "is complete, as far as its metadata tells"
    } else {
        "is complete"
    }
}

pub(crate) fn describe_unverified(files: &[UnverifiedFile]) -> Vec<String> {
    let shown = files.iter().take(MAX_FILES_SHOWN);
    let mut lines: Vec<String> = shown
        .map(|file| format!("Not verified: {} ({})", file.path, file.reason))
        .collect();

    if files.len() > MAX_FILES_SHOWN {
        let count = files.len() - MAX_FILES_SHOWN;
        lines.push(format!(
            "Not verified: {count} more, which --format json lists"
        ));
    }
    lines
}

fn describe_search(search: &UnlistedFiles) -> String {
    let how = match search.found_by {
        FoundBy::Folder => "found in the folder",
        FoundBy::Listings => "found in the server's listings",
        FoundBy::KnownNames => "found by their usual names, since the server lists no folder",
        FoundBy::Registry => return "Unlisted files: the registry names every file".to_owned(),
        _ => return "Unlisted files: not searched for; there may be some".to_owned(),
    };
    let doubt = if search.may_be_more {
        "; there may be more"
    } else {
        ""
    };

    format!("Unlisted files: {}, {how}{doubt}", search.files)
}

pub(crate) fn describe_signatures(signatures: &SignatureReport) -> String {
    if signatures.unsigned.is_empty() {
        return "Signatures: a key of the keyring covers every file".to_owned();
    }
    format!(
        "Signatures: a key of the keyring covers every file but {}",
        signatures.unsigned.join(", ")
    )
}

pub(crate) fn describe_plan(report: &PlanReport, keeps_present_files: bool) -> String {
    let mut text = String::new();
    for file in &report.files {
        let note = if file.present {
            "  (there already)"
        } else if file.optional && file.size.is_none() {
            "  (if present)"
        } else {
            ""
        };
        text += &format!("{:>11}  {}{note}\n", size_or_unknown(file.size), file.path);
    }
    for path in &report.pruned {
        text += &format!("{:>11}  {path}\n", "delete");
    }
    text += &describe_search(&report.unlisted);

    let present = report.files.iter().filter(|file| file.present).count();
    if present > 0 {
        text += &format!(
            "\nThere already: {present} files, {}",
            human_bytes(report.present_bytes)
        );
        if !keeps_present_files {
            text += "; --update keeps them, and otherwise they are fetched again";
        }
    }

    let missing = report.files.len() - present;
    text + &format!(
        "\nWould fetch up to {missing} files, {}",
        human_bytes(report.bytes)
    )
}

pub(crate) fn size_or_unknown(size: Option<u64>) -> String {
    match size {
        Some(bytes) => human_bytes(bytes),
        None => "?".to_owned(),
    }
}
