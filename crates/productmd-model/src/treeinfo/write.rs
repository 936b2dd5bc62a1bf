//! Writes a `.treeinfo` in format 1.2, as Python's productmd does.

use std::{collections::BTreeSet, fmt};

use super::{TreeInfo, TreeRelease, TreeVariant, ini::Sections};

/// Python writes these comments as if they were keys, which puts them first in `[general]`.
const GENERAL_WARNINGS: [(&str, &str); 2] = [
    (
        "; WARNING.0",
        "This section provides compatibility with pre-productmd treeinfos.",
    ),
    (
        "; WARNING.1",
        "Read productmd documentation for details about new format.",
    ),
];

/// Writes the text of the file, with sorted sections and keys.
impl fmt::Display for TreeInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (section, keys) in to_sections(self) {
            writeln!(formatter, "[{}]", one_line(&section))?;
            for (key, value) in keys {
                writeln!(formatter, "{} = {}", one_line(&key), one_line(&value))?;
            }
            writeln!(formatter)?;
        }
        Ok(())
    }
}

/// A line break in a name must not start a key or a section, nor a NUL make the file look like
/// UTF-16.
fn one_line(text: &str) -> String {
    text.replace(['\n', '\r', '\0'], " ")
}

fn to_sections(tree: &TreeInfo) -> Sections {
    // The fields are set over the unknown keys, and so win.
    let mut builder = SectionBuilder {
        tree,
        sections: tree.unknown.clone(),
    };

    builder.set("header", "type", "productmd.treeinfo");
    builder.set("header", "version", "1.2");
    builder.add_releases();
    builder.add_tree("tree", "build_timestamp");
    builder.add_general();
    for (uid, variant) in &tree.variants {
        builder.add_variant(uid, variant);
    }
    builder.add_files();

    if let Some(media) = tree.media {
        builder.set("media", "discnum", media.disc_number);
        builder.set("media", "totaldiscs", media.disc_count);
    }
    builder.sections
}

struct SectionBuilder<'a> {
    tree: &'a TreeInfo,
    sections: Sections,
}

impl SectionBuilder<'_> {
    fn set(&mut self, section: &str, key: &str, value: impl ToString) {
        let keys = self.sections.entry(section.to_owned()).or_default();
        keys.insert(key.to_owned(), value.to_string());
    }

    fn add_releases(&mut self) {
        self.add_release("release", &self.tree.release);

        if let Some(base_product) = &self.tree.base_product {
            self.set("release", "is_layered", true);
            self.add_release("base_product", base_product);
        }
    }

    fn add_release(&mut self, section: &str, release: &TreeRelease) {
        self.set(section, "name", &release.name);
        self.set(section, "short", &release.short);
        self.set(section, "version", &release.version);
    }

    /// Adds the facts that both `[tree]` and `[general]` have.
    fn add_tree(&mut self, section: &str, timestamp_key: &str) {
        let tree = self.tree;
        self.set(section, "arch", &tree.arch);

        // Python refuses 0, and writes -1 for a time that it does not know.
        match tree.build_timestamp {
            Some(seconds @ 1..) => self.set(section, timestamp_key, seconds),
            _ => self.set(section, timestamp_key, -1),
        }

        let mut platforms: BTreeSet<&String> = tree.platforms.iter().collect();
        platforms.extend(tree.images.keys());
        platforms.insert(&tree.arch);
        self.set(section, "platforms", comma_separated(platforms));

        self.set(section, "variants", comma_separated(tree.top_variants()));
    }

    /// Adds `[general]`, which is all that old installers read. It describes one variant.
    fn add_general(&mut self) {
        let tree = self.tree;
        let release = &tree.release;

        self.add_tree("general", "timestamp");
        for (key, text) in GENERAL_WARNINGS {
            self.set("general", key, text);
        }
        self.set("general", "family", &release.name);
        self.set(
            "general",
            "name",
            format!("{} {}", release.name, release.version),
        );
        self.set("general", "version", &release.version);

        let Some(uid) = tree.main_variant() else {
            return;
        };
        let main = &tree.variants[uid];
        self.set("general", "variant", uid);

        for (key, category) in [("packagedir", "packages"), ("repository", "repository")] {
            let mut path = main.paths.get(category);
            if path.is_none() && tree.arch == "src" {
                path = main.paths.get(&format!("source_{category}"));
            }
            if let Some(path) = path {
                self.set("general", key, path);
            }
        }
    }

    fn add_variant(&mut self, uid: &str, variant: &TreeVariant) {
        let kind = if variant.is_addon() {
            "addon"
        } else {
            "variant"
        };
        let section = format!("{kind}-{uid}");

        self.set(&section, "id", &variant.id);
        self.set(&section, "uid", uid);
        self.set(&section, "name", &variant.name);
        self.set(&section, "type", &variant.variant_type);
        if let Some(parent) = &variant.parent {
            self.set(&section, "parent", parent);
        }

        let mut children = Vec::new();
        for (child_uid, child) in &self.tree.variants {
            if child.parent.as_deref() == Some(uid) {
                children.push(child_uid);
            }
        }
        if !children.is_empty() {
            self.set(&section, "addons", comma_separated(children));
        }

        for (category, path) in &variant.paths {
            self.set(&section, category, path);
        }
    }

    fn add_files(&mut self) {
        // A platform keeps its section also when it has no images.
        for (platform, paths) in &self.tree.images {
            let keys = self
                .sections
                .entry(format!("images-{platform}"))
                .or_default();
            keys.extend(paths.clone());
        }

        for (role, path) in &self.tree.stage2 {
            self.set("stage2", role, path);
        }
        for (path, checksum) in &self.tree.checksums {
            self.set("checksums", path, checksum);
        }
    }
}

fn comma_separated<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    let items: Vec<&str> = items.into_iter().map(String::as_str).collect();
    items.join(",")
}
