//! Formats reports as text for people.

use std::path::Path;

use cli_support::{failure_lines, human_bytes, lines, one_line};
use debian_collections::{
    Action, Category, ChangeReport, CheckReport, Contents, Difference, Event, GcReport, Item,
    PublishReport, Record,
};

/// A change with more items than this is summed up by their number.
const MAX_LISTED_NAMES: usize = 20;

pub fn item(item: &Item) -> String {
    if let Some(package) = item.package() {
        return format!("{}  {}  {}", item.name, package.component, package.section);
    }
    match item.files.first() {
        Some(file) => format!("{}  {}", item.name, one_line(&file.name)),
        None => item.name.clone(),
    }
}

fn author_and_reason(record: &Record) -> String {
    let author = one_line(&record.by);
    match &record.reason {
        Some(reason) => format!("by {author}: {}", one_line(reason)),
        None => format!("by {author}"),
    }
}

pub fn contents(contents: &Contents) -> String {
    let collection = &contents.collection;
    let created = &collection.created;
    let mut text = format!("{}\n", collection.name);
    text += &format!("created {} {}\n", created.at, author_and_reason(created));

    if collection.name.category() != Category::Environments {
        text += &format!(
            "may_reuse_versions: {}\n",
            collection.data.may_reuse_versions
        );
    }
    if let Some(valid_for) = &collection.data.valid_for {
        text += &format!("valid_for: {valid_for}\n");
    }
    for (name, value) in &collection.data.release_fields {
        text += &format!("{name}: {value}\n");
    }

    text += &format!("{} item(s)\n", contents.items.len());
    text + &lines(&contents.items, |listed| format!("  {}", item(listed)))
}

pub fn event(event: &Event) -> String {
    let verb = match event.action {
        Action::Created => "created",
        Action::Removed => "removed",
        Action::Changed => "changed",
        Action::Renamed => "renamed",
        Action::Deleted => "deleted",
        _ => "added",
    };
    let author = author_and_reason(&event.record);
    let name = match &event.old_name {
        Some(old_name) => format!("{old_name} to {}", event.name),
        None => event.name.clone(),
    };
    format!("{}  {verb:7}  {name}  {author}", event.record.at)
}

pub fn difference(difference: &Difference) -> String {
    let mut subject = difference.name.clone();
    if let Some(architecture) = &difference.architecture {
        subject += &format!(" {architecture}");
    }

    let old = versions(&difference.old);
    let new = versions(&difference.new);
    let line = match (&difference.old[..], &difference.new[..]) {
        ([], _) => format!("+ {subject} {new}"),
        (_, []) => format!("- {subject} {old}"),
        _ if old == new => {
            format!("~ {subject} {new} (other files, component, section or priority)")
        }
        _ => format!("~ {subject} {old} -> {new}"),
    };
    line.trim_end().to_owned()
}

fn versions(items: &[Item]) -> String {
    let packages = items.iter().filter_map(Item::package);
    let versions: Vec<&str> = packages.map(|package| package.version.as_str()).collect();
    versions.join(", ")
}

pub fn change(report: &ChangeReport, is_dry_run: bool) -> String {
    let renamed: Vec<String> = report
        .renamed
        .iter()
        .map(|(old, new)| format!("{old} to {new}"))
        .collect();
    let steps = [
        ("Created", "Would create", &report.created),
        ("Changed", "Would change", &report.changed),
        ("Renamed", "Would rename", &renamed),
        ("Removed", "Would remove", &report.removed),
        ("Added", "Would add", &report.added),
        ("Deleted", "Would delete", &report.deleted),
    ];

    let mut text = String::new();
    for (done, planned, names) in steps {
        text += &names_with_verb(if is_dry_run { planned } else { done }, names);
    }
    text += &names_with_verb("Kept", &report.unchanged);
    if text.is_empty() {
        return "Nothing to do".to_owned();
    }
    text
}

fn names_with_verb(verb: &str, names: &[String]) -> String {
    if names.len() > MAX_LISTED_NAMES {
        return format!("{verb} {} items\n", names.len());
    }
    // In a dry run of import, the names come straight from a remote index.
    names
        .iter()
        .map(|name| format!("{verb} {}\n", one_line(name)))
        .collect()
}

pub fn check(report: &CheckReport) -> String {
    let mut text = failure_lines(report.problems.iter().map(|problem| one_line(problem)));
    if !text.is_empty() {
        text.push('\n');
    }
    text + &format!(
        "Checked {} item(s) and {} file(s): {} problem(s)",
        report.items,
        report.files,
        report.problems.len()
    )
}

pub fn gc(report: &GcReport, is_dry_run: bool) -> String {
    let verb = if is_dry_run { "Would drop" } else { "Dropped" };
    format!(
        "{verb} {} file(s), {}",
        report.files,
        human_bytes(report.bytes)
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
    let suites = report.suites.join(", ");
    let would_be = if is_dry_run { "would be " } else { "" };
    format!(
        "{packages} package(s) of [{suites}] in {}: {written} file(s) {would_be}written, \
         {unchanged} unchanged, {deleted} {would_be}deleted",
        folder.display()
    )
}
