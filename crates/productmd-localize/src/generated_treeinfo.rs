//! Makes a `.treeinfo` for an OS tree whose source has none.

use std::collections::BTreeMap;

use artifact_types::{Checksum, RelativePath};
use productmd_model::{
    ComposeInfo, Location, Release, TreeInfo, TreeRelease, TreeVariant, Variant, VariantType,
};

/// The roles of boot images, each with the places where the different arches keep that file.
const BOOT_IMAGES: [(&str, &[&str]); 9] = [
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

/// The places of the installer's own root file system.
const STAGE2_PLACES: [&str; 2] = ["images/install.img", "LiveOS/squashfs.img"];

/// Returns the checksum of a file of the compose, or `None` if there is no such file.
type ChecksumLookup<'a> = &'a dyn Fn(&RelativePath) -> Option<Checksum>;

/// One OS tree, and the variants in it.
pub(crate) struct OsTree<'a> {
    pub(crate) path: &'a RelativePath,
    info: &'a ComposeInfo,
    arch: &'a str,
    variants: Vec<&'a Variant>,
}

pub(crate) fn os_trees(info: &ComposeInfo) -> Vec<OsTree<'_>> {
    let mut trees = BTreeMap::new();
    for variant in info.variants.values() {
        for arch in &variant.arches {
            let Some(location) = os_tree_of(info, variant, arch) else {
                continue;
            };

            let path = location.local_path();
            let tree = trees.entry(path).or_insert_with(|| OsTree {
                path,
                info,
                arch,
                variants: Vec::new(),
            });
            tree.variants.push(variant);
        }
    }
    trees.into_values().collect()
}

fn os_tree_of<'a>(info: &'a ComposeInfo, variant: &'a Variant, arch: &str) -> Option<&'a Location> {
    if let Some(tree) = variant.path("os_tree", arch) {
        return Some(tree);
    }

    // An add-on lies in the tree of its parent.
    if variant.variant_type == VariantType::Addon
        && let Some(parent) = info.parent(variant)
        && let Some(tree) = parent.path("os_tree", arch)
    {
        return Some(tree);
    }
    variant.path("repository", arch)
}

impl OsTree<'_> {
    /// Describes the tree. Without a `build_timestamp` it has the date of the compose.
    pub(crate) fn treeinfo(
        &self,
        build_timestamp: Option<u64>,
        checksum_of: ChecksumLookup<'_>,
    ) -> TreeInfo {
        // A layered product has a release of its own, and the compose's release is then its base.
        let layered = self.variants.first().and_then(|main| main.release.as_ref());
        let release = layered.unwrap_or(&self.info.release);
        let base_product = match layered {
            Some(_) => Some(&self.info.release),
            None => self.info.base_product.as_ref(),
        };

        let mut treeinfo = TreeInfo::new(tree_release(release), self.arch);
        treeinfo.base_product = base_product.map(tree_release);
        treeinfo.build_timestamp = build_timestamp.or_else(|| self.compose_date());

        for variant in &self.variants {
            let entry = self.tree_variant(variant);
            treeinfo.variants.insert(variant.uid.clone(), entry);
        }
        self.add_images(&mut treeinfo, checksum_of);
        treeinfo
    }

    fn compose_date(&self) -> Option<u64> {
        self.info.compose.timestamp()?.try_into().ok()
    }

    fn add_images(&self, treeinfo: &mut TreeInfo, checksum_of: ChecksumLookup<'_>) {
        for (role, places) in BOOT_IMAGES {
            let Some((place, checksum)) = self.first_present(places, checksum_of) else {
                continue;
            };
            treeinfo.checksums.insert(place.to_owned(), checksum);

            let mut platforms = vec![self.arch];
            // virt-install looks for a Xen guest's kernel under a platform of its own.
            if self.arch == "x86_64" && matches!(role, "kernel" | "initrd") {
                platforms.push("xen");
            }
            for platform in platforms {
                let images = treeinfo.images.entry(platform.to_owned()).or_default();
                images.insert(role.to_owned(), place.to_owned());
            }
        }

        if let Some((place, checksum)) = self.first_present(&STAGE2_PLACES, checksum_of) {
            treeinfo.checksums.insert(place.to_owned(), checksum);
            treeinfo
                .stage2
                .insert("mainimage".to_owned(), place.to_owned());
        }
    }

    fn first_present(
        &self,
        places: &[&'static str],
        checksum_of: ChecksumLookup<'_>,
    ) -> Option<(&'static str, Checksum)> {
        for &place in places {
            if let Ok(path) = self.path.resolve(place)
                && let Some(checksum) = checksum_of(&path)
            {
                return Some((place, checksum));
            }
        }
        None
    }

    fn tree_variant(&self, variant: &Variant) -> TreeVariant {
        let name = &variant.name;
        let mut entry = match (variant.variant_type, self.parent_in_tree(variant)) {
            (VariantType::Addon, Some(parent)) => {
                let mut addon = TreeVariant::new(&variant.id, name, "addon");
                addon.parent = Some(parent.uid.clone());
                addon
            }
            (VariantType::Optional, _) if variant.id == "optional" => {
                TreeVariant::new(&variant.id, name, "optional")
            }
            // Python's productmd wants the id of a top variant to be its UID without dashes.
            _ => TreeVariant::new(&variant.uid.replace('-', ""), name, "variant"),
        };

        for category in ["packages", "repository"] {
            if let Some(location) = variant.path(category, self.arch) {
                let folder = location.local_path().relative_to(self.path);
                entry.paths.insert(category.to_owned(), folder);
            }
        }
        entry
    }

    fn parent_in_tree(&self, variant: &Variant) -> Option<&Variant> {
        let parent = self.info.parent(variant)?;
        let mut variants = self.variants.iter().copied();
        variants.find(|other| other.uid == parent.uid)
    }
}

fn tree_release(release: &Release) -> TreeRelease {
    TreeRelease::new(&release.name, &release.short, &release.version)
}
