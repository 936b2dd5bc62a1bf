use std::cmp::Ordering;

use crate::{Error, compare_versions};

/// The longer spellings come first. A bare `<` or `>` is an old way to write `<=` or `>=`.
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

/// The relations of one item of such a field, which has `|` between them.
pub fn alternatives(item: &str) -> impl Iterator<Item = Result<Relation<'_>, Error>> {
    item.split('|').map(|text| {
        Relation::parse(text.trim())
            .ok_or_else(|| Error::malformed(text.trim(), "a relation such as libc6 (>= 2.34)"))
    })
}

impl<'a> Relation<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (package, rest) = text.split_at(
            text.find(|c: char| c.is_whitespace() || "([<".contains(c))
                .unwrap_or(text.len()),
        );
        let (name, qualifier) = package
            .split_once(':')
            .map_or((package, None), |(name, qualifier)| (name, Some(qualifier)));
        let mut relation = Self {
            name,
            qualifier,
            version: None,
            allowed: &[],
        };
        let mut rest = rest.trim_start();
        if let Some(inside) = rest.strip_prefix('(') {
            let (constraint, after) = inside.split_once(')')?;
            let operator = |(spelling, allowed): &(&str, &'static [Ordering])| {
                Some((constraint.trim().strip_prefix(spelling)?.trim(), *allowed))
            };
            let (version, allowed) = OPERATORS
                .iter()
                .find_map(operator)
                .filter(|(version, _)| !version.is_empty())?;
            (relation.version, relation.allowed, rest) =
                (Some(version), allowed, after.trim_start());
        }
        // Lists of arches and build profiles only occur in source packages.
        (!name.is_empty() && (rest.is_empty() || rest.starts_with(['[', '<']))).then_some(relation)
    }

    /// Whether a package of this name and `version` satisfies it.
    pub fn allows(&self, version: &str) -> bool {
        self.version
            .is_none_or(|own| self.allowed.contains(&compare_versions(version, own)))
    }
}
