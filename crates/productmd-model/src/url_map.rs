//! URL templates, which give each artifact its URL when a compose is upgraded.
//!
//! The URLs end up in published metadata, where a slip is found late and cannot be taken back. A
//! template is therefore checked when it is read, and refused if its URLs could not work. The
//! schema in `wire/url_map.rs` has a pattern for each check here.

use std::collections::BTreeMap;

use artifact_types::RelativePath;
use config_input::{Input, Problems, closest_match};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::{
    artifact::{Artifact, ArtifactKind},
    json::{FromJson, Place, mapping, read_small_file, read_value},
    location::{Location, LocationError, scheme},
};

const DEFAULT_KEY: &str = "default";

/// The characters that are escaped in a variant or an arch.
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// Stands for every placeholder while a template is checked.
const SAMPLE: &str = "x";

/// URL templates by kind of artifact.
///
/// As a file it is a JSON object with the keys `rpm`, `image`, `module`, `extra_file`,
/// `variant_path` and `default`. A template holds `{path}`, and may hold `{variant}`, `{arch}` and
/// `{metadata_type}`. `{{` and `}}` stand for braces.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UrlMap(BTreeMap<String, Vec<Piece>>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Piece {
    Text(String),
    Path,
    Variant,
    Arch,
    Kind,
}

impl UrlMap {
    /// Makes a map that puts every artifact at its path below `base_url`. If the base has a query,
    /// that stays at the end of each URL.
    ///
    /// # Errors
    ///
    /// Fails if `base_url` holds a login, names a host without a scheme, has stray white space, or
    /// is not valid for a [`Location`].
    pub fn from_base_url(base_url: &str) -> Result<Self, LocationError> {
        let query_start = base_url.find('?').unwrap_or(base_url.len());
        let (folder, query) = base_url.split_at(query_start);
        if folder.is_empty() {
            return Ok(Self::default());
        }

        check_no_login(base_url)?;
        check_white_space(base_url)?;
        Location::new(RelativePath::root()).with_url(folder)?;

        let folder = format!("{}/", folder.trim_end_matches('/'));
        check_scheme(&folder)?;

        let template = vec![
            Piece::Text(folder),
            Piece::Path,
            Piece::Text(query.to_owned()),
        ];
        Ok(Self(BTreeMap::from([(DEFAULT_KEY.to_owned(), template)])))
    }

    /// Reads a map from a JSON file.
    ///
    /// # Errors
    ///
    /// Reports every unknown key or placeholder, and every template that lacks `{path}` or has one
    /// of the faults that [`from_base_url`](Self::from_base_url) refuses.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        read_value(input, read_small_file(input)?)
    }

    /// Returns the URL of `artifact`, if there is a template for it. What is filled in is escaped.
    pub fn url_for(&self, artifact: &Artifact<'_>) -> Option<String> {
        let template = self
            .0
            .get(artifact.kind.name())
            .or_else(|| self.0.get(DEFAULT_KEY))?;

        let mut url = String::with_capacity(200);
        for piece in template {
            match piece {
                Piece::Text(text) => url.push_str(text),
                Piece::Path => url.push_str(&artifact.location.local_path().to_url_path()),
                Piece::Variant => {
                    url.extend(utf8_percent_encode(artifact.variant, ESCAPED_IN_NAMES));
                }
                Piece::Arch => url.extend(utf8_percent_encode(artifact.arch, ESCAPED_IN_NAMES)),
                Piece::Kind => url.push_str(artifact.kind.name()),
            }
        }
        Some(url)
    }

    /// The text of each template, by its key.
    pub(crate) fn texts(&self) -> BTreeMap<&str, String> {
        let templates = self.0.iter();
        templates
            .map(|(key, template)| (key.as_str(), template_text(template)))
            .collect()
    }
}

impl FromJson for UrlMap {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        mapping(value, place, read_template).map(Self)
    }
}

fn template_text(template: &[Piece]) -> String {
    let mut text = String::new();
    for piece in template {
        match piece {
            Piece::Text(plain) => text.push_str(&plain.replace('{', "{{").replace('}', "}}")),
            Piece::Path => text.push_str("{path}"),
            Piece::Variant => text.push_str("{variant}"),
            Piece::Arch => text.push_str("{arch}"),
            Piece::Kind => text.push_str("{metadata_type}"),
        }
    }
    text
}

fn read_template(key: &str, value: Value, place: &Place<'_>) -> Option<Vec<Piece>> {
    let mut known_keys: Vec<&str> = ArtifactKind::ALL.iter().map(|kind| kind.name()).collect();
    known_keys.push(DEFAULT_KEY);
    if !known_keys.contains(&key) {
        return match closest_match(key, known_keys.iter().copied()) {
            Some(near) => place.report(format_args!("found an unknown key; is {near:?} meant?")),
            None => place.report(format_args!(
                "found an unknown key, expected one of {}",
                known_keys.join(", ")
            )),
        };
    }

    let text = String::from_json(value, place)?;
    // This comes first, since the other messages quote parts of the template.
    place.accept(check_no_login(&text))?;

    let template = place.accept(parse_template(&text))?;
    place.accept(check_sample_url(&fill_with_samples(&template)))?;
    place.accept(check_path_placeholder(&template))?;
    Some(template)
}

