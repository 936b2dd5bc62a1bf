//! Reads today's sections, and falls back on `[general]`, which is all that files before 2014 have.

use std::collections::BTreeMap;

use artifact_types::{Algorithm, Checksum, ChecksumError};
use config_input::{Input, Problem, Problems};

use super::{Media, TreeInfo, TreeRelease, TreeVariant, ini::Ini};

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
    /// Reads the file, and reports every problem in it.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        let ini = Ini::parse(&input.text()?).map_err(|problems| input.locate(problems))?;
        let mut reader = Reader {
            ini,
            problems: Vec::new(),
        };
        let tree = reader.tree();
        if reader.problems.is_empty() {
            Ok(tree)
        } else {
            Err(input.locate(reader.problems))
        }
    }
}

struct Reader {
    ini: Ini,
    problems: Vec<Problem>,
}

impl Reader {
    fn tree(&mut self) -> TreeInfo {
        self.ini.take("header", "type");
        self.ini.take("header", "version");
        let release = self.release();
        let arch = self.required(&[("tree", "arch"), ("general", "arch")]);
        let mut tree = TreeInfo::new(release, &arch);
        tree.base_product = self
            .ini
            .take("base_product", "name")
            .map(|name| self.names("base_product", &name));
        let timestamp =
            self.number::<f64>(&[("tree", "build_timestamp"), ("general", "timestamp")]);
        tree.build_timestamp = timestamp
            .filter(|seconds| *seconds >= 1.0)
            .map(|seconds| seconds as u64);
        for section in ["tree", "general", &arch] {
            tree.platforms
                .extend(split_list(self.ini.take(section, "platforms")));
        }
        self.variants(&mut tree);
        self.files(&mut tree);
        let disc_number = self.number(&[("media", "discnum"), ("general", "discnum")]);
        let disc_count = self.number(&[("media", "totaldiscs"), ("general", "totaldiscs")]);
        tree.media = disc_number.or(disc_count).map(|_| {
            let disc_number = disc_number.unwrap_or(1);
            Media {
                disc_number,
                disc_count: disc_count.unwrap_or(disc_number),
            }
        });
        tree.unknown = std::mem::take(&mut self.ini.sections);
        tree.unknown.retain(|_, keys| !keys.is_empty());
        tree
    }

