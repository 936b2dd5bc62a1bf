//! The repositories of RHEL 5, which its `.treeinfo` does not name.
//!
//! Its installer had them built in: each variant and each add-on is a repository in a folder of
//! its own name, with the packages right in it.

use super::{TreeInfo, TreeVariant};

const FAMILY: &str = "Red Hat Enterprise Linux";

/// Returns the variants of `tree`, by UID, if it is one of RHEL 5. `named_uid` is what the file
/// says of its variant, which before 5.4 is nothing.
pub(super) fn variants(
    tree: &TreeInfo,
    named_uid: Option<&str>,
) -> Option<Vec<(String, TreeVariant)>> {
    let after_family = tree.release.name.strip_prefix(FAMILY)?;
    if tree.release.version.split('.').next() != Some("5") || tree.arch == "src" {
        return None;
    }
    let uid = named_uid.or(after_family.split_whitespace().next())?;

    let mut variants = vec![(uid.to_owned(), in_own_folder(uid, "variant"))];
    for id in addons(uid, tree) {
        let mut addon = in_own_folder(id, "addon");
        addon.parent = Some(uid.to_owned());
        variants.push((format!("{uid}-{id}"), addon));
    }
    Some(variants)
}

fn addons(uid: &str, tree: &TreeInfo) -> &'static [&'static str] {
    let is_first_release = matches!(tree.release.version.as_str(), "5" | "5.0");

    match (uid, tree.arch.as_str()) {
        ("Client", _) => &["VT", "Workstation"],
        ("Server", "i386" | "ia64" | "x86_64") => &["Cluster", "ClusterStorage", "VT"],
        ("Server", "ppc") if !is_first_release => &["Cluster", "ClusterStorage"],
        _ => &[],
    }
}

fn in_own_folder(id: &str, variant_type: &str) -> TreeVariant {
    let mut variant = TreeVariant::new(&id.replace('-', ""), id, variant_type);
    for category in ["packages", "repository"] {
        variant.paths.insert(category.to_owned(), id.to_owned());
    }
    variant
}
