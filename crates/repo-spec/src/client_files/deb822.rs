//! Parses apt's `.sources` format; see sources.list(5).

use apt_format::{Stanza, stanzas};

use super::{
    apt_entry::{AptEntry, AptOptions},
    findings::{Findings, Place},
    folder::SourceFile,
};

/// A stanza stands for every combination of its types, URIs and suites.
const MAX_COMBINATIONS: usize = 1000;

pub(super) fn parse<'a>(file: &'a SourceFile, findings: &mut Findings) -> Vec<AptEntry<'a>> {
    let mut entries = Vec::new();
    let mut paragraph = String::new();
    let mut place = Place { file, line: 1 };

    // The empty line at the end closes the last stanza.
    for (index, line) in file.text.lines().chain([""]).enumerate() {
        if line.starts_with('#') {
            continue;
        }
        if paragraph.is_empty() {
            place.line = index + 1;
        }
        if !line.trim().is_empty() {
            paragraph.push_str(line);
            paragraph.push('\n');
            continue;
        }

        if let Some(stanza) = stanzas(&paragraph).next() {
            match entries_of(stanza, place) {
                Ok(found) => entries.extend(found),
                Err(message) => findings.error(place, message),
            }
        }
        paragraph.clear();
    }
    entries
}

fn entries_of<'a>(stanza: Stanza<'_>, place: Place<'a>) -> Result<Vec<AptEntry<'a>>, String> {
    let mut options = AptOptions::default();
    for (name, value) in stanza.fields() {
        options.set(name, value);
    }
    if options.flag("enabled") == Some(false) {
        return Ok(Vec::new());
    }

    let required = |name: &str| match stanza.get(name) {
        Some(value) if !value.is_empty() => Ok(Vec::from_iter(value.split_whitespace())),
        _ => Err(format!("the stanza has no field {name}")),
    };
    let kinds = required("Types")?;
    let uris = required("URIs")?;
    let suites = required("Suites")?;
    if kinds.len().saturating_mul(uris.len() * suites.len()) > MAX_COMBINATIONS {
        return Err(format!(
            "the stanza stands for more than the limit of {MAX_COMBINATIONS} sources"
        ));
    }

    let mut entries = Vec::new();
    for kind in kinds {
        for uri in &uris {
            for suite in &suites {
                entries.push(AptEntry {
                    place,
                    kind: kind.to_owned(),
                    uri: (*uri).to_owned(),
                    suite: (*suite).to_owned(),
                    components: options.list("components"),
                    options: options.clone(),
                });
            }
        }
    }
    Ok(entries)
}
