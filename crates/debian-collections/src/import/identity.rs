//! Tells which of a repository's packages a suite has, and which it has in excess.

use std::collections::HashSet;

use artifact_types::Checksum;

use super::{options::Import, upstream::RemotePackage};
use crate::Item;

/// A package's `.deb` or `.dsc`, and for an exact import its component too.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Identity<'a> {
    checksum: &'a Checksum,
    component: Option<&'a str>,
}

impl Import {
    pub(super) fn identity<'a>(&self, checksum: &'a Checksum, component: &'a str) -> Identity<'a> {
        Identity {
            checksum,
            component: self.is_exact.then_some(component),
        }
    }

    pub(super) fn identity_of_item<'a>(&self, item: &'a Item) -> Option<Identity<'a>> {
        let main_file = item.files.first()?;
        Some(self.identity(&main_file.checksum, &item.package()?.component))
    }

    pub(super) fn identity_of_remote<'a>(
        &self,
        package: &'a RemotePackage,
    ) -> Option<Identity<'a>> {
        Some(self.identity(package.checksum()?, package.component()))
    }

    /// Returns the items that the import removes: for an exact one, those that are not `offered`.
    pub(super) fn stale<'a>(
        &self,
        items: &'a [Item],
        offered: &HashSet<Identity<'_>>,
    ) -> Vec<&'a Item> {
        if !self.is_exact {
            return Vec::new();
        }

        let mut stale = Vec::new();
        for item in items {
            let is_covered = item.package().is_some_and(|package| self.covers(package));
            let identity = self.identity_of_item(item);
            let is_offered = identity.is_some_and(|identity| offered.contains(&identity));
            if is_covered && !is_offered {
                stale.push(item);
            }
        }
        stale
    }
}
