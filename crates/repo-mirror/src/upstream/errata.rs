//! Cuts a repository's errata down to the packages of a subset.

use std::collections::HashMap;

use rpm_md::{Package, compare_versions, cut_errata};

use super::{origin::Origin, rpm::Repodata};
use crate::{Error, error::Within};

pub(crate) const ERRATA_KIND: &str = "updateinfo";

/// The XML of the errata that `packages` fix, if the repository has errata and serves them.
///
/// A fix is also in every later version. So an erratum stays if the subset has a newer package than
/// the one that it names, or `dnf upgrade --security` would pass that package over.
pub(crate) fn errata_for(
    packages: &[&Package],
    repodata: &Repodata,
    origin: &Origin,
) -> Result<Option<String>, Error> {
    let record = match repodata.repomd.find(ERRATA_KIND) {
        Some(record) if repodata.is_served(origin, record)? => record,
        _ => return Ok(None),
    };

    let mut by_name: HashMap<&str, Vec<&Package>> = HashMap::new();
    for &package in packages {
        by_name.entry(&package.name).or_default().push(package);
    }

    let xml = cut_errata(repodata.open(origin, record)?, |fixed| {
        let mut same_name = by_name.get(fixed.name).into_iter().flatten();
        same_name.any(|package| {
            package.arch == fixed.arch && compare_versions(&package.version, &fixed.version).is_ge()
        })
    });
    xml.map(Some).within(origin.source_of(record)?)
}
