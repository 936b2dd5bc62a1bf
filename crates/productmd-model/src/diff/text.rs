//! Prints a diff as lines of text.

use std::fmt;

use super::{Changes, Diff, ImageSummary, PackageSummary};

/// How a summary is named in a line of text.
struct Label<'a> {
    variant: &'a str,
    arch: &'a str,
    name: &'a str,
}

impl PackageSummary {
    fn label(&self) -> Label<'_> {
        Label {
            variant: &self.variant,
            arch: &self.arch,
            name: &self.nevra,
        }
    }
}

impl ImageSummary {
    fn label(&self) -> Label<'_> {
        Label {
            variant: &self.variant,
            arch: &self.arch,
            name: &self.path,
        }
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}  {}", self.variant, self.arch, self.name)
    }
}

/// Prints a line of counts for each kind of artifact, and below it a line for each difference.
impl fmt::Display for Diff {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_changes(formatter, "Packages", &self.packages, PackageSummary::label)?;
        write_changes(formatter, "Images", &self.images, ImageSummary::label)
    }
}

fn write_changes<T>(
    formatter: &mut fmt::Formatter<'_>,
    title: &str,
    changes: &Changes<T>,
    label: fn(&T) -> Label<'_>,
) -> fmt::Result {
    writeln!(
        formatter,
        "{title}: {} added, {} removed, {} changed",
        changes.added.len(),
        changes.removed.len(),
        changes.changed.len()
    )?;

    for added in &changes.added {
        writeln!(formatter, "  + {}", label(added))?;
    }
    for removed in &changes.removed {
        writeln!(formatter, "  - {}", label(removed))?;
    }
    for change in &changes.changed {
        let old = label(&change.old);
        let new = label(&change.new);
        if old.name == new.name {
            writeln!(formatter, "  ~ {old} (other content)")?;
        } else {
            writeln!(formatter, "  ~ {old} -> {}", new.name)?;
        }
    }
    Ok(())
}
