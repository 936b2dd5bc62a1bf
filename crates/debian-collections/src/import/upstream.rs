//! Reads what a repository offers: its packages, and the fields of its `Release`.

use std::{collections::HashSet, path::Path};

use apt_format::Release;
use artifact_transfer::Client;
use artifact_types::{Checksum, redact_url};
use repo_mirror::{IndexedPackage, Mirror};
use repo_spec::Repositories;
use serde_json::json;

use super::Import;
use crate::{
    CollectionData, CollectionName, Error, PackageData, Placement, collection::check_release_field,
};

/// The folder of a component that has the indexes of its udebs.
const INSTALLER: &str = "/debian-installer";

/// Where the packages of a flat repository go.
const DEFAULT_COMPONENT: &str = "main";

/// These speak of the old repository's own key and upkeep.
const DROPPED_FIELDS: [&str; 3] = ["Valid-Until", "Signed-By", "Snapshots"];

pub(super) struct Upstream {
    pub(super) packages: Vec<RemotePackage>,
    /// The data that makes a suite look the same to the repository's clients.
    pub(super) data: CollectionData,
}

/// A package that the repository's indexes list.
pub(super) struct RemotePackage {
    /// The full name that it gets as an item.
    pub(super) name: String,
    pub(super) placement: Placement,
    /// The `.deb` or `.dsc` is the first.
    pub(super) files: Vec<artifact_transfer::Item>,
}

impl Import {
    pub(super) fn read_upstream(
        &self,
        into: &CollectionName,
        client: &Client,
    ) -> Result<Upstream, Error> {
        // Anything else would be taken for a folder, and then be quoted in "no such file".
        let shown = redact_url(&self.uri);
        if !self.uri.contains("://") && shown != self.uri && !Path::new(&self.uri).exists() {
            let error = Error::malformed(&shown, "an http or https URL, or a folder");
            return Err(Error::import(error.kind(), error));
        }

        // `Release` is the same for every component, so any will do to read it.
        let probe = self.repositories(into, &["main".to_owned()])?;
        let release = Mirror::new(probe.clone(), client)
            .with_allow_sha1(self.allow_sha1)
            .release(&probe[0])
            .map_err(mirror_failure)?;

        let components = self.components_in(&release);
        let arches = self.arches_in(&release);
        let packages = self.list_all(into, &release, &components, &arches, client)?;

        let mut data = self.data_from(&release, into);
        let fields = &mut data.release_fields;
        if !self.is_flat {
            fields.insert("Components".to_owned(), components.join(" "));
        }
        if release.get("Architectures").is_some() {
            fields.insert("Architectures".to_owned(), arches.join(" "));
        }
        // This drops what publishing computes, such as `Date`.
        fields.retain(|name, value| check_release_field(name, value).is_ok());

        Ok(Upstream { packages, data })
    }

    /// Lists each package once, those of the installer too.
    fn list_all(
        &self,
        into: &CollectionName,
        release: &Release,
        components: &[String],
        arches: &[String],
        client: &Client,
    ) -> Result<Vec<RemotePackage>, Error> {
        let mut packages = self.list(into, components, arches, !self.skips_sources, client)?;

        // The installer's packages are no dependencies of others, so requirements leave them out.
        if self.requirements.is_none() && !self.is_flat {
            for component in components {
                let folder = format!("{component}{INSTALLER}");
                let mut arches = arches.to_vec();
                arches.retain(|arch| lists_below(release, &format!("{folder}/binary-{arch}")));
                if !arches.is_empty() {
                    packages.extend(self.list(into, &[folder], &arches, false, client)?);
                }
            }
        }

        // A package for all architectures is in the index of each.
        let mut seen = HashSet::new();
        packages.retain(|package| seen.insert((package.name.clone(), package.checksum().cloned())));
        Ok(packages)
    }

    /// Returns whether the import reads the index that would list `package`.
    pub(super) fn covers(&self, package: &PackageData) -> bool {
        let is_chosen = |chosen: &[String], name: &str| {
            chosen.is_empty() || chosen.iter().any(|other| other == name)
        };
        let covers_arch = match package.architecture() {
            None => !self.skips_sources,
            Some(arch) => arch == "all" || is_chosen(&self.arches, arch),
        };
        covers_arch && is_chosen(&self.components, &package.component)
    }

    fn list(
        &self,
        into: &CollectionName,
        components: &[String],
        arches: &[String],
        with_sources: bool,
        client: &Client,
    ) -> Result<Vec<RemotePackage>, Error> {
        let mirror = Mirror::new(self.repositories(into, components)?, client)
            .with_allow_sha1(self.allow_sha1)
            .with_arches(arches)
            .with_sources(with_sources)
            .with_requirements(self.requirements.clone());

        let packages = mirror.with_packages(|indexed| {
            indexed
                .iter()
                .map(|package| RemotePackage::new(package, into))
                .collect::<Result<_, _>>()
        });
        packages.flatten().map_err(mirror_failure)
    }

