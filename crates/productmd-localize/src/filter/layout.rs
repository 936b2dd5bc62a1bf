//! Tells from its path which variant and arch a file belongs to, where no metadata says so.
//!
//! Pungi's paths start with `VARIANT/ARCH/`. Mirrors add `isos/ARCH/` and `metadata/ARCH/`.

use std::collections::BTreeSet;

use artifact_types::RelativePath;
use productmd_model::is_known_arch;

use super::options::{Filter, SOURCE_ARCH};

/// Further down, a name such as `ppc` is that of a boot loader's folder.
const MAX_ARCH_DEPTH: usize = 4;

#[derive(Default)]
pub(super) struct Layout {
    other_variants: BTreeSet<String>,
    /// If this is empty, all are wanted.
    arches: Vec<String>,
    skips_debug: bool,
    skips_sources: bool,
}

impl Layout {
    /// `arches_read` are those that the metadata is of, if the root may have others too.
    pub(super) fn new(
        filter: &Filter,
        other_variants: BTreeSet<String>,
        arches_read: &[String],
    ) -> Self {
        let arches = if filter.arches.is_empty() {
            arches_read
        } else {
            &filter.arches
        };

        Self {
            other_variants,
            arches: arches.to_vec(),
            skips_debug: filter.skips("debug"),
            skips_sources: filter.skips("source"),
        }
    }

    pub(super) fn leaves_out(&self, path: &RelativePath) -> bool {
        if variant_in(path).is_some_and(|uid| self.other_variants.contains(uid)) {
            return true;
        }
        let mut top_names = path.components().take(MAX_ARCH_DEPTH);
        if self.skips_debug && top_names.any(|name| name == "debug") {
            return true;
        }

        match arch_in(path) {
            Some(SOURCE_ARCH) => self.skips_sources,
            Some(arch) => {
                !self.arches.is_empty() && !self.arches.iter().any(|wanted| wanted == arch)
            }
            None => false,
        }
    }
}

pub(crate) fn variant_in(path: &RelativePath) -> Option<&str> {
    let top = path.components().next()?;
    if as_arch(top).is_some() {
        None
    } else {
        Some(top)
    }
}

pub(crate) fn arch_in(path: &RelativePath) -> Option<&str> {
    path.components().take(MAX_ARCH_DEPTH).find_map(as_arch)
}

fn as_arch(name: &str) -> Option<&str> {
    match name {
        "source" | "Source" | "SRPMS" => Some(SOURCE_ARCH),
        "noarch" => None,
        _ if is_known_arch(name) => Some(name),
        _ => None,
    }
}
