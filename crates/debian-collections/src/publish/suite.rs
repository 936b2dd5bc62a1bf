//! Builds the indexes of one suite: `Packages`, `Sources`, `Release` and its signatures.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::{Display, Write},
};

use apt_format::{IndexFile, Release, ReleaseSignatures, SuiteFile, SuiteFiles};
use artifact_types::RelativePath;
use openpgp_signing::SigningKey;
use rayon::prelude::*;

use crate::{
    Category, Collection, CollectionName, Error, Item, ItemFile, PackageData, Store, Time,
    store::{NOW, check_stored},
};

/// A suite as it is at one time.
pub(super) struct Suite {
    collection: Collection,
    items: Vec<Item>,
    last_change: Time,
}

impl Suite {
    /// Loads the suite `name`, or each suite of the archive `name`.
    pub(super) fn all_of(
        store: &Store,
        name: &CollectionName,
        at: Option<Time>,
    ) -> Result<Vec<Self>, Error> {
        if name.category() == Category::Suite {
            return Ok(vec![Self::load(store, name, at)?]);
        }

        let mut suites = Vec::new();
        for member in store.items(name, at)? {
            let name = CollectionName::new(member.suite_name(), Category::Suite)?;
            suites.push(Self::load(store, &name, at)?);
        }
        Ok(suites)
    }

    fn load(store: &Store, name: &CollectionName, at: Option<Time>) -> Result<Self, Error> {
        let collection = store.collection(name)?;
        let items = store.items(name, at)?;
        for item in &items {
            check_stored(item)?;
        }

        let last_change = store.database.last_change(&collection, at.unwrap_or(NOW))?;
        Ok(Self {
            collection,
            items,
            last_change,
        })
    }

    pub(super) fn name(&self) -> &str {
        self.collection.name.name()
    }

    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// Returns each file of the suite with its path in the pool.
    pub(super) fn pool(&self) -> impl Iterator<Item = (&str, &ItemFile)> {
        let files = self.items.iter().flat_map(|item| &item.files);
        files.filter_map(|file| Some((file.pool_path.as_deref()?, file)))
    }

    /// Builds every file below `dists`, in the order in which they must be written.
    ///
    /// No file names one that comes after it, so a client never follows a name to a missing file.
    pub(super) fn indexes(
        &self,
        date: Option<Time>,
        key: Option<&SigningKey>,
    ) -> Result<Vec<SuiteFile>, Error> {
        // The clock is not used, so that one state always gives the same bytes.
        let date = date.unwrap_or(self.last_change).seconds();
        let mut release = self.release_header(date)?;

        let components = self.components(&release);
        let arches = self.arches(&release);
        release.set("Architectures", &arches.join(" "));
        release.set("Components", &components.join(" "));

        let cannot_name = |error: &dyn Display| Error::cannot("name an index", error);
        let folder = format!("dists/{}", self.name());
        let folder = folder
            .parse::<RelativePath>()
            .map_err(|error| cannot_name(&error))?;

        let mut files = SuiteFiles::new(folder, release);
        for index in compress(self.index_texts(&components, &arches))? {
            files.add(index);
        }

        let mut signatures = None;
        if let Some(key) = key {
            signatures = Some(sign(&files.release_text(), date, key)?);
        }
        files
            .finish(signatures)
            .map_err(|error| cannot_name(&error))
    }

    fn release_header(&self, date: i64) -> Result<Release, Error> {
        let mut release = Release::default();
        release.set("Suite", self.name());
        release.set("Codename", self.name());
        // These come second, so that a suite may state another Suite or Codename.
        for (field, value) in &self.collection.data.release_fields {
            release.set(field, value);
        }
        release
            .set_date(date)
            .map_err(|error| Error::cannot("date the suite", error))?;
        Ok(release)
    }

    fn packages(&self) -> impl Iterator<Item = &PackageData> {
        self.items.iter().filter_map(Item::package)
    }

