//! Warns where apt will not find a version that a subset has for it.
//!
//! apt-get considers only the best version of each package unless it is told another. So a
//! dependency that only a worse version meets looks broken to it. dnf considers every version.

use artifact_transfer::Client;

use super::search::Search;
use crate::catalog::Id;

pub(super) fn warn_of_hidden_versions(search: &Search<'_>, client: &Client) {
    let universe = search.universe;

    for found in &search.found {
        if version_apt_takes(search, found.id) != Some(found.id) {
            continue;
        }

        for clause in &search.rules.of(found.id).needs {
            let mut available = clause.any.clone();
            available.retain(|&id| search.is_selected(id));
            let apt_finds_one = available
                .iter()
                .filter_map(|&id| version_apt_takes(search, id))
                .any(|best| clause.any.contains(&best));

            if !apt_finds_one && let Some(&needed) = available.first() {
                let owner = universe.entry(found.id);
                let needed = universe.entry(needed);
                client.warn(format_args!(
                    "{owner} needs {needed}, and apt prefers another version in the subset; \
                     install it with {}={}",
                    needed.name, needed.version
                ));
            }
        }
    }
}

fn version_apt_takes(search: &Search<'_>, id: Id) -> Option<Id> {
    let universe = search.universe;
    let mut versions = universe.named(universe.entry(id).name).iter().copied();
    versions
        .find(|&other| search.is_selected(other) && universe.arch_of(other) == universe.arch_of(id))
}
