use std::collections::BTreeMap;

use artifact_types::RelativePath;
use config_input::{Input, Problems, closest_match};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{
    Artifact, ArtifactKind, Location, LocationError,
    json::{FromJson, Place, mapping},
};

const DEFAULT_KEY: &str = "default";

/// URL templates by kind of artifact.
///
/// As a file it is a JSON object with the keys `rpm`, `image`, `module`, `extra_file`, `variant_path` and `default`.
/// A template may hold `{path}`, `{variant}`, `{arch}` and `{metadata_type}`; `{{` and `}}` stand for braces.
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
    /// Puts every artifact at its path below `base_url`. A query of the base stays at the end.
    pub fn from_base_url(base_url: &str) -> Result<Self, LocationError> {
        let (folder, query) = base_url.split_at(base_url.find('?').unwrap_or(base_url.len()));
        if folder.is_empty() {
            return Ok(Self::default());
        }
        Location::new(RelativePath::root()).with_url(folder)?;
        let folder = format!("{}/", folder.trim_end_matches('/'));
        let template = vec![
            Piece::Text(folder),
            Piece::Path,
            Piece::Text(query.to_owned()),
        ];
        Ok(Self([(DEFAULT_KEY.to_owned(), template)].into()))
    }

    /// Reads a map from JSON.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let keys: Vec<&str> = ArtifactKind::ALL
            .iter()
            .map(|kind| kind.name())
            .chain([DEFAULT_KEY])
            .collect();
        let value = input.json()?;
        Place::read(input, |root| {
            let templates = mapping(value, &root, |key, value, place| {
                match closest_match(key, keys.iter().copied()) {
                    _ if keys.contains(&key) => {
                        place.accept(parse_template(&String::from_json(value, place)?))
                    }
                    Some(near) => {
                        place.report(format_args!("found an unknown key; is {near:?} meant?"))
                    }
                    None => place.report(format_args!(
                        "found an unknown key, expected one of {}",
                        keys.join(", ")
                    )),
                }
            });
            Ok(templates.map(Self))
        })
    }

    /// The URL of `artifact`, if there is a template for it. What is filled in is escaped.
    pub fn url_for(&self, artifact: &Artifact<'_>) -> Option<String> {
        const WORD: &percent_encoding::AsciiSet =
            &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
        let template = self
            .0
            .get(artifact.kind.name())
            .or_else(|| self.0.get(DEFAULT_KEY))?;
        let mut url = String::with_capacity(200);
        for piece in template {
            match piece {
                Piece::Text(text) => url.push_str(text),
                Piece::Path => url.push_str(&artifact.location.local_path().to_url_path()),
                Piece::Variant => url.extend(utf8_percent_encode(artifact.variant, WORD)),
                Piece::Arch => url.extend(utf8_percent_encode(artifact.arch, WORD)),
                Piece::Kind => url.push_str(artifact.kind.name()),
            }
        }
        Some(url)
    }
}

fn parse_template(mut rest: &str) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    while let Some(start) = rest.find(['{', '}']) {
        let (text, marked) = rest.split_at(start);
        let (piece, length) = if marked.starts_with("{{") || marked.starts_with("}}") {
            (Piece::Text(marked[..1].to_owned()), 2)
        } else {
            let placeholder = marked.split_inclusive('}').next().unwrap_or(marked);
            let piece = match placeholder {
                "{path}" => Piece::Path,
                "{variant}" => Piece::Variant,
                "{arch}" => Piece::Arch,
                "{metadata_type}" => Piece::Kind,
                _ => {
                    return Err(format!(
                        "found {placeholder}, expected {{path}}, {{variant}}, {{arch}} or {{metadata_type}}"
                    ));
                }
            };
            (piece, placeholder.len())
        };
        pieces.extend([Piece::Text(text.to_owned()), piece]);
        rest = &marked[length..];
    }
    pieces.push(Piece::Text(rest.to_owned()));
    Ok(pieces)
}
