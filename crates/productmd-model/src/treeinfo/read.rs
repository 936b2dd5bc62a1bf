//! Reads a `.treeinfo` of any age.
//!
//! Files before 2014 have only a `[general]` section, and later ones repeat it beside their own
//! sections. So each fact is looked for in today's place first, and then in the older ones. Every
//! key that is understood is taken out of the parsed file, and what remains is kept as unknown.

use std::{collections::BTreeMap, str::FromStr};

use artifact_types::{Algorithm, Checksum, ChecksumError};
use config_input::{Input, Problem, Problems};

use super::{Media, TreeInfo, TreeRelease, TreeVariant, ini::Ini, rhel5};

/// A section, and a key in it.
type Key<'a> = (&'a str, &'a str);

const PATH_CATEGORIES: [&str; 7] = [
    "packages",
    "repository",
    "source_packages",
    "source_repository",
    "debug_packages",
    "debug_repository",
    "identity",
];

impl TreeInfo {
    /// Reads the file.
    ///
    /// # Errors
    ///
    /// Reports every line that is not INI. Otherwise it reports every number or checksum that is
    /// not valid, and a missing name or arch.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let ini = Ini::parse(&input.text()?).map_err(|problems| input.locate(problems))?;
        let mut reader = Reader {
            ini,
            problems: Vec::new(),
        };

        let mut tree = reader.read_tree();
        if !reader.problems.is_empty() {
            return Err(input.locate(reader.problems));
        }

        tree.unknown = reader.ini.sections;
        tree.unknown.retain(|_, keys| !keys.is_empty());
        Ok(tree)
    }
}

struct Reader {
    ini: Ini,
    problems: Vec<Problem>,
}

impl Reader {
    fn read_tree(&mut self) -> TreeInfo {
        // The sections tell the format well enough, and the writer makes a header of its own.
        self.ini.take("header", "type");
        self.ini.take("header", "version");

        let release = self.read_release();
        let arch = self.required(&[("tree", "arch"), ("general", "arch")]);
        let mut tree = TreeInfo::new(release, &arch);
        tree.base_product = self.read_base_product();
        tree.build_timestamp = self.read_timestamp();

        // Some old files have a section that is named after the arch.
        for section in ["tree", "general", &arch] {
            let platforms = self.ini.take(section, "platforms");
            tree.platforms.extend(split_list(platforms));
        }

        self.read_variant_sections(&mut tree);
        self.read_general_variant(&mut tree);
        self.read_images(&mut tree);
        self.read_checksums(&mut tree);
        tree.media = self.read_media();
        tree
    }