fn parse_template(mut rest: &str) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    while let Some(start) = rest.find(['{', '}']) {
        let (text, from_brace) = rest.split_at(start);
        pieces.push(Piece::Text(text.to_owned()));

        if from_brace.starts_with("{{") || from_brace.starts_with("}}") {
            pieces.push(Piece::Text(from_brace[..1].to_owned()));
            rest = &from_brace[2..];
        } else {
            let placeholder = from_brace.split_inclusive('}').next().unwrap_or(from_brace);
            pieces.push(parse_placeholder(placeholder)?);
            rest = &from_brace[placeholder.len()..];
        }
    }
    pieces.push(Piece::Text(rest.to_owned()));
    Ok(pieces)
}

fn parse_placeholder(placeholder: &str) -> Result<Piece, String> {
    match placeholder {
        "{path}" => Ok(Piece::Path),
        "{variant}" => Ok(Piece::Variant),
        "{arch}" => Ok(Piece::Arch),
        "{metadata_type}" => Ok(Piece::Kind),
        _ => Err(format!(
            "found {placeholder}, expected {{path}}, {{variant}}, {{arch}} or {{metadata_type}}"
        )),
    }
}

fn fill_with_samples(pieces: &[Piece]) -> String {
    let mut url = String::new();
    for piece in pieces {
        match piece {
            Piece::Text(text) => url.push_str(text),
            _ => url.push_str(SAMPLE),
        }
    }
    url
}

fn check_sample_url(url: &str) -> Result<(), LocationError> {
    check_white_space(url)?;
    check_scheme(url)?;
    Location::new(RelativePath::root()).set_url(url)
}

fn check_path_placeholder(template: &[Piece]) -> Result<(), &'static str> {
    let Some(position) = template.iter().position(|piece| *piece == Piece::Path) else {
        // One artifact in a registry can hold many files, which are found by checksum or name.
        if fill_with_samples(template).starts_with("oci://") {
            return Ok(());
        }
        return Err("found no {path}, so different files would get one URL; end it with /{path}");
    };

    let before = fill_with_samples(&template[..position]);
    let after = fill_with_samples(&template[position + 1..]);
    if before.ends_with(char::is_whitespace) || after.starts_with(char::is_whitespace) {
        return Err("found white space beside {path}, expected none");
    }

    let ends_with_escaped_slash = before.to_ascii_uppercase().ends_with("%2F");
    let ends_with_name = before.ends_with(|last: char| !last.is_ascii_punctuation());
    if ends_with_name && !ends_with_escaped_slash {
        return Err("found {path} joined to the name before it, expected a / between them");
    }
    Ok(())
}

fn check_no_login(url: &str) -> Result<(), LocationError> {
    let after_scheme = url.split_once("://").map(|(_, rest)| rest);
    let Some((before, after)) = after_scheme.unwrap_or(url).split_once('@') else {
        return Ok(());
    };
    let is_before_host = after_scheme.is_some() && !before.contains(['/', '?', '#']);

    // `https://ci:123/abc@host` is a valid URL of the host `ci`, but one that a person has typed
    // far more likely holds the password `123/abc`.
    let first_segment = before.split('/').next().unwrap_or_default();
    let may_end_password = first_segment.contains(':') && !after.starts_with("sha256:");

    if is_before_host || may_end_password {
        return Err(LocationError::Login);
    }
    Ok(())
}

/// A space inside a folder's name is escaped later. Anywhere else it is a slip.
fn check_white_space(url: &str) -> Result<(), LocationError> {
    let host = match url.split_once("://") {
        Some((_, rest)) => rest.split('/').next().unwrap_or_default(),
        None => "",
    };
    let has_padded_segment = url.split(['/', '?']).any(|part| part != part.trim());

    if has_padded_segment || host.contains(char::is_whitespace) {
        return Err(LocationError::StrayWhiteSpace);
    }
    Ok(())
}

/// A relative URL is valid, but not one whose first folder looks like a host or a scheme.
fn check_scheme(url: &str) -> Result<(), LocationError> {
    let Some((first, _)) = url.split_once('/') else {
        return Ok(());
    };
    if scheme(url).is_some() {
        return Ok(());
    }

    let looks_like_host = first.trim_matches('.').contains(['.', ':']) || first == "localhost";
    let looks_like_scheme = matches!(first, "http" | "https" | "oci") || url.contains("://");
    if looks_like_host || looks_like_scheme {
        return Err(LocationError::MissingScheme);
    }
    Ok(())
}
