//! Takes in new packages, either into proposed or as holdbacks.
//!
//! An upload is read, linted, checked against the version rules, and then added in place of the
//! older versions in its pocket. One error in any package refuses the whole upload.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use artifact_transfer::{Expected, Source};
use debian_collections::Placement;
use mos_versioning::{
    BaseVersions, Entry, Expectation, Finding, Kind, Metadata, Platform, Pocket, ReleaseName, Rule,
};
use walkdir::WalkDir;

use super::{
    Outcome, Releases,
    inventory::{Content, Package, deb_entry, entries, is_debug, rpm_file_name},
    plan::Plan,
    results::check_any_syntax,
};
use crate::{
    Error, Holdback, Stage,
    error::{About, walk_failure},
    layout::DEBUG_FOLDER,
    lint::{deb, rpm::Header},
    remote::base_versions,
};

/// A package that has been read, but not yet checked against the policy.
struct Upload {
    package: Package,
    metadata: Metadata,
    /// The name that the file gets in the mirror. Messages use it too.
    file_name: String,
}

/// The files of an upload, by type.
#[derive(Default)]
struct UploadPaths {
    debs: Vec<PathBuf>,
    rpms: Vec<PathBuf>,
}

impl Releases {
    /// Checks packages, and puts them into proposed in place of their older versions there.
    ///
    /// `paths` are package files, `.changes` files and folders. The deb packages go to `component`,
    /// by default the policy's first.
    ///
    /// # Errors
    ///
    /// - [`Error::Refused`] with every finding, if a package breaks the policy.
    /// - [`Error::File`] or [`Error::Store`] if a package is damaged, is of a type or architecture
    ///   that the release lacks, or has the version of another file.
    /// - [`Error::Unfit`] if the release or the component does not exist.
    pub fn upload(
        &mut self,
        release: &ReleaseName,
        paths: &[PathBuf],
        component: Option<&str>,
    ) -> Result<Outcome, Error> {
        let plan = self.plan_upload(release, Pocket::Proposed, paths, component)?;
        self.commit(plan)
    }

    /// Checks packages, and puts them into the holdback repository.
    ///
    /// `replaces` is the base distribution's broken version. The reason in the options' note is
    /// shown on the status page.
    ///
    /// # Errors
    ///
    /// Fails like [`upload`](Self::upload), and with [`Error::Policy`] if `replaces` is no version.
    pub fn hold_back(
        &mut self,
        release: &ReleaseName,
        paths: &[PathBuf],
        component: Option<&str>,
        replaces: Option<&str>,
    ) -> Result<Outcome, Error> {
        if let Some(version) = replaces {
            check_any_syntax(version)?;
        }
        let mut plan = self.plan_upload(release, Pocket::Holdback, paths, component)?;

        // There is one record for each version of a source.
        let mut added = entries(&plan.add);
        added.sort_by_key(|entry| !entry.is_source());
        let holdbacks = &mut plan.release_record().holdbacks;
        for entry in added {
            holdbacks.retain(|holdback| !holdback.is_for(&entry));
            holdbacks.push(Holdback {
                package: entry.source,
                version: entry.source_version,
                replaces: replaces.map(str::to_owned),
                note: self.options.note.reason.clone(),
            });
        }
        self.commit(plan)
    }

    fn plan_upload(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
        paths: &[PathBuf],
        component: Option<&str>,
    ) -> Result<Plan, Error> {
        self.stage_of(release)?;
        let mut plan = Plan::new(&self.state, release);

        let paths = find_packages(paths)?;
        let mut uploads = self.read_debs(release, pocket, &paths.debs, component)?;
        for path in paths.rpms {
            uploads.push(self.read_rpm(&mut plan, pocket, path)?);
        }

        for upload in &uploads {
            self.check_type_and_arch(upload)?;
            plan.findings.extend(self.lint_upload(upload, &uploads));
            if let Some(origin) = self.policy.origin_in_changelog(&upload.metadata) {
                plan.note_fork(&upload.package.entry, Some(origin));
            }
        }
        plan.add = uploads.into_iter().map(|upload| upload.package).collect();
        self.check_versions(&mut plan)?;

        let uploaded = plan.add.len();
        plan.drop_superseded(self.inventory(release)?);
        let left_out = uploaded - plan.add.len();
        if left_out > 0 {
            self.client.warn(format_args!(
                "{left_out} package(s) are left out, because there is a newer version"
            ));
        }
        Ok(plan)
    }

