use std::collections::BTreeMap;

use crate::{
    ComposeIdentity, Document, DocumentKind, FormatVersion, OutputVersion, Release, Variant,
    WriteError,
    document::sealed::Layout,
    json::{Envelope, Fields, Object, Parsed},
};

/// `composeinfo.json`: the release and its variants.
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
    /// A compose without variants.
    pub fn new(compose: ComposeIdentity, mut release: Release) -> Self {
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

    /// The variant whose UID, with a dash and the id, makes that of `child`.
    pub fn parent(&self, child: &Variant) -> Option<&Variant> {
        self.variants
            .get(child.uid.strip_suffix(&child.id)?.strip_suffix('-')?)
    }

    /// The variants that have `parent` as their [`parent`](Self::parent).
    pub fn children(&self, parent: &Variant) -> impl Iterator<Item = &Variant> {
        self.variants.values().filter(|child| {
            self.parent(child)
                .is_some_and(|found| found.uid == parent.uid)
        })
    }

    pub(crate) fn from_payload(payload: &mut Fields<'_>) -> Option<Self> {
        let (compose, release) = (payload.required("compose"), Release::take(payload));
        let is_layered = release.as_ref().is_some_and(|release| release.is_layered);
        let base_product = if is_layered {
            payload.required("base_product")
        } else {
            payload.optional("base_product")
        };
        let variants = payload.required("variants");
        let envelope = Envelope::default();
        let mut info = Self {
            compose: compose?,
            release: release?,
            base_product,
            variants: variants?,
            envelope,
        };
        if payload.place.format == FormatVersion::V0_3 {
            info.list_children();
        }
        Some(info)
    }

    /// Before 1.0, only the UIDs tell the children.
    fn list_children(&mut self) {
        let ids = |parent: &Variant| {
            self.children(parent)
                .map(|child| child.id.clone())
                .collect()
        };
        let lists: Vec<Vec<String>> = self.variants.values().map(ids).collect();
        for (variant, children) in self.variants.values_mut().zip(lists) {
            variant.children = children;
        }
    }
}

impl Document for ComposeInfo {
    const KIND: DocumentKind = DocumentKind::ComposeInfo;
}

impl Layout for ComposeInfo {
    fn from_parsed(parsed: Parsed) -> Option<Self> {
        if let Parsed::Info(info) = parsed {
            Some(*info)
        } else {
            None
        }
    }

    fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    fn payload(&self, version: OutputVersion) -> Result<Object<'_>, WriteError> {
        Ok(Object::new()
            .set("compose", self.compose.to_json())
            .set("release", self.release.to_json())
            .set(
                "variants",
                Object::from_map(&self.variants, |variant| variant.to_json(version)),
            )
            .set_some(
                "base_product",
                self.base_product.as_ref().map(Release::to_json),
            ))
    }
}
