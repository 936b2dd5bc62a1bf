//! Decides where in a suite a new package goes.

use super::Change;
use crate::{
    Collection, CollectionName, Error, Package, PackageData, Placement, store::query::NOW,
};

/// The areas of Debian and Ubuntu, which a section may name even if the suite does not state them.
const KNOWN_COMPONENTS: [&str; 6] = [
    "contrib",
    "non-free",
    "non-free-firmware",
    "restricted",
    "universe",
    "multiverse",
];

impl Change<'_> {
    /// Returns the data that `package` gets in `suite`.
    pub(super) fn place(
        &mut self,
        suite: &CollectionName,
        package: &Package,
        placement: &Placement,
    ) -> Result<PackageData, Error> {
        let mut data = placement.apply(&package.data)?;
        if placement.component.is_some() {
            return Ok(data);
        }
        let scopes = self.scopes_of(suite, &data.lookup().to_string())?;
        let collection = scopes[0].collection();
        let Some(component) = component_in_section(collection, &data.section) else {
            return Ok(data);
        };

        // A package that the suite has already stays where it was put.
        let database = &self.store.database;
        let present = database.items_near_version(collection, &data.package, &data.version, NOW)?;
        let same = present.iter().find(|item| package.is_file_of(item));
        data.component = match same.and_then(|item| item.package()) {
            Some(present) => present.component.clone(),
            None => component.to_owned(),
        };
        Ok(data)
    }

    pub(super) fn warn_of_other_distribution(
        &mut self,
        suite: &CollectionName,
        package: &Package,
    ) -> Result<(), Error> {
        let Some(stated) = &package.distribution else {
            return Ok(());
        };
        let scopes = self.scopes_of(suite, &package.data.lookup().to_string())?;
        let names = scopes[0].collection().distribution_names();
        if stated.split_whitespace().any(|name| names.contains(&name)) {
            return Ok(());
        }

        let source = package.data.source_name();
        let warning = format!(
            "the .changes of {source} is for the distribution {stated}, not for {}",
            suite.name()
        );
        // The packages of one upload come in a row, and need one warning.
        if self.report.warnings.last() != Some(&warning) {
            self.report.warnings.push(warning);
        }
        Ok(())
    }
}

/// Outside `main`, a section starts with its component, as in `non-free/utils`.
fn component_in_section<'a>(suite: &Collection, section: &'a str) -> Option<&'a str> {
    let (prefix, _) = section.rsplit_once('/')?;
    let stated = suite.data.release_field("Components").unwrap_or_default();
    let is_component =
        KNOWN_COMPONENTS.contains(&prefix) || stated.split_whitespace().any(|name| name == prefix);
    is_component.then_some(prefix)
}
