//! `composeinfo.json`: what is released, and in which variants.

use std::collections::BTreeMap;

use crate::{
    artifact::Artifact,
    compose_identity::ComposeIdentity,
    json::{Envelope, Fields},
    location::Location,
    release::Release,
    variant::Variant,
    version::FormatVersion,
};

/// The content of `composeinfo.json`: the release and its variants.
#[derive(Clone, Debug, PartialEq)]
pub struct ComposeInfo {
    /// Which compose this is.
    pub compose: ComposeIdentity,
    /// What is released.
    pub release: Release,
    /// What a layered release runs on.
    pub base_product: Option<Release>,
    /// Every variant by its UID, children too.
    pub variants: BTreeMap<String, Variant>,
    pub(crate) envelope: Envelope,
}

impl ComposeInfo {
    /// Makes a compose without variants.
    pub fn new(compose: ComposeIdentity, mut release: Release) -> Self {
        // Python writes `internal` also when it is false.
        release.unknown.state_default("internal", false.into());

        Self {
            compose,
            release,
            base_product: None,
            variants: BTreeMap::new(),
            envelope: Envelope::default(),
        }
    }

    /// Makes the release a layered one, on top of `base_product`.
    #[must_use]
    pub fn with_base_product(mut self, base_product: Release) -> Self {
        self.release.is_layered = true;
        self.base_product = Some(base_product);
        self
    }

    /// Adds a variant without a parent.
    #[must_use]
    pub fn with_variant(self, variant: Variant) -> Self {
        self.with_family(variant, [])
    }

    /// Adds a variant and its children, which get their UIDs from it.
    #[must_use]
    pub fn with_family(
        mut self,
        mut parent: Variant,
        children: impl IntoIterator<Item = Variant>,
    ) -> Self {
        for mut child in children {
            child.uid = format!("{}-{}", parent.uid, child.id);
            parent.children.push(child.id.clone());
            self.variants.insert(child.uid.clone(), child);
        }

        parent.children.sort();
        self.variants.insert(parent.uid.clone(), parent);
        self
    }

    /// Returns the parent of `child`. A child's UID is that of its parent, a dash and its own id.
    pub fn parent(&self, child: &Variant) -> Option<&Variant> {
        let parent_uid = child.uid.strip_suffix(&child.id)?.strip_suffix('-')?;
        self.variants.get(parent_uid)
    }

    /// Returns the variants that have `parent` as their [`parent`](Self::parent).
    pub fn children(&self, parent: &Variant) -> impl Iterator<Item = &Variant> {
        self.variants.values().filter(|child| {
            self.parent(child)
                .is_some_and(|found| found.uid == parent.uid)
        })
    }

    pub(crate) fn folders(&self) -> impl Iterator<Item = Artifact<'_>> {
        let mut folders = Vec::new();
        for (uid, variant) in &self.variants {
            for (category, by_arch) in &variant.paths {
                for (arch, location) in by_arch {
                    folders.push(Artifact::folder(uid, category, arch, location));
                }
            }
        }
        folders.into_iter()
    }

    pub(crate) fn folders_mut(&mut self) -> impl Iterator<Item = Artifact<'_, &mut Location>> {
        let mut folders = Vec::new();
        for (uid, variant) in &mut self.variants {
            for (category, by_arch) in &mut variant.paths {
                for (arch, location) in by_arch {
                    folders.push(Artifact::folder(uid, category, arch, location));
                }
            }
        }
        folders.into_iter()
    }

    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let compose = payload.required("compose");
        let release = Release::take(payload);
        let base_product = if release.as_ref().is_some_and(|release| release.is_layered) {
            payload.required("base_product")
        } else {
            payload.optional("base_product")
        };
        let variants = payload.required("variants");

        let mut info = Self {
            compose: compose?,
            release: release?,
            base_product,
            variants: variants?,
            envelope: Envelope::default(),
        };
        if payload.place.format == FormatVersion::V0_3 {
            info.derive_children();
        }
        Some(info)
    }

    /// Before 1.0 a variant does not list its children, and only their UIDs tell.
    fn derive_children(&mut self) {
        let mut lists = Vec::new();
        for parent in self.variants.values() {
            let ids = self.children(parent).map(|child| child.id.clone());
            lists.push(ids.collect());
        }

        for (parent, children) in self.variants.values_mut().zip(lists) {
            parent.children = children;
        }
    }
}
