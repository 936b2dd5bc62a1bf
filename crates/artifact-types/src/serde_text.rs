//! Serializes the types as the text that they print, and deserializes them through their parsers.

use std::{borrow::Cow, fmt::Display, str::FromStr};

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Algorithm, Checksum, RelativePath, relative_path::MAX_PATH_LENGTH};

/// No slash at the start, no `..` among the components, and no backslash or control character.
const PATH_PATTERN: &str = r"^(?!/)(?!(.*/)?\.\.(/|$))[^\\\u0000-\u001f\u007f]+$";

fn parse_text<'de, T: FromStr<Err: Display>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map_err(de::Error::custom)
}

/// The schema of text that matches `pattern`.
fn text_schema(generator: &mut SchemaGenerator, description: &str, pattern: &str) -> Schema {
    let mut schema = String::json_schema(generator);
    schema.insert("description".to_owned(), description.into());
    schema.insert("pattern".to_owned(), pattern.into());
    schema
}

/// Matches the algorithm's name in either case, for which JSON Schema has no flag.
fn name_pattern(algorithm: Algorithm) -> String {
    let mut pattern = String::new();
    for letter in algorithm.name().chars() {
        if letter.is_ascii_alphabetic() {
            pattern.extend(['[', letter, letter.to_ascii_uppercase(), ']']);
        } else {
            pattern.push(letter);
        }
    }
    pattern
}

/// Matches what `for_algorithm` matches for any one algorithm.
fn pattern_for_any(for_algorithm: impl Fn(Algorithm) -> String) -> String {
    let alternatives: Vec<String> = Algorithm::ALL.iter().copied().map(for_algorithm).collect();
    format!("^({})$", alternatives.join("|"))
}

impl Serialize for Algorithm {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Algorithm {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_text(deserializer)
    }
}

impl JsonSchema for Algorithm {
    fn schema_name() -> Cow<'static, str> {
        "Algorithm".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        text_schema(
            generator,
            "A hash function, such as sha256.",
            &pattern_for_any(name_pattern),
        )
    }
}

impl Serialize for Checksum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Checksum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_text(deserializer)
    }
}

impl JsonSchema for Checksum {
    fn schema_name() -> Cow<'static, str> {
        "Checksum".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let pattern = pattern_for_any(|algorithm| {
            let digits = 2 * algorithm.digest_len();
            format!("{}:[0-9a-fA-F]{{{digits}}}", name_pattern(algorithm))
        });
        text_schema(
            generator,
            "An algorithm and a digest, such as sha256:<64 hex digits>.",
            &pattern,
        )
    }
}

impl Serialize for RelativePath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for RelativePath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_text(deserializer)
    }
}

impl JsonSchema for RelativePath {
    fn schema_name() -> Cow<'static, str> {
        "RelativePath".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = text_schema(
            generator,
            "A path with slashes that does not leave its tree.",
            PATH_PATTERN,
        );
        schema.insert("maxLength".to_owned(), MAX_PATH_LENGTH.into());
        schema
    }
}
