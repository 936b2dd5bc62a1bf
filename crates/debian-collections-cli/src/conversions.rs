//! Turns groups of flags into the library's values.

use debian_collections::{Error, Pattern, Placement, Selector, Store};

use crate::arguments::{EnvironmentArgs, PatternArgs, PlacementArgs, SelectionArgs};

impl EnvironmentArgs {
    pub fn is_given(&self) -> bool {
        self.kind.is_some()
            || self.codename.is_some()
            || self.arch.is_some()
            || self.variant.is_some()
    }
}

impl SelectionArgs {
    pub fn selectors(&self, store: &Store) -> Result<Vec<Selector>, Error> {
        let mut selectors = Vec::new();
        for item in &self.items {
            let mut selector = item.resolve(store)?;
            selector.with_binaries = self.with_binaries;
            selector.pattern = self.pattern.to_pattern();
            selectors.push(selector);
        }
        Ok(selectors)
    }
}

impl PatternArgs {
    pub fn to_pattern(&self) -> Pattern {
        let mut pattern = Pattern::default();
        pattern.name.clone_from(&self.name);
        pattern.version.clone_from(&self.version);
        pattern.arch.clone_from(&self.arch);
        pattern.source.clone_from(&self.source);
        pattern
    }
}

impl From<PlacementArgs> for Placement {
    fn from(args: PlacementArgs) -> Self {
        let mut placement = Self::default();
        placement.component = args.component;
        placement.section = args.section;
        placement.priority = args.priority;
        placement
    }
}
