//! Reports as text for people.

use std::path::Path;

use cli_support::lines;
use debian_collections::{
    Action, Category, ChangeReport, CheckReport, Contents, Event, Item, PublishReport, Record,
};

/// More names than this are only counted.
const MOST_NAMES: usize = 20;

pub fn item(item: &Item) -> String {
    match (item.package(), item.files.first()) {
        (Some(data), _) => format!("{}  {}  {}", item.name, data.component, data.section),
        (None, Some(file)) => format!("{}  {}", item.name, file.name),
        (None, None) => item.name.clone(),
    }
}

fn author(record: &Record) -> String {
    record.reason.as_ref().map_or_else(
        || format!("by {}", record.by),
        |reason| format!("by {}: {reason}", record.by),
    )
}

pub fn contents(
    Contents {
        collection, items, ..
    }: &Contents,
) -> String {
    let mut text = format!(
        "{}\ncreated {} {}\n",
        collection.name,
        collection.created.at,
        author(&collection.created)
    );
    if collection.name.category() != Category::Environments {
        text += &format!(
            "may_reuse_versions: {}\n",
            collection.data.may_reuse_versions
        );
    }
    text.extend(
        collection
            .data
            .release_fields
            .iter()
            .map(|(name, value)| format!("{name}: {value}\n")),
    );
    format!(
        "{text}{} item(s)\n{}",
        items.len(),
        lines(items, |own| format!("  {}", item(own)))
    )
}

pub fn event(
    Event {
        record,
        action,
        name,
        ..
    }: &Event,
) -> String {
    let verb = match action {
        Action::Created => "created",
        Action::Removed => "removed",
        _ => "added",
    };
    format!("{}  {verb:7}  {name}  {}", record.at, author(record))
}

pub fn change(report: &ChangeReport, is_dry_run: bool) -> String {
    let verbs = if is_dry_run {
        ["Would create", "Would remove", "Would add"]
    } else {
        ["Created", "Removed", "Added"]
    };
    let lists = [
        &report.created,
        &report.removed,
        &report.added,
        &report.unchanged,
    ];
    let describe = |(verb, names): (&str, &Vec<String>)| match names.len() {
        0..=MOST_NAMES => names
            .iter()
            .map(|name| format!("{verb} {name}\n"))
            .collect(),
        count => format!("{verb} {count} items\n"),
    };
    let text: String = verbs
        .into_iter()
        .chain(["Kept"])
        .zip(lists)
        .map(describe)
        .collect();
    if text.is_empty() {
        "Nothing to do".to_owned()
    } else {
        text
    }
}

pub fn check(
    CheckReport {
        items,
        files,
        problems,
        ..
    }: &CheckReport,
) -> String {
    let listed: String = problems
        .iter()
        .map(|problem| format!("{problem}\n"))
        .collect();
    format!(
        "{listed}Checked {items} item(s) and {files} file(s): {} problem(s)",
        problems.len()
    )
}

pub fn publish(report: &PublishReport, folder: &Path, is_dry_run: bool) -> String {
    let PublishReport {
        packages,
        written,
        unchanged,
        deleted,
        ..
    } = report;
    let (suites, lead) = (
        report.suites.join(", "),
        if is_dry_run { "would be " } else { "" },
    );
    format!(
        "{packages} package(s) of [{suites}] in {}: {written} file(s) {lead}written, {unchanged} unchanged, {deleted} {lead}deleted",
        folder.display()
    )
}