    fn read_debs(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
        paths: &[PathBuf],
        component: Option<&str>,
    ) -> Result<Vec<Upload>, Error> {
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let placement = self.placement(release, component)?;

        let mut uploads = Vec::new();
        for deb in self.store.read_packages(paths)? {
            let entry = deb_entry(deb.data(), release, pocket);

            // The staged copies are linted, since the originals may have changed meanwhile.
            let files: Vec<(&str, &Path)> = deb.staged_files().collect();
            let (file_name, main_file) = files[0];
            let metadata = if entry.is_source() {
                deb::of_dsc(main_file, |wanted| {
                    let (_, path) = files.iter().find(|(name, _)| *name == wanted)?;
                    Some(path.to_path_buf())
                })
            } else {
                deb::of_deb(main_file)
            };

            let mut placement = placement.clone();
            if is_debug(&entry) || file_name.ends_with(".ddeb") {
                placement.component = placement
                    .component
                    .map(|name| format!("{name}/{DEBUG_FOLDER}"));
            }

            uploads.push(Upload {
                metadata: metadata.about(file_name)?,
                file_name: file_name.to_owned(),
                package: Package {
                    entry,
                    content: Content::NewDeb(deb.into(), placement),
                },
            });
        }
        Ok(uploads)
    }

    fn placement(
        &self,
        release: &ReleaseName,
        component: Option<&str>,
    ) -> Result<Placement, Error> {
        let components = &self.policy.platform(release, Kind::Deb)?.components;
        let component = component.unwrap_or(&components[0]).to_owned();
        if !components.contains(&component) {
            let expected = components.join(" or ");
            return Err(Error::Unfit(format!(
                "found the component {component:?}, expected {expected}"
            )));
        }

        let mut placement = Placement::default();
        placement.component = Some(component);
        Ok(placement)
    }

    /// Reads an RPM, and enters its checksum into the plan's state.
    fn read_rpm(&self, plan: &mut Plan, pocket: Pocket, path: PathBuf) -> Result<Upload, Error> {
        let path = self.signed_copy(plan, path)?;

        // The checksum comes first. If the file changes after this, copying it will fail.
        let measured = self
            .client
            .measure(&Source::path(&path), &Expected::default())?;
        let checksum = measured.checksum.to_string();
        let header = Header::read(&path)?;
        header.verify_digests(&path)?;

        // The name comes from the header, and must not lead out of the pocket's folder.
        let entry = header.entry(&plan.release, pocket);
        let file_name = rpm_file_name(&entry);
        if file_name.contains('/') || file_name.starts_with('.') {
            let cause = format!("found {file_name:?}, expected the name of a file");
            return Err(Error::file(&path, cause));
        }

        // Clients and proxies cache by file name, so a name must never stand for other bytes.
        let recorded = plan
            .state
            .rpms
            .entry(file_name.clone())
            .or_insert(checksum.clone());
        if *recorded != checksum {
            let cause =
                format!("{file_name} was once another file; a new build needs a new version");
            return Err(Error::file(&path, cause));
        }

        Ok(Upload {
            package: Package {
                entry,
                content: Content::Rpm(path),
            },
            metadata: header.metadata(),
            file_name,
        })
    }

    fn check_type_and_arch(&self, upload: &Upload) -> Result<(), Error> {
        let entry = &upload.package.entry;
        let series = self.policy.series(&entry.release);

        let mut platforms = self.platforms(&entry.release);
        platforms.retain(|platform| platform.kind == entry.kind && self.is_selected(entry.kind));
        let Some(platform) = platforms.first() else {
            let cause = format!("{series} takes no {} packages", entry.kind);
            return Err(Error::file(&upload.file_name, cause));
        };

        let has_arch = match entry.kind {
            Kind::Deb => {
                matches!(entry.arch.as_str(), "source" | "all")
                    || platform.arches.contains(&entry.arch)
            }
            Kind::Rpm => !self.rpm_folders_for(entry)?.is_empty(),
        };
        if !has_arch {
            let arches = platform.arches.join(", ");
            let cause = format!("found the arch {}, and {series} has {arches}", entry.arch);
            return Err(Error::file(&upload.file_name, cause));
        }
        Ok(())
    }

