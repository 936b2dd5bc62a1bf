//! Parses the relations in fields such as `Depends`, as Debian Policy 7.1 defines them.

use std::cmp::Ordering;

use crate::{Error, compare_versions};

/// Each operator with the orderings that satisfy it. The longer spellings must come first.
///
/// A bare `<` or `>` is an obsolete way to write `<=` or `>=`.
const OPERATORS: [(&str, &[Ordering]); 7] = [
    ("<<", &[Ordering::Less]),
    (">>", &[Ordering::Greater]),
    ("<=", &[Ordering::Less, Ordering::Equal]),
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("=", &[Ordering::Equal]),
    ("<", &[Ordering::Less, Ordering::Equal]),
    (">", &[Ordering::Greater, Ordering::Equal]),
];

/// One package in a field such as `Depends`: `name[:arch] [(operator version)]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relation<'a> {
    /// The name of a real or virtual package.
    pub name: &'a str,
    /// What follows a colon: `any`, `native` or an arch.
    pub qualifier: Option<&'a str>,
    /// The version that it compares with.
    pub version: Option<&'a str>,
    allowed: &'static [Ordering],
}

/// Parses one item of such a field into its alternatives, which have `|` between them.
///
/// An alternative that is no relation gives [`Error::Malformed`].
pub fn alternatives(item: &str) -> impl Iterator<Item = Result<Relation<'_>, Error>> {
    item.split('|').map(str::trim).map(|text| {
        Relation::parse(text)
            .ok_or_else(|| Error::malformed(text, "a relation such as libc6 (>= 2.34)"))
    })
}

impl<'a> Relation<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        // The space after the name is optional.
        let package_end = text.find(|c: char| c.is_whitespace() || "([<".contains(c));
        let (package, rest) = text.split_at(package_end.unwrap_or(text.len()));
        let (name, qualifier) = match package.split_once(':') {
            Some((name, qualifier)) => (name, Some(qualifier)),
            None => (package, None),
        };
        if name.is_empty() {
            return None;
        }

        let mut relation = Self {
            name,
            qualifier,
            version: None,
            allowed: &[],
        };
        let mut rest = rest.trim_start();
        if let Some(inside) = rest.strip_prefix('(') {
            let (constraint, after) = inside.split_once(')')?;
            let (allowed, version) = parse_constraint(constraint.trim())?;
            relation.allowed = allowed;
            relation.version = Some(version);
            rest = after.trim_start();
        }

        // Lists of architectures and build profiles occur only in source packages, and are skipped.
        if !rest.is_empty() && !rest.starts_with(['[', '<']) {
            return None;
        }
        Some(relation)
    }

    /// Returns whether a package that has this relation's name satisfies it with `version`.
    pub fn allows(&self, version: &str) -> bool {
        match self.version {
            Some(bound) => self.allowed.contains(&compare_versions(version, bound)),
            None => true,
        }
    }
}

/// Splits `>= 2.34` into the orderings that satisfy it, and the version.
fn parse_constraint(text: &str) -> Option<(&'static [Ordering], &str)> {
    let (operator, allowed) = OPERATORS
        .iter()
        .find(|(operator, _)| text.starts_with(operator))?;
    let version = text[operator.len()..].trim();
    if version.is_empty() {
        return None;
    }
    Some((allowed, version))
}