    /// Returns the components that the suite's data states or its packages use.
    fn components(&self, release: &Release) -> Vec<String> {
        let mut components = words_of(release, "Components");
        components.extend(self.packages().map(|package| package.component.as_str()));
        if components.is_empty() {
            components.insert("main");
        }
        components.into_iter().map(str::to_owned).collect()
    }

    /// Returns the architectures that get an index.
    fn arches(&self, release: &Release) -> Vec<String> {
        let mut arches = words_of(release, "Architectures");
        arches.extend(self.packages().filter_map(PackageData::architecture));
        arches.remove("source");

        // Packages for `all` are in the index of each architecture, and need their own only if
        // there is no other.
        arches.remove("all");
        if arches.is_empty() {
            arches.insert("all");
        }
        arches.into_iter().map(str::to_owned).collect()
    }

    /// Returns the text of each `Packages` and `Sources`, by its path in the suite.
    fn index_texts(&self, components: &[String], arches: &[String]) -> BTreeMap<String, String> {
        // apt asks for every combination that `Release` announces, even an empty one.
        let mut texts = BTreeMap::new();
        for component in components {
            texts.insert(format!("{component}/source/Sources"), String::new());
            for arch in arches {
                texts.insert(format!("{component}/binary-{arch}/Packages"), String::new());
            }
        }

        for item in &self.items {
            if let Some(package) = item.package() {
                append_stanza(&mut texts, item, package, arches);
            }
        }
        texts
    }
}

fn sign(release: &str, date: i64, key: &SigningKey) -> Result<ReleaseSignatures, Error> {
    let cannot_sign = |error| Error::cannot("sign the suite", error);
    let detached = key
        .sign_detached(release.as_bytes(), date)
        .map_err(cannot_sign)?;
    let inline = key.sign_cleartext(release, date).map_err(cannot_sign)?;
    Ok(ReleaseSignatures::new(detached, inline))
}

/// Appends the stanza of a package to each index that lists it.
///
/// Sizes and checksums come from the store's records, never from the published files.
fn append_stanza(
    texts: &mut BTreeMap<String, String>,
    item: &Item,
    package: &PackageData,
    arches: &[String],
) {
    let component = &package.component;
    let section = &package.section;

    let Some((binary, file)) = package.binary.as_ref().zip(item.files.first()) else {
        let text = texts
            .entry(format!("{component}/source/Sources"))
            .or_default();
        let folder = package.pool_folder();
        let _ = writeln!(
            text,
            "{}Section: {section}\nDirectory: {folder}\n",
            item.stanza
        );
        return;
    };

    // The installer's packages have indexes of their own.
    let subfolder = if file.name.ends_with(".udeb") {
        "debian-installer/"
    } else {
        ""
    };
    for arch in arches {
        if binary.architecture != *arch && binary.architecture != "all" {
            continue;
        }
        let path = format!("{component}/{subfolder}binary-{arch}/Packages");
        let _ = writeln!(
            texts.entry(path).or_default(),
            "{}Section: {section}\nPriority: {}\nFilename: {}\nSize: {}\nSHA256: {}\n",
            item.stanza,
            binary.priority,
            file.pool_path.as_deref().unwrap_or_default(),
            file.size,
            file.checksum.hex()
        );
    }
}

fn words_of<'a>(release: &'a Release, field: &str) -> BTreeSet<&'a str> {
    release
        .get(field)
        .unwrap_or_default()
        .split_whitespace()
        .collect()
}

/// Returns the gzipped and the plain form of each index.
fn compress(texts: BTreeMap<String, String>) -> Result<Vec<IndexFile>, Error> {
    let forms: Vec<[IndexFile; 2]> = texts
        .into_par_iter()
        .map(|(path, text)| {
            let path = path
                .parse()
                .map_err(|error| Error::cannot("pack an index", error))?;
            IndexFile::forms(path, text).map_err(|error| Error::cannot("pack an index", error))
        })
        .collect::<Result<_, _>>()?;
    Ok(forms.into_iter().flatten().collect())
}
