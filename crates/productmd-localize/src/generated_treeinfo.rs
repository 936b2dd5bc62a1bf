//! Makes a `.treeinfo` for an OS tree whose source has none.

use std::collections::BTreeMap;

use artifact_types::{Checksum, RelativePath};
use productmd_model::{
    ComposeInfo, Release, TreeInfo, TreeRelease, TreeVariant, Variant, VariantType,
};

/// Roles, and the places where the arches keep such a file.
const IMAGES: [(&str, &[&str]); 9] = [
    (
        "kernel",
        &[
            "images/pxeboot/vmlinuz",
            "ppc/ppc64/vmlinuz",
            "images/kernel.img",
        ],
    ),
    (
        "initrd",
        &[
            "images/pxeboot/initrd.img",
            "ppc/ppc64/initrd.img",
            "images/initrd.img",
        ],
    ),
    ("boot.iso", &["images/boot.iso"]),
    ("efiboot.img", &["images/efiboot.img"]),
    ("eltorito.img", &["images/eltorito.img"]),
    ("macboot.img", &["images/macboot.img"]),
    ("product.img", &["images/product.img"]),
    ("generic.prm", &["images/generic.prm"]),
    ("initrd.addrsize", &["images/initrd.addrsize"]),
];
const STAGE2: [&str; 2] = ["images/install.img", "LiveOS/squashfs.img"];

/// One OS tree, and the variants in it.
pub(crate) struct OsTree<'a> {
    info: &'a ComposeInfo,
    pub(crate) path: &'a RelativePath,
    arch: &'a str,
    variants: Vec<&'a Variant>,
}

pub(crate) fn os_trees(info: &ComposeInfo) -> impl Iterator<Item = OsTree<'_>> {
    let mut trees = BTreeMap::new();
    for variant in info.variants.values() {
        for arch in &variant.arches {
            let of_parent = || {
                info.parent(variant)
                    .filter(|_| variant.variant_type == VariantType::Addon)?
                    .path("os_tree", arch)
            };
            let Some(tree) = variant
                .path("os_tree", arch)
                .or_else(of_parent)
                .or(variant.path("repository", arch))
            else {
                continue;
            };
            let path = tree.local_path();
            trees
                .entry(path)
                .or_insert_with(|| OsTree {
                    info,
                    path,
                    arch,
                    variants: Vec::new(),
                })
                .variants
                .push(variant);
        }
    }
    trees.into_values()
}

impl OsTree<'_> {
    /// `checksum_of` tells whether the compose has a file, and what it is.
    pub(crate) fn treeinfo(
        &self,
        checksum_of: impl Fn(&RelativePath) -> Option<Checksum>,
    ) -> TreeInfo {
        let names =
            |release: &Release| TreeRelease::new(&release.name, &release.short, &release.version);
        let product = self
            .variants
            .first()
            .and_then(|variant| variant.release.as_ref());
        let mut tree = TreeInfo::new(names(product.unwrap_or(&self.info.release)), self.arch);
        tree.base_product = product
            .map(|_| &self.info.release)
            .or(self.info.base_product.as_ref())
            .map(names);
        let from_environment = std::env::var("SOURCE_DATE_EPOCH")
            .ok()
            .and_then(|seconds| seconds.parse().ok());
        tree.build_timestamp =
            from_environment.or_else(|| self.info.compose.timestamp()?.try_into().ok());
        tree.variants = self
            .variants
            .iter()
            .map(|variant| (variant.uid.clone(), self.variant(variant)))
            .collect();

        let mut find = |places: &[&str]| {
            let (place, checksum) = places
                .iter()
                .find_map(|place| Some((*place, checksum_of(&self.path.resolve(place).ok()?)?)))?;
            tree.checksums.insert(place.to_owned(), checksum);
            Some(place.to_owned())
        };
        let images: BTreeMap<String, String> = IMAGES
            .iter()
            .filter_map(|(role, places)| Some(((*role).to_owned(), find(places)?)))
            .collect();
        tree.stage2
            .extend(find(&STAGE2).map(|place| ("mainimage".to_owned(), place)));
        // virt-install looks for a Xen guest's kernel under its own platform.
        let mut for_xen = images.clone();
        for_xen.retain(|role, _| self.arch == "x86_64" && (role == "kernel" || role == "initrd"));
        let by_platform = [(self.arch.to_owned(), images), ("xen".to_owned(), for_xen)];
        tree.images.extend(
            by_platform
                .into_iter()
                .filter(|(_, images)| !images.is_empty()),
        );
        tree
    }

    fn variant(&self, variant: &Variant) -> TreeVariant {
        let parent = self
            .info
            .parent(variant)
            .filter(|parent| self.variants.iter().any(|other| other.uid == parent.uid));
        let mut entry = match (variant.variant_type, parent) {
            (VariantType::Addon, Some(parent)) => {
                let mut addon = TreeVariant::new(&variant.id, &variant.name, "addon");
                addon.parent = Some(parent.uid.clone());
                addon
            }
            (VariantType::Optional, _) if variant.id == "optional" => {
                TreeVariant::new(&variant.id, &variant.name, "optional")
            }
            _ => TreeVariant::new(&variant.uid.replace('-', ""), &variant.name, "variant"),
        };
        for category in ["packages", "repository"] {
            let folder = variant
                .path(category, self.arch)
                .map(|location| location.local_path().relative_to(self.path));
            entry
                .paths
                .extend(folder.map(|folder| (category.to_owned(), folder)));
        }
        entry
    }
}
