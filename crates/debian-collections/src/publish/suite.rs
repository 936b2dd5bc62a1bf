//! Builds the indexes of one suite: `Packages`, `Sources`, `Release` and its signatures.

use std::collections::BTreeSet;

use apt_format::{IndexFile, Release, ReleaseSignatures, SuiteFile, SuiteFiles};
use openpgp_signing::SigningKey;

use super::{
    contents::contents_texts,
    dates::Dates,
    packages::package_texts,
    packing::{Packing, index_path, pack_all},
};
use crate::{
    Category, Collection, CollectionName, Error, Item, ItemFile, Store, Time,
    store::{FileLists, NOW, UsedNames, check_stored},
};

/// A suite as it is at one time.
pub(super) struct Suite {
    pub(super) collection: Collection,
    pub(super) items: Vec<Item>,
    pub(super) last_change: Time,
    used: UsedNames,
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
        let collection = store
            .database
            .as_of(store.collection(name)?, at.unwrap_or(NOW))?;
        let items = store.items(name, at)?;
        for item in &items {
            check_stored(item)?;
        }

        let last_change = store.database.last_change(&collection, at.unwrap_or(NOW))?;
        Ok(Self {
            used: store.database.used_names(&collection, at.unwrap_or(NOW))?,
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

    /// Builds each `Packages` and `Sources`: compressed in both ways, and then plain.
    pub(super) fn package_indexes(&self) -> Result<Vec<IndexFile>, Error> {
        let texts = package_texts(&self.items, &self.components(), &self.arches());
        pack_all(texts, &[Packing::Xz, Packing::Gzip])
    }

    /// Builds each `Contents`: compressed, and then plain.
    pub(super) fn contents_indexes(&self, lists: &FileLists) -> Result<Vec<IndexFile>, Error> {
        let texts = contents_texts(&self.items, lists, &self.components(), &self.arches());
        pack_all(texts, &[Packing::Gzip])
    }

    /// Returns every file below `dists`, in the order in which they must be written.
    ///
    /// No file names one that comes after it, so a client never follows a name to a missing file.
    pub(super) fn with_release(
        &self,
        package_indexes: Vec<IndexFile>,
        contents_indexes: Vec<IndexFile>,
        dates: &Dates,
        key: Option<&SigningKey>,
    ) -> Result<Vec<SuiteFile>, Error> {
        let components = self.components();
        let arches = self.arches();
        let mut release = self.release_header(dates)?;
        release.set("Architectures", &arches.join(" "));
        release.set("Components", &components.join(" "));
        let small_releases = small_releases(&release, &components, &arches)?;

        let folder = index_path(&format!("dists/{}", self.name()))?;
        let mut files = SuiteFiles::new(folder, release);
        for index in package_indexes.into_iter().chain(small_releases) {
            files.add(index);
        }

        // apt-file wants the checksum of the plain `Contents`, and never fetches that large file.
        for index in contents_indexes {
            if index.path.as_str().ends_with(".gz") {
                files.add(index);
            } else {
                files.list(index);
            }
        }

        let mut signatures = None;
        if let Some(key) = key {
            signatures = Some(sign(&files.release_text(), dates.date, key)?);
        }
        files
            .finish(signatures)
            .map_err(|error| Error::cannot("name an index", error))
    }

    fn release_header(&self, dates: &Dates) -> Result<Release, Error> {
        let mut release = Release::default();
        let omitted = &self.collection.data.omitted_fields;
        for field in ["Suite", "Codename"] {
            if !omitted.iter().any(|name| name == field) {
                release.set(field, self.name());
            }
        }
        // These come second, so that a suite may state another Suite or Codename.
        for (field, value) in &self.collection.data.release_fields {
            release.set(field, value);
        }
        release
            .set_date(dates.date)
            .map_err(|error| Error::cannot("date the suite", error))?;
        if let Some(valid_until) = &dates.valid_until {
            release.set("Valid-Until", valid_until);
        }
        Ok(release)
    }

    /// Returns the components that the suite's data states or its packages have used.
    fn components(&self) -> Vec<String> {
        let mut components = self.stated_words("Components");
        components.extend(self.used.components.iter().map(String::as_str));
        if components.is_empty() {
            components.insert("main");
        }
        components.into_iter().map(str::to_owned).collect()
    }

    /// Returns the architectures that get an index.
    fn arches(&self) -> Vec<String> {
        let mut arches = self.stated_words("Architectures");
        arches.extend(self.used.arches.iter().map(String::as_str));
        arches.remove("source");

        // Packages for `all` are in the index of each architecture, and need their own only if
        // there is no other.
        arches.remove("all");
        if arches.is_empty() {
            arches.insert("all");
        }
        arches.into_iter().map(str::to_owned).collect()
    }

    /// Returns the words of a field that the suite's data sets in `Release`.
    fn stated_words(&self, field: &str) -> BTreeSet<&str> {
        let mut words = BTreeSet::new();
        for (name, value) in &self.collection.data.release_fields {
            if name.eq_ignore_ascii_case(field) {
                words = value.split_whitespace().collect();
            }
        }
        words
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

/// Returns the `Release` beside each index, which debootstrap and the installer read.
fn small_releases(
    suite: &Release,
    components: &[String],
    arches: &[String],
) -> Result<Vec<IndexFile>, Error> {
    let mut header = String::new();
    if let Some(archive) = suite.get("Suite") {
        header += &format!("Archive: {archive}\n");
    }
    for field in [
        "Origin",
        "Label",
        "Version",
        "NotAutomatic",
        "ButAutomaticUpgrades",
    ] {
        if let Some(value) = suite.get(field) {
            header += &format!("{field}: {value}\n");
        }
    }

    let mut files = Vec::new();
    for component in components {
        for arch in arches.iter().map(String::as_str).chain(["source"]) {
            let prefix = if arch == "source" { "" } else { "binary-" };
            let path = index_path(&format!("{component}/{prefix}{arch}/Release"))?;
            let text = format!("{header}Component: {component}\nArchitecture: {arch}\n");
            files.push(IndexFile::plain(path, text));
        }
    }
    Ok(files)
}
