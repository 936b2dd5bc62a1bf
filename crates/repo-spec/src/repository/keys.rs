//! Reads the keys of one entry of a file of repositories.
//!
//! Each function reports what is wrong to the reader, so that one run shows every problem.

use std::path::PathBuf;

use artifact_types::redact_url;
use config_input::{Field, Mapping, Reader};

use crate::{kind::Kind, uri::Uri};

/// All keys of an entry, in the order in which they are written.
pub(crate) const KEYS: &[&str] = &[
    "name",
    "type",
    "uri",
    "mirrors",
    "metalink",
    "mirrorlist",
    "suite",
    "section",
    "arches",
    "sources",
    "priority",
    "path",
    "copy",
    "includes",
    "excludes",
    "module_hotfixes",
    "signed_by",
    "signed_by_key",
    "package_keys",
    "check_valid_until",
    "ca_file",
    "client_certificate",
    "client_key",
];

/// Which part of a deb archive a repository is.
#[derive(Default)]
pub(super) struct SuiteAndSections {
    pub(super) suite: Option<String>,
    pub(super) sections: Vec<String>,
}

/// Reads a key that may be absent, or hold one value, or a list.
pub(super) fn read_all<'r, T>(
    reader: &mut Reader<'r>,
    entry: &Mapping,
    key: &str,
    read: impl FnMut(&mut Reader<'r>, &Field) -> Option<T>,
) -> Vec<T> {
    match entry.get(key) {
        Some(field) => reader.one_or_more(&field, read).unwrap_or_default(),
        None => Vec::new(),
    }
}

/// Reads a key that may be absent.
pub(super) fn read_optional<'r, T>(
    reader: &mut Reader<'r>,
    entry: &Mapping,
    key: &str,
    read: impl FnOnce(&mut Reader<'r>, &Field) -> Option<T>,
) -> Option<T> {
    read(reader, &entry.get(key)?)
}

pub(super) fn read_name(reader: &mut Reader<'_>, entry: &Mapping) -> Option<String> {
    let field = reader.required(entry, "name")?;
    reader.parsed(
        &field,
        "a single word of letters, digits and . _ - + : ~",
        |text| {
            let is_allowed = |letter: char| letter.is_alphanumeric() || "._-+:~".contains(letter);
            if text.starts_with(char::is_alphanumeric) && text.chars().all(is_allowed) {
                Some(text.to_owned())
            } else {
                None
            }
        },
    )
}

pub(super) fn read_uri(reader: &mut Reader<'_>, field: &Field) -> Option<Uri> {
    let text = reader.text(field)?;
    match Uri::parse(&text) {
        Ok(uri) => Some(uri),
        Err(reason) => reader.report(field, reason),
    }
}

pub(super) fn read_kind(reader: &mut Reader<'_>, entry: &Mapping) -> Option<Kind> {
    let field = reader.required(entry, "type")?;
    reader.parsed(&field, "deb or rpm", Kind::from_name)
}

pub(super) fn read_path(reader: &mut Reader<'_>, field: &Field) -> Option<PathBuf> {
    let text = reader.text(field)?;
    if text.is_empty() || text.contains(char::is_control) {
        return reader.refuse(field, "a path");
    }

    // A path is printed and serialized as it is.
    if artifact_types::url_scheme(&text).is_some() && redact_url(&text) != text {
        return reader.report(field, "found a URL with a login, expected a path");
    }
    Some(text.into())
}

pub(super) fn read_priority(reader: &mut Reader<'_>, entry: &Mapping, kind: Kind) -> Option<u16> {
    let Some(field) = entry.get("priority") else {
        return Some(kind.default_priority());
    };

    let range = kind.priorities();
    let expected = format!(
        "a whole number from {} to {} for {kind}",
        range.start(),
        range.end()
    );
    reader.parsed(&field, &expected, |text| match text.parse() {
        Ok(priority) if range.contains(&priority) => Some(priority),
        _ => None,
    })
}

pub(super) fn report_deb_keys(reader: &mut Reader<'_>, entry: &Mapping) {
    for key in ["suite", "section"] {
        if let Some(field) = entry.get(key) {
            reader.report::<()>(&field, "only a deb repository has this key");
        }
    }
}

pub(super) fn read_suite_and_sections(
    reader: &mut Reader<'_>,
    entry: &Mapping,
) -> SuiteAndSections {
    // `section` is "main contrib", as in sources.list, or a list.
    let mut sections = Vec::new();
    if let Some(field) = entry.get("section") {
        let items = reader
            .one_or_more(&field, read_components)
            .unwrap_or_default();
        for section in items.into_iter().flatten() {
            if !sections.contains(&section) {
                sections.push(section);
            }
        }
    }

    // A flat repository may have its indexes in its root.
    let suite_field = if sections.is_empty() {
        entry.get("suite")
    } else {
        reader.required(entry, "suite")
    };
    let suite = match suite_field {
        Some(field) => reader.parsed(&field, "a single word without ..", parse_folder),
        None => None,
    };
    SuiteAndSections { suite, sections }
}

fn read_components(reader: &mut Reader<'_>, field: &Field) -> Option<Vec<String>> {
    reader.parsed(field, "components such as main", |text| {
        text.split_whitespace().map(parse_folder).collect()
    })
}

/// Suites and components become folders of the mirror, and words of apt's sources.
fn parse_folder(text: &str) -> Option<String> {
    let leaves_repository = text.split('/').any(|part| part == "..");
    let has_blank = text.contains(|letter: char| letter.is_whitespace() || letter.is_control());
    if leaves_repository || has_blank {
        return None;
    }
    Some(text.to_owned())
}
