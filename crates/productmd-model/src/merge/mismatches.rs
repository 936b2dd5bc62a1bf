//! Finds where an attachment does not fit the `composeinfo.json` of the core.

use std::collections::BTreeSet;

use config_input::{FieldPath, Problem};

use crate::{
    compose::Compose, compose_info::ComposeInfo, document_kind::DocumentKind,
    version::FormatVersion,
};

/// Checks the kind, the compose id and the format of one file of the attachment.
pub(super) fn in_header(
    attachment: &Compose,
    kind: DocumentKind,
    core: &ComposeInfo,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    if kind == DocumentKind::ComposeInfo {
        let message = "found a composeinfo.json, which only the core compose can have";
        problems.push(Problem::new(message));
    }

    if let Some(identity) = attachment.identity_in(kind)
        && identity.id != core.compose.id
    {
        let field = FieldPath::root().key("payload").key("compose").key("id");
        let message = format!(
            "found the compose ID {:?}, expected {:?} as in the core compose",
            identity.id, core.compose.id
        );
        problems.push(Problem::at(field, message));
    }

    // The 1.x formats mix, since they all have paths where 2.0 has locations.
    let core_format = core.envelope.format;
    if let Some(format) = attachment.format(kind)
        && (format >= FormatVersion::V2_0) != (core_format >= FormatVersion::V2_0)
    {
        let field = FieldPath::root().key("header").key("version");
        let message =
            format!("found version {format}, expected {core_format} as in the core compose");
        problems.push(Problem::at(field, message));
    }
    problems
}

/// Checks that the attachment names only the core's variants and their arches.
pub(super) fn in_trees(attachment: &Compose, core: &ComposeInfo) -> Vec<Problem> {
    let mut trees = BTreeSet::new();
    for artifact in attachment.artifacts() {
        trees.insert((artifact.variant, artifact.arch));
    }

    // An image has an arch of its own, besides the one that it is listed under.
    if let Some(images) = &attachment.images {
        for (uid, _, image) in images.iter() {
            if image.arch != "noarch" {
                trees.insert((uid, image.arch.as_str()));
            }
        }
    }

    let mut problems: Vec<Problem> = trees
        .into_iter()
        .filter_map(|(uid, arch)| check_tree(uid, arch, core).err())
        .collect();

    // An unknown variant is found once for each of its arches.
    problems.dedup();
    problems
}

fn check_tree(uid: &str, arch: &str, core: &ComposeInfo) -> Result<(), Problem> {
    let Some(variant) = core.variants.get(uid) else {
        let known: Vec<&str> = core.variants.keys().map(String::as_str).collect();
        return Err(Problem::new(format!(
            "found the variant {uid:?}, expected one of the core compose: {}",
            known.join(", ")
        )));
    };

    if arch != "src" && !variant.arches.iter().any(|known| known == arch) {
        return Err(Problem::new(format!(
            "found the arch {arch:?}, expected an architecture of {uid}: {}",
            variant.arches.join(", ")
        )));
    }
    Ok(())
}

/// A relative URL starts at the core, which has nothing there if all its own folders are elsewhere.
pub(super) fn relative_url(attachment: &Compose, core: &ComposeInfo) -> Option<Problem> {
    let folders: Vec<_> = core.folders().collect();
    if folders.is_empty() || folders.iter().any(|folder| !folder.location.is_remote()) {
        return None;
    }

    let mut artifacts = attachment.artifacts();
    let relative = artifacts.find(|artifact| !artifact.location.is_remote())?;
    Some(Problem::new(format!(
        "found the relative URL {:?}, expected an https or oci one as in the core compose",
        relative.location.url()
    )))
}
