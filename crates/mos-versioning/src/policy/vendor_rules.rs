//! Reads the keys by which a vendor departs from MOS: `versions` and `waivers`.

use config_input::{Field, Reader};
use serde::de::DeserializeOwned;

use crate::{
    template::{Versions, is_template},
    waiver::{Level, Waiver},
};

pub(super) fn read_versions(reader: &mut Reader<'_>, field: &Field) -> Option<Versions> {
    let mapping = reader.mapping(field, &["deb", "rpm", "sorts", "first"])?;
    let mut read_template = |key: &str| {
        let expected = "a template such as {upstream}+acme{n} or {software}-acme{n}";
        reader.parsed(&mapping.get(key)?, expected, |text| {
            is_template(text).then(|| text.to_owned())
        })
    };
    let mut versions = Versions {
        deb: read_template("deb"),
        rpm: read_template("rpm"),
        ..Versions::default()
    };

    if let Some(field) = mapping.get("first") {
        let parse = |text: &str| text.parse().ok().filter(|first| *first <= 1);
        versions.first = reader.parsed(&field, "0 or 1", parse).unwrap_or(1);
    }
    let sorts = reader.required(&mapping, "sorts")?;
    versions.sorts = reader.parsed(&sorts, "above or below", parse_variant)?;
    Some(versions)
}

pub(super) fn read_waiver(reader: &mut Reader<'_>, field: &Field) -> Option<Waiver> {
    let mapping = reader.mapping(field, &["rule", "level", "packages", "reason"])?;
    // A misspelt `packages` would waive the rule for every package.
    for (key, value) in reader.entries(field)? {
        if key != "packages" && config_input::closest_match(&key, ["packages"]).is_some() {
            return reader.report(&value, "this key is unknown; is \"packages\" meant?");
        }
    }

    // Each key is read before any failure returns, so that all problems are reported.
    let level = match mapping.get("level") {
        Some(field) => reader.parsed(&field, "warning or ignore", parse_variant),
        None => Some(Level::default()),
    };
    let packages = match mapping.get("packages") {
        Some(field) => reader.one_or_more(&field, Reader::literal),
        None => Some(Vec::new()),
    };
    let reason = reader
        .required(&mapping, "reason")
        .and_then(|field| reader.literal(&field));
    let reason = reason.as_deref().map(str::trim);
    if reason == Some("") {
        return reader.report(field, "a waiver needs a reason");
    }

    let rule = reader.required(&mapping, "rule")?;
    Some(Waiver {
        rule: reader.parsed(&rule, "a rule such as changelog-commit", parse_variant)?,
        level: level?,
        packages: packages?,
        reason: reason?.to_owned(),
    })
}

/// Parses the name that serde gives to a variant of an enum.
fn parse_variant<T: DeserializeOwned>(text: &str) -> Option<T> {
    serde_json::from_value(text.into()).ok()
}