    /// Takes out all of `keys`, so that none stays as unknown, and returns the first with a value.
    fn take_first<'k>(&mut self, keys: &[Key<'k>]) -> Option<(Key<'k>, String)> {
        let mut first = None;
        for &(section, name) in keys {
            if let Some(value) = self.ini.take(section, name) {
                first.get_or_insert(((section, name), value));
            }
        }
        first
    }

    fn optional(&mut self, keys: &[Key<'_>]) -> Option<String> {
        let (_, value) = self.take_first(keys)?;
        Some(value)
    }

    fn required(&mut self, keys: &[Key<'_>]) -> String {
        let value = self.optional(keys);
        if value.is_none() {
            self.report(keys[0], "the key is missing, also from [general]");
        }
        value.unwrap_or_default()
    }

    fn number<T: FromStr>(&mut self, keys: &[Key<'_>]) -> Option<T> {
        let (key, value) = self.take_first(keys)?;

        // Old media say ALL here, or list several discs.
        let first = value.split(',').next()?;
        if first == "ALL" {
            return None;
        }

        let number = first.trim().parse().ok();
        if number.is_none() {
            self.report(key, &format!("found {value:?}, expected a number"));
        }
        number
    }

    fn report(&mut self, (section, name): Key<'_>, message: &str) {
        self.problems.push(self.ini.problem(section, name, message));
    }

    fn read_release(&mut self) -> TreeRelease {
        // Format 0.3 calls it the product.
        let section = if self.ini.sections.contains_key("release") {
            "release"
        } else {
            "product"
        };

        let name = self.required(&[
            ("release", "name"),
            ("product", "name"),
            ("general", "family"),
            ("general", "name"),
        ]);
        let short = self.ini.take(section, "short");
        let version = self.optional(&[(section, "version"), ("general", "version")]);

        // The writer derives this from the base product.
        self.ini.take(section, "is_layered");
        release_with_defaults(name, short, version)
    }

    fn read_base_product(&mut self) -> Option<TreeRelease> {
        let name = self.ini.take("base_product", "name")?;
        let short = self.ini.take("base_product", "short");
        let version = self.ini.take("base_product", "version");
        Some(release_with_defaults(name, short, version))
    }

    fn read_timestamp(&mut self) -> Option<u64> {
        // Old files have a fraction, and Python writes -1 for a time that it does not know.
        let seconds: f64 = self.number(&[("tree", "build_timestamp"), ("general", "timestamp")])?;
        if seconds >= 1.0 {
            Some(seconds as u64)
        } else {
            None
        }
    }

    fn read_media(&mut self) -> Option<Media> {
        let disc_number = self.number(&[("media", "discnum"), ("general", "discnum")]);
        let disc_count = self.number(&[("media", "totaldiscs"), ("general", "totaldiscs")]);
        if disc_number.is_none() && disc_count.is_none() {
            return None;
        }

        let disc_number = disc_number.unwrap_or(1);
        Some(Media {
            disc_number,
            disc_count: disc_count.unwrap_or(disc_number),
        })
    }

    /// Reads the sections `[variant-UID]` and `[addon-UID]`.
    fn read_variant_sections(&mut self, tree: &mut TreeInfo) {
        // In old files only the parent names its children, so variants are read before add-ons.
        let mut parents: BTreeMap<String, String> = BTreeMap::new();

        for kind in ["variant", "addon"] {
            for suffix in self.ini.suffixes_after(&format!("{kind}-")) {
                let section = format!("{kind}-{suffix}");
                let mut uid = self.ini.take(&section, "uid").unwrap_or(suffix.clone());

                for key in ["addons", "variants"] {
                    for child in split_list(self.ini.take(&section, key)) {
                        parents.insert(child, uid.clone());
                    }
                }

                let mut variant = self.read_variant(&section, kind, &uid);
                if variant.parent.is_none() {
                    variant.parent = parents.get(&uid).or(parents.get(&suffix)).cloned();
                }

                // Python's productmd refuses a UID that does not follow from the parent and the id.
                if let Some(parent) = &variant.parent {
                    uid = format!("{parent}-{}", variant.id);
                }
                tree.variants.insert(uid, variant);
            }
        }
    }

    fn read_variant(&mut self, section: &str, kind: &str, uid: &str) -> TreeVariant {
        let id = self.ini.take(section, "id");
        let name = self.ini.take(section, "name");
        let variant_type = self.ini.take(section, "type");

        // Python's productmd refuses a dash in an id.
        let id = id.as_deref().unwrap_or(last_part(uid)).replace('-', "");
        let name = name.as_deref().unwrap_or(uid);
        let mut variant = TreeVariant::new(&id, name, variant_type.as_deref().unwrap_or(kind));
        variant.parent = self.ini.take(section, "parent");

        for category in PATH_CATEGORIES {
            if let Some(path) = self.ini.take(section, category) {
                let folder = normalize_folder(category, &path);
                variant.paths.insert(category.to_owned(), folder);
            }
        }
        variant
    }

    /// Lets `[general]` supply the main variant, or its paths, where no section of its own does.
    fn read_general_variant(&mut self, tree: &mut TreeInfo) {
        let named_uid = self.ini.take("general", "variant");
        let list = self.optional(&[("tree", "variants"), ("general", "variants")]);
        let listed_uids = split_list(list.or(named_uid.clone()));
        let mut repository = self.ini.take("general", "repository");
        let mut packages = self.optional(&[("general", "packagedir"), ("general", "packages")]);

        let says_nothing = tree.variants.is_empty() && repository.is_none();
        if says_nothing
            && let Some(variants) = rhel5::variants(tree, listed_uids.first().map(String::as_str))
        {
            tree.variants.extend(variants);
            return;
        }

        if tree.variants.values().all(TreeVariant::is_addon) {
            let uid = match listed_uids.into_iter().next() {
                Some(uid) => uid,
                None => tree
                    .release
                    .short
                    .replace(|c: char| !c.is_ascii_alphanumeric(), ""),
            };
            let variant = variant_named(&uid);
            tree.variants.entry(uid).or_insert(variant);

            // In such a file, a path that is empty or missing means the tree itself.
            repository.get_or_insert(".".to_owned());
            packages.get_or_insert(".".to_owned());
        }

        // It is kept only where it says something, so that equal trees compare as equal.
        let first_uid = tree.main_variant().map(str::to_owned);
        tree.main_variant = named_uid;
        if tree.main_variant() == first_uid.as_deref() {
            tree.main_variant = None;
        }

        let main = match &tree.main_variant {
            Some(uid) => tree.variants.get_mut(uid),
            None => tree
                .variants
                .values_mut()
                .find(|variant| !variant.is_addon()),
        };
        let Some(main) = main else {
            return;
        };
        if !main.paths.is_empty() {
            return;
        }

        let prefix = if tree.arch == "src" { "source_" } else { "" };
        for (category, path) in [("repository", repository), ("packages", packages)] {
            if let Some(path) = path {
                let folder = normalize_folder(category, &path);
                main.paths.insert(format!("{prefix}{category}"), folder);
            }
        }
    }

    fn read_images(&mut self, tree: &mut TreeInfo) {
        let arch_suffix = format!("-{}", tree.arch);

        for suffix in self.ini.suffixes_after("images-") {
            let paths = self.take_paths(&format!("images-{suffix}"));

            // Some files append the arch to the platform, as in `[images-lpae-armhfp]`.
            let platform = suffix.strip_suffix(&arch_suffix).unwrap_or(&suffix);
            tree.platforms.insert(platform.to_owned());
            tree.images
                .entry(platform.to_owned())
                .or_default()
                .extend(paths);
        }

        tree.stage2 = self.take_paths("stage2");
    }

    /// Takes a section of paths by role. A role without a path, which lorax writes, is left out.
    fn take_paths(&mut self, section: &str) -> BTreeMap<String, String> {
        let mut paths = BTreeMap::new();
        for (role, path) in self.ini.take_section(section) {
            let path = relative_to_tree(&path);
            if !path.is_empty() {
                paths.insert(role, path.to_owned());
            }
        }
        paths
    }

    fn read_checksums(&mut self, tree: &mut TreeInfo) {
        let mut unknown = BTreeMap::new();

        for (path, text) in self.ini.take_section("checksums") {
            match parse_checksum(&text) {
                Ok(checksum) => {
                    tree.checksums
                        .insert(relative_to_tree(&path).to_owned(), checksum);
                }
                Err(ChecksumError::UnknownAlgorithm(_)) => {
                    unknown.insert(path, text);
                }
                Err(error) => self.report(("checksums", &path), &error.to_string()),
            }
        }

        // What we cannot compute is put back, to be written as it was.
        self.ini.sections.insert("checksums".to_owned(), unknown);
    }
}

fn release_with_defaults(
    name: String,
    short: Option<String>,
    version: Option<String>,
) -> TreeRelease {
    TreeRelease {
        short: short.unwrap_or_else(|| name.clone()),
        version: version.unwrap_or_else(|| "0".to_owned()),
        name,
    }
}

/// Describes a variant of which only the UID is known.
fn variant_named(uid: &str) -> TreeVariant {
    match last_part(uid) {
        "optional" => TreeVariant::new("optional", uid, "optional"),
        _ => TreeVariant::new(&uid.replace('-', ""), uid, "variant"),
    }
}

fn split_list(text: Option<String>) -> Vec<String> {
    text.unwrap_or_default()
        .split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

fn last_part(uid: &str) -> &str {
    uid.rsplit('-').next().unwrap_or(uid)
}

/// Old files hold the absolute paths of the machine that built them, where the tree was `os`.
fn relative_to_tree(path: &str) -> &str {
    if !path.starts_with('/') {
        return path;
    }

    let inside = match path.split_once("/os/") {
        Some((_, inside)) => inside,
        None => path,
    };
    inside.trim_start_matches('/')
}

fn normalize_folder(category: &str, path: &str) -> String {
    let mut folder = relative_to_tree(path).trim_end_matches('/');

    // Some old files name `repodata` where the folder above it is meant.
    if category.ends_with("repository") {
        folder = match folder {
            "repodata" => "",
            _ => folder.strip_suffix("/repodata").unwrap_or(folder),
        };
    }

    if folder.is_empty() {
        folder = ".";
    }
    folder.to_owned()
}

fn parse_checksum(text: &str) -> Result<Checksum, ChecksumError> {
    // Old files have bare digests, whose length tells the algorithm.
    if !text.contains(':') {
        for &algorithm in Algorithm::ALL {
            if text.len() == algorithm.digest_len() * 2 {
                return Checksum::from_hex(algorithm, text);
            }
        }
    }
    text.parse()
}
