//! Prints the differences of two composes as a changelog.

use cli_support::{human_bytes, table};
use productmd_model::{Diff, ImageSummary, SourceChange, SourceChangeKind};

/// The sections, in their order. Downgrades are what a reader must not miss.
const SECTIONS: [(SourceChangeKind, &str); 5] = [
    (SourceChangeKind::Downgraded, "Downgraded"),
    (SourceChangeKind::Added, "Added"),
    (SourceChangeKind::Removed, "Removed"),
    (SourceChangeKind::Upgraded, "Upgraded"),
    (SourceChangeKind::Changed, "Changed, in the same version"),
];

pub(crate) fn changelog(diff: &Diff) -> String {
    let mut text = totals(diff);

    for (kind, title) in SECTIONS {
        let sources = diff.sources.iter().filter(|source| source.change == kind);
        let rows: Vec<[String; 5]> = sources.map(source_row).collect();
        if !rows.is_empty() {
            text += &format!("\n{title}:\n{}", table(&rows));
        }
    }

    let rows = image_rows(diff);
    if !rows.is_empty() {
        text += &format!("\nImages:\n{}", table(&rows));
    }
    text
}

fn totals(diff: &Diff) -> String {
    let count = |kind| {
        diff.sources
            .iter()
            .filter(|source| source.change == kind)
            .count()
    };
    let images = &diff.images;

    format!(
        "Source packages: {} added, {} removed, {} upgraded, {} downgraded, {} changed; size {}\n\
         Images: {} added, {} removed, {} changed; size {}\n",
        count(SourceChangeKind::Added),
        count(SourceChangeKind::Removed),
        count(SourceChangeKind::Upgraded),
        count(SourceChangeKind::Downgraded),
        count(SourceChangeKind::Changed),
        signed_size(diff.packages_size_change),
        images.added.len(),
        images.removed.len(),
        images.changed.len(),
        signed_size(diff.images_size_change),
    )
}

fn source_row(source: &SourceChange) -> [String; 5] {
    let versions = match (&source.old_version, &source.new_version) {
        (Some(old), Some(new)) if old != new => format!("{old} -> {new}"),
        (old, new) => new.clone().or(old.clone()).unwrap_or_default(),
    };

    // All packages of a source that comes or goes do so with it.
    let mut notes = Vec::new();
    if source.old_version.is_some() && source.new_version.is_some() {
        notes.extend(source.added_packages.iter().map(|name| format!("+{name}")));
        notes.extend(
            source
                .removed_packages
                .iter()
                .map(|name| format!("-{name}")),
        );
    }

    [
        format!("  {}", source.name),
        versions,
        signed_size(source.size_change),
        source.arches.join(","),
        notes.join(" "),
    ]
}

fn image_rows(diff: &Diff) -> Vec<[String; 2]> {
    let size = |image: &ImageSummary| i64::try_from(image.size?).ok();
    let mut rows = Vec::new();

    for image in &diff.images.added {
        rows.push([format!("  + {}", image.path), signed_size(size(image))]);
    }
    for image in &diff.images.removed {
        rows.push([
            format!("  - {}", image.path),
            signed_size(size(image).map(|bytes| -bytes)),
        ]);
    }
    for change in &diff.images.changed {
        let growth = size(&change.new)
            .zip(size(&change.old))
            .map(|(new, old)| new - old);
        rows.push([format!("  ~ {}", change.new.path), signed_size(growth)]);
    }
    rows
}

fn signed_size(change: Option<i64>) -> String {
    match change {
        Some(bytes @ ..0) => format!("-{}", human_bytes(bytes.unsigned_abs())),
        Some(bytes) => format!("+{}", human_bytes(bytes.unsigned_abs())),
        None => "unknown".to_owned(),
    }
}
