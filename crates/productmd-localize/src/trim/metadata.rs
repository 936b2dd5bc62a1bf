//! Takes out of the JSON metadata what a plan has lost after its indexes were read.

use std::{
    collections::{BTreeMap, BTreeSet},
    iter,
};

use artifact_types::RelativePath;
use productmd_model::{Compose, ComposeInfo};
use rpm_md::Repomd;

use crate::{
    discovery::Inventory,
    error::Error,
    filter::{Filter, retain_in_bundles},
};

pub(super) fn trim(
    compose: &mut Compose,
    inventory: &Inventory,
    removed: &BTreeSet<RelativePath>,
    filter: &Filter,
) -> Result<(), Error> {
    drop_files(compose, removed)?;

    if filter.has_globs()
        && let Some(info) = &mut compose.info
    {
        drop_folders(info, inventory, removed, filter);
    }
    if filter.picks_files() || filter.picks_sources() {
        drop_empty_variants(compose);
    }
    Ok(())
}

pub(super) fn drop_files(
    compose: &mut Compose,
    removed: &BTreeSet<RelativePath>,
) -> Result<(), Error> {
    if removed.is_empty() {
        return Ok(());
    }

    if let Some(modules) = &mut compose.modules {
        modules.retain(|_, _, module| !removed.contains(module.location.local_path()));
    }
    if let Some(files) = &mut compose.extra_files {
        files.retain(|_, _, file| !removed.contains(file.location.local_path()));
        retain_in_bundles(files, |path| !removed.contains(path))?;
    }
    Ok(())
}

fn drop_folders(
    info: &mut ComposeInfo,
    inventory: &Inventory,
    removed: &BTreeSet<RelativePath>,
    filter: &Filter,
) {
    let mut filled = BTreeSet::new();
    for item in inventory.plan.items() {
        if !inventory.is_expected(item) {
            continue;
        }
        // The folders above one that is known are known too.
        for folder in item.path.folders() {
            if !filled.insert(folder) {
                break;
            }
        }
    }

    let is_kept = |category: &str, folder: &RelativePath| {
        let repomd = format!("{folder}/{}", Repomd::PATH);
        if category.ends_with("repository") && removed.contains(repomd.as_str()) {
            return false;
        }
        // Where only some paths are excluded, a folder that was empty from the start stays named.
        filter.includes.is_empty() || filled.contains(folder)
    };

    for variant in info.variants.values_mut() {
        variant.paths.retain(|category, by_arch| {
            by_arch.retain(|_, folder| is_kept(category, folder.local_path()));
            !by_arch.is_empty()
        });
    }
}

/// Returns by UID the arches that each variant, or a variant below it, has anything for.
fn arches_in_use(compose: &Compose) -> BTreeMap<String, BTreeSet<String>> {
    let mut in_use: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let Some(info) = &compose.info else {
        return in_use;
    };

    let trees: BTreeSet<(&str, &str)> = compose
        .artifacts()
        .map(|artifact| (artifact.variant, artifact.arch))
        .collect();
    for (uid, arch) in trees {
        for variant in iter::successors(info.variants.get(uid), |child| info.parent(child)) {
            let arches = in_use.entry(variant.uid.clone()).or_default();
            if variant.arches.iter().any(|name| name == arch) {
                arches.insert(arch.to_owned());
            } else {
                // An image may be listed under `src`, which stands for every arch of its variant.
                arches.extend(variant.arches.iter().cloned());
            }
        }
    }
    in_use
}

fn drop_empty_variants(compose: &mut Compose) {
    let mut in_use = arches_in_use(compose);
    let Some(info) = &mut compose.info else {
        return;
    };

    info.variants.retain(|uid, variant| {
        let used = in_use.remove(uid).unwrap_or_default();
        variant.arches.retain(|arch| used.contains(arch));
        !variant.arches.is_empty()
    });

    let uids: BTreeSet<String> = info.variants.keys().cloned().collect();
    for (uid, variant) in &mut info.variants {
        variant
            .children
            .retain(|id| uids.contains(&format!("{uid}-{id}")));
    }
}
