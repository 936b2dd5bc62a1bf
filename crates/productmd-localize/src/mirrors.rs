//! Finds the root of the compose on each mirror.
//!
//! Nothing is asked of a mirror for this, so one that is down costs no time here. A mirror's URL is
//! taken to name the same folder or file as the input, unless its own name says otherwise.

use artifact_transfer::Source;

use crate::{
    address::Address,
    paths::{COMPOSE_FOLDER, METADATA_FOLDER},
};

/// Returns the root at `mirror`. The compose was opened at `input`, and has its root at `root`.
/// Both are `None` for a compose in a registry.
pub(crate) fn root_at(mirror: &Address, input: Option<&Address>, root: Option<&Address>) -> Source {
    let folder = folder_of(mirror);
    let mirror_root = match (folder.name().as_str(), input, root) {
        (COMPOSE_FOLDER, ..) => folder,
        (METADATA_FOLDER, ..) => folder.parent(),
        _ if has_compose_folder_on_disk(&folder) => folder.child(COMPOSE_FOLDER),
        (_, Some(input), Some(root)) => go_the_same_way(folder, &folder_of(input), root),
        _ => folder,
    };
    mirror_root.source()
}

fn folder_of(address: &Address) -> Address {
    if address.is_file() {
        address.parent()
    } else {
        address.clone()
    }
}

fn has_compose_folder_on_disk(folder: &Address) -> bool {
    matches!(folder, Address::Path(path) if path.join(COMPOSE_FOLDER).is_dir())
}

/// Goes from `start` as one goes from the folder `input` to `root`: one step down, or some up.
fn go_the_same_way(start: Address, input: &Address, root: &Address) -> Address {
    /// From an OS tree, such as `Server/x86_64/os`.
    const MAX_STEPS_UP: usize = 3;

    if is_same_folder(&root.parent(), input) && !is_same_folder(root, input) {
        return start.child(&root.name());
    }

    let mut above_start = start.clone();
    let mut above_input = input.clone();
    for _ in 0..MAX_STEPS_UP {
        if is_same_folder(&above_input, root) {
            return above_start;
        }
        above_start = above_start.parent();
        above_input = above_input.parent();
    }
    if is_same_folder(&above_input, root) {
        above_start
    } else {
        start
    }
}

pub(crate) fn is_same_folder(left: &Address, right: &Address) -> bool {
    // This makes a slash at the end of a URL count for nothing.
    left.child("file") == right.child("file")
}

#[cfg(test)]
mod tests {
    use super::{Address, root_at};

    fn root_for(mirror: &str, input: &str, root: &str) -> String {
        let [mirror, input, root] =
            [mirror, input, root].map(|url| Address::parse(url.as_ref()).unwrap());
        root_at(&mirror, Some(&input), Some(&root)).to_string()
    }

    #[test]
    fn a_mirror_names_the_same_place_as_the_input() {
        assert_eq!(
            root_for("http://b/pub/44", "http://a/44/", "http://a/44/compose"),
            "http://b/pub/44/compose"
        );
        assert_eq!(
            root_for("http://b/pub/44", "http://a/44", "http://a/44"),
            "http://b/pub/44"
        );
        assert_eq!(
            root_for(
                "http://b/44/V/x/os",
                "http://a/44/V/x/os/.treeinfo",
                "http://a/44"
            ),
            "http://b/44"
        );
    }

    #[test]
    fn a_mirror_may_also_name_its_root_or_its_metadata() {
        for mirror in [
            "http://b/compose",
            "http://b/compose/metadata/composeinfo.json",
        ] {
            assert_eq!(
                root_for(mirror, "http://a/44", "http://a/44/compose"),
                "http://b/compose"
            );
        }
    }
}