    fn lint_upload(&self, upload: &Upload, all: &[Upload]) -> Vec<Finding> {
        let entry = &upload.package.entry;
        let mut expected = Expectation::default();
        expected.release = Some(entry.release.clone());
        let mut findings = self
            .policy
            .lint(&upload.metadata, &expected, &upload.file_name)
            .findings;

        let mut uploaded = all.iter().map(|other| &other.package.entry);
        let comes_with_source = !entry.is_source()
            && uploaded.any(|other| other.is_source() && other.source == entry.source);

        findings.retain(|finding| match finding.rule {
            // `check_versions` reports these.
            Rule::VersionFormat | Rule::VersionTrademark | Rule::VersionDistro => false,
            // The source has the changelog, and is linted itself. Debug symbols never have one.
            Rule::ChangelogMissing => !comes_with_source && !is_debug(entry),
            _ => true,
        });
        self.policy.apply_waivers(&mut findings, &[&entry.source]);
        findings
    }

    /// Applies the version rules to every package that the plan adds.
    pub(super) fn check_versions(&self, plan: &mut Plan) -> Result<(), Error> {
        let published = self.ever_published()?;
        let is_after_ga = self.stage_of(&plan.release)? == Stage::Released;

        for platform in self.platforms(&plan.release) {
            let mut arrivals = entries(&plan.add);
            arrivals.retain(|entry| entry.kind == platform.kind);
            let base = self.read_base(platform, &arrivals)?;

            let mut report = self
                .policy
                .admit(&arrivals, &published, base.as_ref(), is_after_ga);
            // A holdback is made because the base has moved on, so that is no news at its upload.
            report
                .findings
                .retain(|finding| finding.rule != Rule::HoldbackReplaced);
            plan.findings.extend(report.findings);

            if let Some(base) = &base {
                self.compare_forks(plan, &arrivals, base);
            }
        }
        Ok(())
    }

    /// Returns the base distribution's versions of `arrivals`, or `None` if no base is known.
    pub(super) fn read_base(
        &self,
        platform: &Platform,
        arrivals: &[Entry],
    ) -> Result<Option<BaseVersions>, Error> {
        let Some(sources) = &self.options.base else {
            return Ok(None);
        };
        if arrivals.is_empty() || !platform.has_base(sources) {
            return Ok(None);
        }

        // The policy may leave the base's URL to the caller. An upload goes on without it.
        if sources.base.is_none()
            && let Err(error) = platform.base_repositories(sources)
        {
            self.client.warn(format_args!(
                "the packages are not held against the base distribution: {error}"
            ));
            return Ok(None);
        }

        let names: HashSet<&str> = arrivals.iter().map(|entry| entry.name.as_str()).collect();
        Ok(Some(base_versions(
            platform,
            sources,
            &names,
            &self.client,
        )?))
    }
}

/// Finds the package files among `paths`, and below those that are folders.
fn find_packages(paths: &[PathBuf]) -> Result<UploadPaths, Error> {
    let mut found = UploadPaths::default();
    for path in paths {
        let mut has_package = false;
        for entry in WalkDir::new(path).sort_by_file_name() {
            let entry = entry.map_err(walk_failure(path))?;
            if !entry.path().is_file() {
                continue;
            }

            match entry.path().extension().unwrap_or_default().to_str() {
                Some("rpm") => found.rpms.push(entry.into_path()),
                Some("deb" | "udeb" | "ddeb" | "dsc") => found.debs.push(entry.into_path()),
                // In a folder, a .changes would only list the packages beside it a second time.
                Some("changes") if entry.depth() == 0 => found.debs.push(entry.into_path()),
                _ => continue,
            }
            has_package = true;
        }

        if !has_package {
            let cause = "expected a .deb, .dsc, .changes or .rpm file, or a folder with packages";
            return Err(Error::file(path, cause));
        }
    }
    Ok(found)
}
