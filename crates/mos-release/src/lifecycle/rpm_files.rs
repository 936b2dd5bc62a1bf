//! Keeps the RPM files of the mirror in step with their record in `state.json`.
//!
//! The repodata is built from whatever files a folder holds, and then signed. So before a folder is
//! indexed, each RPM in it must be on record for that folder and have its recorded checksum.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use artifact_transfer::{Expected, FillOptions, Item, OutputTree, Source};
use artifact_types::{Checksum, RelativePath};
use mos_versioning::{Kind, Pocket};
use walkdir::WalkDir;

use super::{
    Releases,
    inventory::{Content, Package, rpm_file_name},
    plan::Plan,
    state::State,
};
use crate::{
    Error,
    error::{About, walk_failure},
    layout::rpm_arch_folders,
};

const PARALLEL_CHECKS: usize = 4;

impl Releases {
    /// Returns where the RPMs among `packages` are or will be, from the mirror's root.
    pub(super) fn rpm_paths(&self, packages: &[Package]) -> Result<Vec<RelativePath>, Error> {
        let mut paths = Vec::new();
        for package in packages {
            for folder in self.rpm_folders_for(&package.entry)? {
                let path = format!("{folder}/Packages/{}", rpm_file_name(&package.entry));
                paths.push(path.parse().about(folder)?);
            }
        }
        Ok(paths)
    }

    pub(super) fn rpm_folders_of(&self, packages: &[Package]) -> Result<BTreeSet<String>, Error> {
        let mut folders = BTreeSet::new();
        for package in packages {
            folders.extend(self.rpm_folders_for(&package.entry)?);
        }
        Ok(folders)
    }

    /// Returns the RPM repositories that a plan indexes and signs again.
    pub(super) fn folders_to_index(&self, plan: &Plan) -> Result<BTreeSet<String>, Error> {
        let mut folders = self.rpm_folders_of(&plan.add)?;
        folders.extend(self.rpm_folders_of(&plan.remove)?);
        if !plan.republishes_all {
            return Ok(folders);
        }

        for release in plan.state.releases.keys() {
            for platform in self.platforms_in(&plan.state, release) {
                let arches = match platform.kind {
                    Kind::Deb => continue,
                    Kind::Rpm => rpm_arch_folders(platform),
                };
                for pocket in Pocket::all(Kind::Rpm) {
                    folders.extend(
                        arches
                            .iter()
                            .map(|arch| self.rpm_folder(platform, release, pocket, arch)),
                    );
                }
            }
        }
        Ok(folders)
    }

