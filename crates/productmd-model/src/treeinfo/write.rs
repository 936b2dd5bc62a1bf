//! Writes format 1.2 as Python's productmd does, with the `[general]` section that old installers read.

use std::fmt;

use super::{TreeInfo, TreeRelease, TreeVariant, ini::Sections};

struct Output(Sections);

impl Output {
    fn set(&mut self, section: &str, key: &str, value: impl ToString) {
        self.0
            .entry(section.to_owned())
            .or_default()
            .insert(key.to_owned(), value.to_string());
    }

    fn release(&mut self, section: &str, release: &TreeRelease) {
        self.set(section, "name", &release.name);
        self.set(section, "short", &release.short);
        self.set(section, "version", &release.version);
    }
}

fn join<'a>(items: impl IntoIterator<Item = &'a String>) -> String {
    items
        .into_iter()
        .map(String::as_str)
        .collect::<Vec<_>>()
        .join(",")
}

impl TreeInfo {
    fn sections(&self) -> Sections {
        let mut output = Output(self.unknown.clone());
        output.set("header", "type", "productmd.treeinfo");
        output.set("header", "version", "1.2");
        output.release("release", &self.release);
        if let Some(base_product) = &self.base_product {
            output.set("release", "is_layered", true);
            output.release("base_product", base_product);
        }
        self.write_tree(&mut output);
        for (uid, variant) in &self.variants {
            self.write_variant(uid, variant, &mut output);
        }
        for (platform, paths) in &self.images {
            output
                .0
                .entry(format!("images-{platform}"))
                .or_default()
                .extend(paths.clone());
        }
        self.stage2
            .iter()
            .for_each(|(role, path)| output.set("stage2", role, path));
        self.checksums
            .iter()
            .for_each(|(path, checksum)| output.set("checksums", path, checksum));
        if let Some(media) = self.media {
            output.set("media", "discnum", media.disc_number);
            output.set("media", "totaldiscs", media.disc_count);
        }
        output.0
    }

    fn write_tree(&self, output: &mut Output) {
        let platforms: std::collections::BTreeSet<&String> = self
            .platforms
            .iter()
            .chain(self.images.keys())
            .chain([&self.arch])
            .collect();
        let is_top = |variant: &TreeVariant| {
            variant
                .parent
                .as_ref()
                .is_none_or(|uid| !self.variants.contains_key(uid))
        };
        let top: Vec<(&String, &TreeVariant)> = self
            .variants
            .iter()
            .filter(|(_, variant)| is_top(variant))
            .collect();
        // Python refuses 0, and writes -1 for a time that it does not know.
        let timestamp = self
            .build_timestamp
            .filter(|seconds| *seconds > 0)
            .map_or(-1, i128::from);
        for (section, timestamp_key) in [("tree", "build_timestamp"), ("general", "timestamp")] {
            output.set(section, "arch", &self.arch);
            output.set(section, timestamp_key, timestamp);
            output.set(section, "platforms", join(platforms.iter().copied()));
            output.set(section, "variants", join(top.iter().map(|(uid, _)| *uid)));
        }
        output.set(
            "general",
            "; WARNING.0",
            "This section provides compatibility with pre-productmd treeinfos.",
        );
        output.set(
            "general",
            "; WARNING.1",
            "Read productmd documentation for details about new format.",
        );
        output.set("general", "family", &self.release.name);
        output.set(
            "general",
            "name",
            format_args!("{} {}", self.release.name, self.release.version),
        );
        output.set("general", "version", &self.release.version);
        let Some((uid, main)) = top.first() else {
            return;
        };
        output.set("general", "variant", uid);
        for (key, category) in [("packagedir", "packages"), ("repository", "repository")] {
            let of_sources = || {
                main.paths
                    .get(&format!("source_{category}"))
                    .filter(|_| self.arch == "src")
            };
            if let Some(path) = main.paths.get(category).or_else(of_sources) {
                output.set("general", key, path);
            }
        }
    }

    fn write_variant(&self, uid: &str, variant: &TreeVariant, output: &mut Output) {
        let section = format!(
            "{}-{uid}",
            if variant.variant_type == "addon" {
                "addon"
            } else {
                "variant"
            }
        );
        for (key, value) in [
            ("id", &*variant.id),
            ("uid", uid),
            ("name", &variant.name),
            ("type", &variant.variant_type),
        ] {
            output.set(&section, key, value);
        }
        if let Some(parent) = &variant.parent {
            output.set(&section, "parent", parent);
        }
        let children = self
            .variants
            .iter()
            .filter(|(_, child)| child.parent.as_deref() == Some(uid));
        let addons = join(children.map(|(uid, _)| uid));
        if !addons.is_empty() {
            output.set(&section, "addons", addons);
        }
        variant
            .paths
            .iter()
            .for_each(|(category, path)| output.set(&section, category, path));
    }
}

/// The text of the file.
impl fmt::Display for TreeInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A line break in a name must not start a key or a section, nor a NUL make the file look like UTF-16.
        let one_line = |text: &str| text.replace(['\n', '\r', '\0'], " ");
        for (section, keys) in self.sections() {
            writeln!(formatter, "[{}]", one_line(&section))?;
            for (key, value) in keys {
                writeln!(formatter, "{} = {}", one_line(&key), one_line(&value))?;
            }
            writeln!(formatter)?;
        }
        Ok(())
    }
}
