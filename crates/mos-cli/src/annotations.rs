//! Shows findings as annotations under GitHub Actions, at the line to mend if that is known.

use std::path::Path;

use cli_support::{annotate_error, annotate_warning};
use config_input::Input;
use mos_versioning::{Finding, Rule, Severity};

pub fn annotate(finding: &Finding) {
    let line = match place_in_source_tree(finding) {
        Some(place) => format!("{place}: {finding}"),
        None => finding.to_string(),
    };

    if finding.severity == Severity::Error {
        annotate_error(&line);
    } else {
        annotate_warning(&line);
    }
}

/// Returns `FILE:LINE`, unless the finding is about a built package or a repository.
fn place_in_source_tree(finding: &Finding) -> Option<String> {
    // All other rules of a source tree concern the latest entry of its changelog.
    let (file, line_start) = match finding.rule {
        Rule::Maintainer => ("debian/control", "Maintainer:"),
        _ => ("debian/changelog", ""),
    };

    // GitHub knows the file by its path from the checkout, without a leading `./`.
    let path = Path::new(finding.place.as_ref()?).join(file);
    let path = path.strip_prefix(".").unwrap_or(&path);
    let text = Input::open(path).ok()?.lossy_text().ok()?;

    let index = text.lines().position(|line| line.starts_with(line_start))?;
    Some(format!("{}:{}", path.display(), index + 1))
}
