//! Checks that each link between the pages leads to a file, and to a heading in it.

use std::{fs, path::Path};

use super::pages;
use crate::interop::{read, repository};

/// Returns the name that GitHub gives to the heading in this line.
fn anchor_of(line: &str) -> Option<String> {
    let title = line.strip_prefix('#')?.trim_start_matches(['#', ' ']);

    let mut anchor = title.to_lowercase().replace(' ', "-");
    anchor.retain(|letter| letter.is_alphanumeric() || "-_".contains(letter));
    Some(anchor)
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => page.to_owned(),
        _ => page.with_file_name(file),
    };
    if anchor.is_empty() {
        return target.exists();
    }

    let text = fs::read_to_string(target).unwrap_or_default();
    text.lines()
        .filter_map(anchor_of)
        .any(|name| name == anchor)
}

#[test]
fn no_link_is_broken() {
    let mut broken = Vec::new();

    for page in pages() {
        for rest in read(&page).split("](").skip(1) {
            let (link, _) = rest.split_once(')').unwrap();
            if !link.contains("://") && !leads_somewhere(&repository(&page), link) {
                broken.push(format!("{page}: {link}"));
            }
        }
    }

    assert!(broken.is_empty(), "{broken:#?}");
}
