//! New packages: into proposed, or as holdbacks.

use std::{collections::HashSet, path::PathBuf};

use artifact_transfer::{Expected, Source};
use debian_collections::Placement;
use mos_versioning::{Entry, Expectation, Finding, Kind, Metadata, Pocket, ReleaseName, Rule};

use super::{
    Outcome, Releases, Stage,
    holdings::{Content, Held, deb_entry, rpm_file_name},
    plan::Plan,
};
use crate::{
    Error, Holdback,
    error::About,
    lint::{deb, rpm::Header},
    remote::base_versions,
};

impl Releases {
    /// Lints packages, checks their versions, and puts them into proposed in place of their older versions there.
    /// `paths` are package files, `.changes` files and folders.
    pub fn upload(
        &mut self,
        release: &ReleaseName,
        paths: &[PathBuf],
        component: Option<&str>,
    ) -> Result<Outcome, Error> {
        let plan = self.plan_upload(release, Pocket::Proposed, paths, component)?;
        self.commit(plan)
    }

    /// Puts packages into the holdback repository. `replaces` is the base distribution's broken version.
    pub fn hold_back(
        &mut self,
        release: &ReleaseName,
        paths: &[PathBuf],
        component: Option<&str>,
        replaces: Option<&str>,
    ) -> Result<Outcome, Error> {
        replaces.map(super::results::check_any_syntax).transpose()?;
        let mut plan = self.plan_upload(release, Pocket::Holdback, paths, component)?;
        let mut sources: Vec<Entry> = plan.add.iter().map(|held| held.entry.clone()).collect();
        sources.sort_by_key(|entry| !entry.is_source());
        for Entry {
            source,
            source_version,
            ..
        } in sources
        {
            let holdbacks = &mut plan.release().holdbacks;
            holdbacks.retain(|own| (&own.package, &own.version) != (&source, &source_version));
            let (replaces, note) = (
                replaces.map(str::to_owned),
                self.options.note.reason.clone(),
            );
            holdbacks.push(Holdback {
                package: source,
                version: source_version,
                replaces,
                note,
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
        let (mut plan, mut expected, (debs, rpms)) = (
            Plan::new(&self.state, release),
            Expectation::default(),
            sort_by_kind(paths)?,
        );
        expected.release = Some(release.clone());
        let mut read = self.read_debs(release, pocket, &debs, component)?;
        for path in rpms {
            let (checksum, header) = (
                self.client
                    .measure(&Source::path(&path), &Expected::default())?
                    .checksum,
                Header::read(&path)?,
            );
            let entry = header.entry(release, pocket);
            let name = rpm_file_name(&entry);
            if name.contains('/') || name.starts_with('.') {
                return Err(format!("found {name:?}, expected the name of a file")).about(&path);
            } else if *plan
                .state
                .rpms
                .entry(name.clone())
                .or_insert_with(|| checksum.to_string())
                != checksum.to_string()
            {
                return Err(format!(
                    "{name} was once another file; a new build needs a new version"
                ))
                .about(&path);
            }
            read.push((
                header.metadata(),
                name,
                Held {
                    entry,
                    content: Content::Rpm(path),
                },
            ));
        }
        for (metadata, name, held) in &read {
            self.check_fit(&held.entry).about(name)?;
            let has_source = read.iter().any(|(.., other)| {
                other.entry.is_source() && other.entry.source == held.entry.source
            });
            let is_told_by_source = |finding: &Finding| {
                finding.rule == Rule::ChangelogMissing && has_source && !held.entry.is_source()
            };
            let findings = self
                .policy
                .lint(metadata, &expected, name)
                .findings
                .into_iter();
            let is_checked_on_arrival = |rule: Rule| {
                matches!(
                    rule,
                    Rule::VersionFormat | Rule::VersionTrademark | Rule::VersionDistro
                )
            };
            plan.findings.extend(findings.filter(|finding| {
                !is_told_by_source(finding) && !is_checked_on_arrival(finding.rule)
            }));
        }
        plan.add.extend(read.into_iter().map(|(.., held)| held));
        self.check_arrivals(&mut plan)?;
        let given = plan.add.len();
        plan.replace_older(self.holdings(release)?);
        if let left_out @ 1.. = given - plan.add.len() {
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
    ) -> Result<Vec<(Metadata, String, Held)>, Error> {
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let (components, mut placement) = (
            &self.policy.platform(release, Kind::Deb)?.components,
            Placement::default(),
        );
        let component = component.unwrap_or(&components[0]);
        if !components.iter().any(|own| own == component) {
            return Err(Error::Unfit(format!(
                "found the component {component:?}, expected {}",
                components.join(" or ")
            )));
        }
        placement.component = Some(component.to_owned());
        let read = |package: debian_collections::Package| {
            let (entry, files) = (
                deb_entry(package.data(), release, pocket),
                Vec::from_iter(package.staged_files()),
            );
            let ((name, path), locate) = (files[0], |name: &str| {
                Some(files.iter().find(|own| own.0 == name)?.1.to_owned())
            });
            let (metadata, name) = (
                if entry.is_source() {
                    deb::of_dsc(path, locate)
                } else {
                    deb::of_deb(path)
                }
                .about(name)?,
                name.to_owned(),
            );
            Ok((
                metadata,
                name,
                Held {
                    entry,
                    content: Content::New(package.into(), placement.clone()),
                },
            ))
        };
        self.store
            .read_packages(paths)?
            .into_iter()
            .map(read)
            .collect()
    }

    fn check_fit(&self, entry: &Entry) -> Result<(), String> {
        let (series, Entry { kind, arch, .. }) = (self.policy.series(&entry.release), entry);
        let platform = self
            .platforms(&entry.release)
            .find(|own| own.kind == *kind && self.options.kind.is_none_or(|only| only == *kind));
        let platform = platform.ok_or_else(|| format!("{series} takes no {kind} packages"))?;
        let fits = match kind {
            Kind::Deb => matches!(&**arch, "source" | "all") || platform.arches.contains(arch),
            Kind::Rpm => self
                .folders_of(entry)
                .is_ok_and(|folders| !folders.is_empty()),
        };
        if fits {
            Ok(())
        } else {
            Err(format!(
                "found the arch {arch}, and {series} has {}",
                platform.arches.join(", ")
            ))
        }
    }

    /// The version rules, for all that the plan adds.
    pub(super) fn check_arrivals(&self, plan: &mut Plan) -> Result<(), Error> {
        let (published, is_after_ga) = (
            self.published()?,
            self.stage_of(&plan.release)? == Stage::Released,
        );
        for platform in self.platforms(&plan.release) {
            let arrivals: Vec<Entry> = plan
                .add
                .iter()
                .map(|held| held.entry.clone())
                .filter(|own| own.kind == platform.kind)
                .collect();
            let names: HashSet<&str> = arrivals.iter().map(|entry| entry.name.as_str()).collect();
            let base = match self
                .options
                .base
                .as_ref()
                .filter(|own| !names.is_empty() && platform.has_base(own))
                .map(|own| (own, platform.base_repositories(own)))
            {
                Some((sources, Err(error))) if sources.base.is_none() => {
                    self.client.warn(format_args!(
                        "the packages are not held against the base distribution: {error}"
                    ));
                    None
                }
                Some((sources, _)) => Some(base_versions(platform, sources, &names, &self.client)?),
                None => None,
            };
            let findings = self
                .policy
                .admit(&arrivals, &published, base.as_ref(), is_after_ga)
                .findings;
            // A new holdback is made because the base distribution has moved on.
            plan.findings.extend(
                findings
                    .into_iter()
                    .filter(|finding| finding.rule != Rule::HoldbackReplaced),
            );
        }
        Ok(())
    }
}

/// The paths for the deb store, and the RPM files.
fn sort_by_kind(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<PathBuf>), Error> {
    let (mut debs, mut rpms) = (Vec::new(), Vec::new());
    for path in paths {
        let before = debs.len() + rpms.len();
        for entry in walkdir::WalkDir::new(path).sort_by_file_name() {
            let entry = entry.about(path)?;
            match entry
                .path()
                .extension()
                .and_then(|suffix| suffix.to_str())
                .filter(|_| entry.path().is_file())
            {
                Some("rpm") => rpms.push(entry.into_path()),
                Some("deb" | "udeb" | "ddeb" | "dsc") => debs.push(entry.into_path()),
                Some("changes") if entry.depth() == 0 => debs.push(entry.into_path()),
                _ => {}
            }
        }
        if debs.len() + rpms.len() == before {
            return Err("expected a .deb, .dsc, .changes or .rpm file, or a folder with packages")
                .about(path);
        }
    }
    Ok((debs, rpms))
}