    fn data_from(&self, release: &Release, into: &CollectionName) -> CollectionData {
        // Under a new name the suite has no clients yet, and apt would warn of the old names.
        let old_names = [release.get("Suite"), release.get("Codename")];
        let keeps_name = old_names.contains(&Some(into.name()))
            || (!self.is_flat && self.suite.as_ref().is_none_or(|suite| suite == into.name()));

        let mut data = CollectionData::default();
        for (name, value) in &release.fields {
            let is_among =
                |names: &[&str]| names.iter().any(|other| other.eq_ignore_ascii_case(name));
            let is_left_out = is_among(&DROPPED_FIELDS)
                || is_among(&["Components", "Architectures"])
                || (is_among(&["Suite", "Codename"]) && !keeps_name);
            if !is_left_out {
                data.release_fields
                    .insert(name.clone(), value.replace('\n', ""));
            }
        }

        // apt also asks its user when one of these appears.
        for field in ["Suite", "Codename"] {
            if keeps_name && release.get(field).is_none() {
                data.omitted_fields.push(field.to_owned());
            }
        }
        data
    }

    fn repositories(
        &self,
        into: &CollectionName,
        components: &[String],
    ) -> Result<Repositories, Error> {
        let default_suite = if self.is_flat { "/" } else { into.name() };
        let components = if self.is_flat { &[] } else { components };
        let entry = json!({
            "name": "upstream",
            "type": "deb",
            "uri": self.uri,
            "suite": self.suite.as_deref().unwrap_or(default_suite),
            "section": components,
            "signed_by": self.signed_by.as_ref().map(|path| path.to_string_lossy()),
        });
        Repositories::from_json("the repository", &json!([entry]))
            .map_err(|problems| Error::import(problems.kind(), problems))
    }

    fn components_in(&self, release: &Release) -> Vec<String> {
        let listed = release.get("Components").unwrap_or("main");
        let mut components = chosen_or_listed(&self.components, listed);
        for component in &mut components {
            // Debian's security suites state `updates/main` for the folder `main`.
            while !lists_below(release, component)
                && let Some((_, rest)) = component.split_once('/')
            {
                *component = rest.to_owned();
            }
        }
        components
    }

    fn arches_in(&self, release: &Release) -> Vec<String> {
        let listed = release.get("Architectures").unwrap_or("amd64");
        let mut arches = chosen_or_listed(&self.arches, listed);

        // Packages for `all` come with any real architecture.
        arches.retain(|arch| arch != "source");
        if arches.len() > 1 {
            arches.retain(|arch| arch != "all");
        }
        arches
    }
}

fn lists_below(release: &Release, folder: &str) -> bool {
    let prefix = format!("{folder}/");
    release
        .files
        .keys()
        .any(|path| path.as_str().starts_with(&prefix))
}

fn mirror_failure(error: repo_mirror::Error) -> Error {
    Error::import(error.kind(), error)
}

fn chosen_or_listed(chosen: &[String], listed: &str) -> Vec<String> {
    if chosen.is_empty() {
        listed.split_whitespace().map(str::to_owned).collect()
    } else {
        chosen.to_vec()
    }
}

impl RemotePackage {
    fn new(
        package: &IndexedPackage<'_>,
        suite: &CollectionName,
    ) -> Result<Self, repo_mirror::Error> {
        let name = package.name();
        let version = package.version();
        let full_name = if package.is_source() {
            format!("{suite}/source-version:{name}_{version}")
        } else {
            format!("{suite}/binary-version:{name}_{version}_{}", package.arch())
        };

        let stated = |field| match package.field(field) {
            None | Some("") => None,
            Some(value) => Some(value.to_owned()),
        };
        let component = package.component().unwrap_or(DEFAULT_COMPONENT);
        let placement = Placement {
            component: Some(component.trim_end_matches(INSTALLER).to_owned()),
            section: stated("Section"),
            priority: stated("Priority"),
        };

        let mut files = package.files()?;
        // `Sources` may list the .dsc anywhere among the files.
        files.sort_by_key(|file| !file.path.as_str().ends_with(".dsc"));
        Ok(Self {
            name: full_name,
            placement,
            files,
        })
    }

    pub(super) fn component(&self) -> &str {
        self.placement
            .component
            .as_deref()
            .unwrap_or(DEFAULT_COMPONENT)
    }

    pub(super) fn checksum(&self) -> Option<&Checksum> {
        self.files[0].expected.checksum.as_ref()
    }
}
