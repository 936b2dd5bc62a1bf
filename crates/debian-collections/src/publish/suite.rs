//! Builds the indexes of one suite: `Packages`, `Sources`, `Release` and its signatures.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::{Display, Write},
};

use apt_format::{IndexFile, Release, ReleaseSignatures, SuiteFile, SuiteFiles};
use artifact_types::RelativePath;
use openpgp_signing::SigningKey;
use rayon::prelude::*;

use super::{contents::contents_texts, dates::Dates};
use crate::{
    Category, Collection, CollectionName, Error, Item, ItemFile, PackageData, Store, Time,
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

    /// Builds every file below `dists`, in the order in which they must be written.
    ///
    /// No file names one that comes after it, so a client never follows a name to a missing file.
    pub(super) fn indexes(
        &self,
        dates: &Dates,
        file_lists: Option<&FileLists>,
        key: Option<&SigningKey>,
    ) -> Result<Vec<SuiteFile>, Error> {
        let mut release = self.release_header(dates)?;

        let components = self.components(&release);
        let arches = self.arches(&release);
        release.set("Architectures", &arches.join(" "));
        release.set("Components", &components.join(" "));

        let cannot_name = |error: &dyn Display| Error::cannot("name an index", error);
        let folder = format!("dists/{}", self.name());
        let folder = folder
            .parse::<RelativePath>()
            .map_err(|error| cannot_name(&error))?;

        let index_texts = self.index_texts(&components, &arches);
        let small_releases = small_releases(&release, &components, &arches)?;
        let (indexes, contents) = rayon::join(
            || pack(index_texts, true),
            || match file_lists {
                Some(lists) => pack(
                    contents_texts(&self.items, lists, &components, &arches),
                    false,
                ),
                None => Ok(Vec::new()),
            },
        );

        let mut files = SuiteFiles::new(folder, release);
        for index in indexes?.into_iter().chain(small_releases) {
            files.add(index);
        }
        for index in contents? {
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
            .map_err(|error| cannot_name(&error))
    }

    fn release_header(&self, dates: &Dates) -> Result<Release, Error> {
        let mut release = Release::default();
        for field in ["Suite", "Codename"] {
            if !self
                .collection
                .data
                .omitted_fields
                .iter()
                .any(|name| name == field)
            {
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
    fn components(&self, release: &Release) -> Vec<String> {
        let mut components = words_of(release, "Components");
        components.extend(self.used.components.iter().map(String::as_str));
        if components.is_empty() {
            components.insert("main");
        }
        components.into_iter().map(str::to_owned).collect()
    }

    /// Returns the architectures that get an index.
    fn arches(&self, release: &Release) -> Vec<String> {
        let mut arches = words_of(release, "Architectures");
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

fn index_path(path: &str) -> Result<RelativePath, Error> {
    path.parse()
        .map_err(|error| Error::cannot("name an index", error))
}

/// Returns the compressed forms of each index, and then the plain one.
fn pack(texts: BTreeMap<String, String>, with_xz: bool) -> Result<Vec<IndexFile>, Error> {
    let pack_one = |(path, text): (String, String)| {
        let path = index_path(&path)?;
        let (xz, gzipped) = rayon::join(
            || with_xz.then(|| IndexFile::xz(&path, &text)),
            || IndexFile::gzipped(&path, &text),
        );

        let mut forms = Vec::new();
        for form in xz.into_iter().chain([gzipped]) {
            forms.push(form.map_err(|error| Error::cannot("pack an index", error))?);
        }
        forms.push(IndexFile::plain(path, text));
        Ok(forms)
    };
    let forms: Vec<Vec<IndexFile>> = texts
        .into_par_iter()
        .map(pack_one)
        .collect::<Result<_, Error>>()?;
    Ok(forms.into_iter().flatten().collect())
}