    /// Adds to the plan the RPMs, such as noarch ones, that a new architecture's folder lacks.
    pub(super) fn fill_new_rpm_folders(&self, plan: &mut Plan) -> Result<(), Error> {
        for release in self.state.releases.keys() {
            for platform in self.platforms(release) {
                if platform.kind != Kind::Rpm {
                    continue;
                }
                for pocket in Pocket::all(Kind::Rpm) {
                    // An arch whose folder has a package is not new.
                    let is_new = |arch: &String| {
                        let folder = self.rpm_folder(platform, release, pocket, arch);
                        self.state.rpm_files_in(&folder).next().is_none()
                    };
                    if platform.arches.iter().any(is_new) {
                        self.add_missing_copies(self.rpms_in(platform, release, pocket)?, plan)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn add_missing_copies(&self, packages: Vec<Package>, plan: &mut Plan) -> Result<(), Error> {
        for package in packages {
            let paths = self.rpm_paths(std::slice::from_ref(&package))?;
            let is_missing = paths
                .iter()
                .any(|path| !self.state.rpm_files.contains(path.as_str()));
            let mut planned = plan.add.iter().chain(&plan.remove);
            if is_missing && !planned.any(|other| other.entry == package.entry) {
                plan.add.push(package);
            }
        }
        Ok(())
    }

    /// Enters the plan's RPM files into its state, and refuses if the mirror has lost any other.
    pub(super) fn record_rpm_files(&self, plan: &mut Plan) -> Result<(), Error> {
        let added = self.rpm_paths(&plan.add)?;
        let removed = self.rpm_paths(&plan.remove)?;
        let recorded = &mut plan.state.rpm_files;

        // A lost file that is uploaded again is no longer lost.
        for path in removed.iter().chain(&added) {
            recorded.remove(path.as_str());
        }

        let public = self.public();
        // Indexing would silently drop a missing file, and the mirror has its only copy.
        let lost: Vec<String> = recorded
            .iter()
            .filter(|path| !public.join(path).is_file())
            .cloned()
            .collect();
        if !lost.is_empty() && !plan.forgets_lost {
            return Err(Error::Unfit(format!(
                "the mirror has lost {}; restore it, \
                 or give it up with mos release publish --forget-lost",
                lost.join(", ")
            )));
        }

        recorded.retain(|path| !lost.contains(path));
        recorded.extend(added.iter().map(ToString::to_string));
        Ok(())
    }

    /// Compares every RPM that the plan will sign with its record.
    pub(super) fn verify_rpms(&self, plan: &Plan) -> Result<(), Error> {
        let public = self.public();

        // These are overwritten or deleted before their folder is indexed.
        let mut transient = self.rpm_paths(&plan.add)?;
        transient.extend(self.rpm_paths(&plan.remove)?);
        for path in self.journal.rpms_in_flight() {
            if !plan.state.rpm_files.contains(path.as_str()) {
                transient.push(path);
            }
        }
        let transient: BTreeSet<PathBuf> =
            transient.iter().map(|path| path.under(&public)).collect();

        let mut to_hash = BTreeSet::new();
        for folder in self.folders_to_index(plan)? {
            let recorded: BTreeSet<PathBuf> = plan
                .state
                .rpm_files_in(&folder)
                .map(|path| public.join(path))
                .collect();
            for path in rpms_below(&public.join(&folder))? {
                if transient.contains(&path) {
                    continue;
                }
                if !recorded.contains(&path) {
                    return Err(Error::StrayRpm { path });
                }
                to_hash.insert(path);
            }
        }

        // Copying verifies too, but by then the store would have changed.
        let mut checks = Vec::new();
        for package in &plan.add {
            if let Content::Rpm(path) = &package.content
                && path.starts_with(&public)
            {
                let expected =
                    recorded_checksum(&plan.state, &rpm_file_name(&package.entry), path)?;
                checks.push((Source::path(path), expected));
                to_hash.remove(path);
            }
        }
        for path in to_hash {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            checks.push((
                Source::path(&path),
                recorded_checksum(&plan.state, &name, &path)?,
            ));
        }
        self.check_checksums(&checks)
    }

    fn check_checksums(&self, checks: &[(Source, Expected)]) -> Result<(), Error> {
        if checks.is_empty() {
            return Ok(());
        }

        let results = self
            .client
            .measure_all(checks, PARALLEL_CHECKS, |(source, expected)| {
                (source, expected)
            });
        for ((source, _), result) in checks.iter().zip(results) {
            if let Err(error) = result {
                self.client.warn(format_args!(
                    "{source} is not the file that was uploaded; \
                     restore it, or delete it and give it up as lost"
                ));
                return Err(error.into());
            }
        }
        Ok(())
    }

    pub(super) fn copy_rpms(&self, plan: &Plan) -> Result<(), Error> {
        let mut copies = artifact_transfer::Plan::default();
        for package in &plan.add {
            let Content::Rpm(source) = &package.content else {
                continue;
            };
            for path in self.rpm_paths(std::slice::from_ref(package))? {
                let expected = recorded_checksum(&plan.state, path.file_name(), source)?;
                copies.add(Item::new(path, Source::path(source), expected))?;
            }
        }
        if copies.items().is_empty() {
            return Ok(());
        }

        let tree = OutputTree::open(&self.public(), &RelativePath::root(), &self.client)?;
        tree.fill_all(&copies, &FillOptions::default())?;
        Ok(tree.commit()?)
    }
}

/// Returns what the file at `path` must hold to be the RPM that was uploaded as `name`.
fn recorded_checksum(state: &State, name: &str, path: &Path) -> Result<Expected, Error> {
    match state.rpms.get(name).map(|text| text.parse::<Checksum>()) {
        Some(Ok(checksum)) => Ok(Expected::new(None, Some(checksum))),
        Some(Err(_)) | None => Err(Error::StrayRpm {
            path: path.to_owned(),
        }),
    }
}

/// Lists the files that indexing would find: those at any depth, and links to files.
fn rpms_below(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    if !folder.exists() {
        return Ok(Vec::new());
    }

    let mut paths = Vec::new();
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let path = entry.map_err(walk_failure(folder))?.into_path();
        if path.extension().is_some_and(|extension| extension == "rpm") && path.is_file() {
            paths.push(path);
        }
    }
    Ok(paths)
}
