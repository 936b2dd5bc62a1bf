//! The indexes of one suite.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
    path::Path,
    sync::Arc,
};

use apt_format::{IndexFile, Release};
use artifact_types::RelativePath;
use rayon::prelude::*;

use super::PublishOptions;
use crate::{
    Category, Collection, CollectionName, Error, Item, ItemFile, PackageData, Store, Time,
    error::failed,
    store::{NOW, check_stored},
};

/// A suite as it is at one moment.
pub(super) struct Suite {
    collection: Collection,
    items: Vec<Item>,
    changed: Time,
}

/// A file below `dists`.
pub(super) struct Index {
    pub(super) path: RelativePath,
    pub(super) bytes: Arc<Vec<u8>>,
}

impl Index {
    pub(super) fn is_in(&self, output: &Path) -> bool {
        let path = self.path.under(output);
        path.symlink_metadata()
            .is_ok_and(|found| found.is_file() && found.len() == self.bytes.len() as u64)
            && std::fs::read(path).is_ok_and(|found| found == *self.bytes)
    }
}

impl Suite {
    pub(super) fn all_of(
        store: &Store,
        name: &CollectionName,
        at: Option<Time>,
    ) -> Result<Vec<Self>, Error> {
        let read = |name: &CollectionName| {
            let (collection, items) = (store.collection(name)?, store.items(name, at)?);
            items.iter().try_for_each(check_stored)?;
            Ok(Self {
                changed: store.database.last_change(&collection, at.unwrap_or(NOW))?,
                collection,
                items,
            })
        };
        if name.category() == Category::Suite {
            return Ok(vec![read(name)?]);
        }
        store
            .items(name, at)?
            .iter()
            .map(|member| read(&CollectionName::new(member.suite_name(), Category::Suite)?))
            .collect()
    }

    pub(super) fn name(&self) -> &str {
        self.collection.name.name()
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    pub(super) fn pool(&self) -> impl Iterator<Item = (&str, &ItemFile)> {
        self.items
            .iter()
            .flat_map(|item| &item.files)
            .filter_map(|file| Some((file.pool_path.as_deref()?, file)))
    }

    fn packages(&self) -> impl Iterator<Item = (&Item, &PackageData)> {
        self.items
            .iter()
            .filter_map(|item| Some((item, item.package()?)))
    }

    /// Every file below `dists`, in an order in which none names one that comes later.
    pub(super) fn indexes(&self, options: &PublishOptions) -> Result<Vec<Index>, Error> {
        let mut release = Release::default();
        ["Suite", "Codename"]
            .iter()
            .for_each(|field| release.set(field, self.name()));
        self.collection
            .data
            .release_fields
            .iter()
            .for_each(|(field, value)| release.set(field, value));
        let date = options.date.unwrap_or(self.changed).seconds();
        release
            .set_date(date)
            .map_err(|error| failed("date the suite", error))?;
        let texts = self.texts(&mut release);

        let place = |path: &str| {
            format!("dists/{}/{path}", self.name())
                .parse()
                .map_err(|error| failed("name an index", error))
        };
        let forms = |(path, text): (String, String)| -> Result<_, Box<dyn std::error::Error + Send + Sync>> {
            Ok(IndexFile::forms(path.parse()?, text)?)
        };
        let forms = texts
            .into_par_iter()
            .map(forms)
            .collect::<Result<Vec<_>, _>>();
        let (mut by_hash, mut named) = (BTreeMap::new(), Vec::new());
        for IndexFile {
            path,
            listed,
            bytes,
            ..
        } in forms
            .map_err(|error| failed("pack an index", error))?
            .into_iter()
            .flatten()
        {
            let index = Index {
                path: place(path.as_str())?,
                bytes: Arc::new(bytes),
            };
            by_hash.insert(listed.by_hash(&index.path), index.bytes.clone());
            named.push(index);
            release.files.insert(path, listed);
        }
        let text = release.to_string();
        let signed = options.key.iter().flat_map(|key| {
            [
                ("Release.gpg", key.sign_detached(text.as_bytes(), date)),
                ("InRelease", key.sign_cleartext(&text, date)),
            ]
        });
        for (name, text) in [("Release", Ok(text.clone()))].into_iter().chain(signed) {
            let text = text.map_err(|error| failed("sign the suite", error))?;
            named.push(Index {
                path: place(name)?,
                bytes: Arc::new(text.into_bytes()),
            });
        }
        Ok(by_hash
            .into_iter()
            .map(|(path, bytes)| Index { path, bytes })
            .chain(named)
            .collect())
    }

    /// Each `Packages` and `Sources` by its path. `release` gets the fields that describe them.
    fn texts(&self, release: &mut Release) -> BTreeMap<String, String> {
        let stated = |field: &str| {
            release
                .get(field)
                .unwrap_or_default()
                .split_whitespace()
                .map(str::to_owned)
                .collect::<BTreeSet<_>>()
        };
        let (mut components, mut arches) = (stated("Components"), stated("Architectures"));
        components.extend(
            self.packages()
                .map(|(_, data)| &data.component)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .cloned(),
        );
        components.extend(components.is_empty().then(|| "main".to_owned()));
        arches.extend(
            self.packages()
                .filter_map(|(_, data)| data.architecture())
                .collect::<BTreeSet<_>>()
                .into_iter()
                .map(str::to_owned),
        );
        arches.retain(|arch| arch != "all" && arch != "source");
        // Packages for all architectures are in the index of each, and have their own only if there is no other.
        arches.extend(arches.is_empty().then(|| "all".to_owned()));

        let mut texts = BTreeMap::new();
        for component in &components {
            let names = arches
                .iter()
                .map(|arch| format!("binary-{arch}/Packages"))
                .chain(["source/Sources".to_owned()]);
            texts.extend(names.map(|name| (format!("{component}/{name}"), String::new())));
        }
        for (item, data) in self.packages() {
            let PackageData {
                component,
                section,
                binary,
                ..
            } = data;
            let (Some(binary), Some(file)) = (binary, item.files.first()) else {
                let text = texts
                    .entry(format!("{component}/source/Sources"))
                    .or_default();
                let _ = writeln!(
                    text,
                    "{}Section: {section}\nDirectory: {}\n",
                    item.stanza,
                    data.pool_folder()
                );
                continue;
            };
            let installer = if file.name.ends_with(".udeb") {
                "debian-installer/"
            } else {
                ""
            };
            for arch in arches
                .iter()
                .filter(|arch| **arch == binary.architecture || binary.architecture == "all")
            {
                let _ = writeln!(
                    texts
                        .entry(format!("{component}/{installer}binary-{arch}/Packages"))
                        .or_default(),
                    "{}Section: {section}\nPriority: {}\nFilename: {}\nSize: {}\nSHA256: {}\n",
                    item.stanza,
                    binary.priority,
                    file.pool_path.as_deref().unwrap_or_default(),
                    file.size,
                    file.checksum.hex()
                );
            }
        }
        release.set("Architectures", &Vec::from_iter(arches).join(" "));
        release.set("Components", &Vec::from_iter(components).join(" "));
        release.set("Acquire-By-Hash", "yes");
        texts
    }
}
