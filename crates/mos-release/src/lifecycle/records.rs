//! Opens `state.json` and the store, and refuses them if they are lost or out of date.
//!
//! The mirror is rebuilt from these two records. Taking a lost one for a fresh start would withdraw
//! released packages or reopen a frozen release. A change writes the store, then the state, then
//! the mirror, so whatever a later one shows must be known to the earlier ones.

use std::path::{Path, PathBuf};

use debian_collections::{Category, Store};
use mos_versioning::{Kind, Pocket, Policy, ReleaseName};
use walkdir::WalkDir;

use super::{
    PUBLIC_FOLDER, STORE_FOLDER,
    journal::Journal,
    state::{self, State},
};
use crate::{Error, Status};

pub(super) fn open(
    root: &Path,
    policy: &Policy,
    journal: &Journal,
) -> Result<(State, Store), Error> {
    let store_folder = root.join(STORE_FOLDER);
    let state = match State::read(root, &policy.vendor)? {
        Some(state) => state,
        None => {
            check_fresh_start(root, policy, journal)?;
            State::new(&policy.vendor)
        }
    };

    check_store_has_releases(&store_folder, policy, &state)?;
    if !journal.are_pages_behind() {
        check_state_has_pages(root, policy, &state)?;
    }
    Ok((state, Store::open(store_folder)?))
}

/// Checks that a folder without `state.json` has never had a release.
fn check_fresh_start(root: &Path, policy: &Policy, journal: &Journal) -> Result<(), Error> {
    let lost = |evidence: String| Error::LostRecord {
        record: root.join(state::FILE),
        evidence,
    };
    if let Some(path) = find_published(&root.join(PUBLIC_FOLDER), policy) {
        return Err(lost(format!("{} is published", path.display())));
    }

    let store_folder = root.join(STORE_FOLDER);
    if !Store::exists(&store_folder) {
        return Ok(());
    }
    let store = Store::open(store_folder)?;
    for collection in store.collections()? {
        if collection.name.category() != Category::Suite {
            continue;
        }
        // An interrupted first `create` leaves empty suites, and the journal says so.
        if !journal.is_mirror_behind() || !store.items(&collection.name, None)?.is_empty() {
            return Err(lost(format!(
                "the store has the suite {}",
                collection.name.name()
            )));
        }
    }
    Ok(())
}

/// Finds a suite, an RPM folder or a status page that is named after one of the vendor's releases.
fn find_published(public: &Path, policy: &Policy) -> Option<PathBuf> {
    for entry in WalkDir::new(public)
        .min_depth(1)
        .sort_by_file_name()
        .into_iter()
        .flatten()
    {
        let name = entry.file_name().to_string_lossy();
        if policy
            .release_in_name(name.trim_end_matches(".json"))
            .is_some()
        {
            return Some(entry.into_path());
        }
    }
    None
}

/// Checks that the store has the suites of every release with deb packages.
fn check_store_has_releases(folder: &Path, policy: &Policy, state: &State) -> Result<(), Error> {
    // Opening a missing store would create an empty one.
    let mut collections = Vec::new();
    if Store::exists(folder) {
        collections = Store::open(folder)?.collections()?;
    }

    for (name, release) in &state.releases {
        let suite = policy.repository_name(Kind::Deb, name, Pocket::Primary);
        let is_stored = collections
            .iter()
            .any(|collection| collection.name.name() == suite);
        if release.kinds.contains(&Kind::Deb) && !is_stored {
            return Err(Error::LostRecord {
                record: folder.to_owned(),
                evidence: format!("state.json has the release {suite}"),
            });
        }
    }
    Ok(())
}

/// Checks that the state knows everything that the published status pages show.
fn check_state_has_pages(root: &Path, policy: &Policy, state: &State) -> Result<(), Error> {
    let Ok(entries) = root.join(PUBLIC_FOLDER).join("status").read_dir() else {
        return Ok(());
    };

    for entry in entries.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let Some(stem) = name.strip_suffix(".json") else {
            continue;
        };
        // A damaged page proves nothing, and the next change writes it again.
        if let Some(release) = policy.release_in_name(stem)
            && let Ok(page) = Status::read_file(&entry.path())
            && !knows_page(state, &release, &page)
        {
            return Err(Error::OutdatedState { page: entry.path() });
        }
    }
    Ok(())
}

fn knows_page(state: &State, name: &ReleaseName, page: &Status) -> bool {
    let release = state.releases.get(name);
    let results = state.results.get(name);
    if release.is_none() && results.is_none() {
        return false;
    }

    let stage = release.map(|release| release.stage);
    let holdbacks = release.map_or(&[][..], |release| &release.holdbacks);
    let results = results.map_or(&[][..], Vec::as_slice);
    // A page without a stage sorts lowest, and so never contradicts the state.
    page.stage <= stage
        && page
            .holdbacks
            .iter()
            .all(|holdback| holdbacks.contains(holdback))
        && page.results.iter().all(|result| results.contains(result))
}