    /// Takes all of `keys`, and returns the first that has a value.
    fn first<'k>(&mut self, keys: &[(&'k str, &'k str)]) -> Option<(&'k str, &'k str, String)> {
        keys.iter()
            .filter_map(|(section, key)| Some((*section, *key, self.ini.take(section, key)?)))
            .reduce(|first, _| first)
    }

    fn text(&mut self, keys: &[(&str, &str)]) -> Option<String> {
        self.first(keys).map(|(_, _, value)| value)
    }

    fn required(&mut self, keys: &[(&str, &str)]) -> String {
        self.text(keys).unwrap_or_else(|| {
            self.problems.push(self.ini.problem(
                keys[0].0,
                keys[0].1,
                "the key is missing, also from [general]",
            ));
            String::new()
        })
    }

    fn number<T: std::str::FromStr>(&mut self, keys: &[(&str, &str)]) -> Option<T> {
        let (section, key, value) = self.first(keys)?;
        // Old media say ALL here, or list several discs.
        let number = value
            .split(',')
            .next()
            .filter(|first| *first != "ALL")?
            .trim()
            .parse()
            .ok();
        if number.is_none() {
            self.problems.push(self.ini.problem(
                section,
                key,
                format_args!("found {value:?}, expected a number"),
            ));
        }
        number
    }

    fn release(&mut self) -> TreeRelease {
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
        self.ini.take(section, "is_layered");
        let short = self.ini.take(section, "short");
        let version = self.text(&[(section, "version"), ("general", "version")]);
        TreeRelease::new(
            &name,
            short.as_deref().unwrap_or(&name),
            version.as_deref().unwrap_or("0"),
        )
    }

    fn names(&mut self, section: &str, name: &str) -> TreeRelease {
        let (short, version) = (
            self.ini.take(section, "short"),
            self.ini.take(section, "version"),
        );
        TreeRelease::new(
            name,
            short.as_deref().unwrap_or(name),
            version.as_deref().unwrap_or("0"),
        )
    }

    fn variants(&mut self, tree: &mut TreeInfo) {
        let listed = split_list(self.text(&[
            ("tree", "variants"),
            ("general", "variants"),
            ("general", "variant"),
        ]));
        let mut parents = BTreeMap::new();
        let sections: Vec<String> = self.ini.sections.keys().cloned().collect();
        let described = |kind: &'static str| {
            sections.iter().filter_map(move |section| {
                Some((
                    kind,
                    section,
                    section.strip_prefix(kind)?.strip_prefix('-')?,
                ))
            })
        };
        for (kind, section, suffix) in described("variant").chain(described("addon")) {
            let uid = self
                .ini
                .take(section, "uid")
                .unwrap_or_else(|| suffix.to_owned());
            for key in ["addons", "variants"] {
                parents.extend(
                    split_list(self.ini.take(section, key))
                        .into_iter()
                        .map(|child| (child, uid.clone())),
                );
            }
            let mut variant = self.variant(section, kind, &uid);
            variant.parent = variant
                .parent
                .or_else(|| parents.get(&uid).or_else(|| parents.get(suffix)).cloned());
            // Python's productmd refuses a dash in an id, and a UID that does not follow from the id.
            variant.id.retain(|character| character != '-');
            let uid = variant
                .parent
                .as_ref()
                .map_or(uid, |parent| format!("{parent}-{}", variant.id));
            tree.variants.insert(uid, variant);
        }
        let main_paths = [
            ("repository", self.ini.take("general", "repository")),
            (
                "packages",
                self.text(&[("general", "packagedir"), ("general", "packages")]),
            ),
        ];
        let is_undescribed = tree
            .variants
            .values()
            .all(|variant| variant.variant_type == "addon");
        if is_undescribed {
            let fallback = || {
                tree.release
                    .short
                    .chars()
                    .filter(char::is_ascii_alphanumeric)
                    .collect()
            };
            let uid = listed.into_iter().next().unwrap_or_else(fallback);
            tree.variants
                .entry(uid.clone())
                .or_insert_with(|| match last_part(&uid) {
                    "optional" => TreeVariant::new("optional", &uid, "optional"),
                    _ => TreeVariant::new(&uid.replace('-', ""), &uid, "variant"),
                });
        }
        let main = tree
            .variants
            .values_mut()
            .find(|variant| variant.variant_type != "addon");
        if let Some(main) = main.filter(|main| main.paths.is_empty()) {
            let prefix = if tree.arch == "src" { "source_" } else { "" };
            for (category, path) in main_paths {
                let path = path.as_deref().or(is_undescribed.then_some("."));
                main.paths.extend(
                    path.map(|path| (format!("{prefix}{category}"), folder(category, path))),
                );
            }
        }
    }

    fn variant(&mut self, section: &str, kind: &str, uid: &str) -> TreeVariant {
        let mut take = |key, default: &str| {
            self.ini
                .take(section, key)
                .unwrap_or_else(|| default.to_owned())
        };
        let mut variant = TreeVariant::new(
            &take("id", last_part(uid)),
            &take("name", uid),
            &take("type", kind),
        );
        variant.parent = self.ini.take(section, "parent");
        for category in PATH_CATEGORIES {
            if let Some(path) = self.ini.take(section, category) {
                variant
                    .paths
                    .insert(category.to_owned(), folder(category, &path));
            }
        }
        variant
    }

    fn files(&mut self, tree: &mut TreeInfo) {
        let platforms = self
            .ini
            .sections
            .keys()
            .filter_map(|section| section.strip_prefix("images-"));
        for platform in platforms.map(str::to_owned).collect::<Vec<_>>() {
            let paths = self.paths(&format!("images-{platform}"));
            let platform = platform
                .strip_suffix(&format!("-{}", tree.arch))
                .unwrap_or(&platform);
            tree.platforms.insert(platform.to_owned());
            tree.images
                .entry(platform.to_owned())
                .or_default()
                .extend(paths);
        }
        tree.stage2 = self.paths("stage2");
        for (path, text) in self.ini.sections.remove("checksums").unwrap_or_default() {
            match parse_checksum(&text) {
                Ok(checksum) => drop(tree.checksums.insert(from_tree(&path).to_owned(), checksum)),
                Err(ChecksumError::UnknownAlgorithm(_)) => {
                    self.ini
                        .sections
                        .entry("checksums".to_owned())
                        .or_default()
                        .insert(path, text);
                }
                Err(error) => self
                    .problems
                    .push(self.ini.problem("checksums", &path, error)),
            }
        }
    }

    fn paths(&mut self, section: &str) -> BTreeMap<String, String> {
        let paths = self
            .ini
            .sections
            .remove(section)
            .unwrap_or_default()
            .into_iter();
        paths
            .map(|(role, path)| (role, from_tree(&path).to_owned()))
            .filter(|(_, path)| !path.is_empty())
            .collect()
    }
}

fn split_list(text: Option<String>) -> Vec<String> {
    let items = text.iter().flat_map(|text| text.split(',')).map(str::trim);
    items
        .filter(|item| !item.is_empty())
        .map(str::to_owned)
        .collect()
}

fn last_part(uid: &str) -> &str {
    uid.rsplit('-').next().unwrap_or(uid)
}

/// Old files hold the absolute paths of the machine that built them.
fn from_tree(path: &str) -> &str {
    match path.strip_prefix('/') {
        Some(rest) => path
            .split_once("/os/")
            .map_or(rest, |(_, inside)| inside)
            .trim_start_matches('/'),
        None => path,
    }
}

/// Some old files name `repodata` where the folder above it is meant.
fn folder(category: &str, path: &str) -> String {
    let path = from_tree(path).trim_end_matches('/');
    let path = match path.rsplit_once('/').unwrap_or((".", path)) {
        (above, "repodata") if category.ends_with("repository") => above,
        _ => path,
    };
    if path.is_empty() { "." } else { path }.to_owned()
}

fn parse_checksum(text: &str) -> Result<Checksum, ChecksumError> {
    let bare = Algorithm::ALL
        .iter()
        .find(|algorithm| !text.contains(':') && algorithm.digest_len() * 2 == text.len());
    bare.map_or_else(
        || text.parse(),
        |algorithm| Checksum::from_hex(*algorithm, text),
    )
}
