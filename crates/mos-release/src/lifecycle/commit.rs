//! Carries a checked plan out, and publishes the result.

use std::{collections::BTreeSet, fs, path::Path};

use artifact_transfer::{Client, OutputTree};
use artifact_types::RelativePath;
use debian_collections::{
    Category, Change, CollectionData, CollectionName, Placement, PublishOptions, Time,
};
use mos_versioning::{Kind, Platform, Pocket, ReleaseName, Severity};
use repo_mirror::Stamp;

use super::{
    Outcome, Releases,
    holdings::{Content, Held},
    plan::Plan,
    state,
};
use crate::{Error, Status, error::About};

/// It is there from the first write to the packages until the mirror shows them.
const UNPUBLISHED: &str = ".unpublished";

/// Writes those of the files that differ from what is below `folder`, each whole or not at all.
pub(crate) fn write_files(
    folder: &Path,
    mut files: Vec<(String, Vec<u8>)>,
    client: &Client,
) -> Result<(), Error> {
    files.retain(|(path, bytes)| fs::read(folder.join(path)).ok().as_ref() != Some(bytes));
    if files.is_empty() {
        return Ok(());
    }
    let mut tree = OutputTree::open(folder, &RelativePath::root(), client)?;
    for (path, bytes) in files {
        tree.stage(&path.parse().about(&path)?, |writer| {
            writer.write_all(&bytes).about(folder.join(&path))
        })?;
    }
    Ok(tree.commit()?)
}

impl Releases {
    pub(super) fn can_finish_earlier_change(&self) -> bool {
        let may_write =
            !self.options.note.dry_run && (self.options.key.is_some() || !self.state.is_signed);
        may_write && !self.state.releases.is_empty() && self.root.join(UNPUBLISHED).exists()
    }

    pub(super) fn commit(&mut self, mut plan: Plan) -> Result<Outcome, Error> {
        let changes_mirror =
            plan.republishes_all || !plan.add.is_empty() || !plan.remove.is_empty();
        if plan
            .findings
            .iter()
            .any(|finding| finding.severity == Severity::Error)
        {
            let (errors, warnings) = plan
                .findings
                .into_iter()
                .partition::<Vec<_>, _>(|own| own.severity == Severity::Error);
            warnings
                .iter()
                .for_each(|warning| self.client.warn(warning));
            return Err(Error::Refused(errors));
        } else if changes_mirror {
            self.check_key()?;
            self.account_for_rpms(&mut plan)?;
        }
        let entries = |all: &[Held]| all.iter().map(|held| held.entry.clone()).collect();
        let outcome = Outcome {
            added: entries(&plan.add),
            removed: entries(&plan.remove),
            findings: plan.findings.clone(),
        };
        plan.drop_records_of_removed_holdbacks();
        if self.options.note.dry_run {
            return self.change_store(&plan).map(|()| outcome);
        }
        let marker = self.root.join(UNPUBLISHED);
        plan.republishes_all |=
            marker.exists() || (self.options.key.is_some() && !self.state.is_signed);
        if changes_mirror {
            plan.state.is_signed |= self.options.key.is_some();
            fs::write(&marker, "").about(&marker)?;
            self.change_store(&plan)?;
            self.copy_rpms(&plan)?;
        }
        write_files(
            &self.root,
            vec![(
                state::FILE.to_owned(),
                serde_json::to_vec_pretty(&plan.state).about(state::FILE)?,
            )],
            &self.client,
        )?;
        self.state = plan.state.clone();
        if changes_mirror {
            self.publish_mirror(&plan)?;
        }
        self.publish_status()?;
        if changes_mirror {
            fs::remove_file(&marker).about(&marker)?;
        }
        Ok(outcome)
    }

    fn check_key(&self) -> Result<(), Error> {
        match &self.options.key {
            // A key that cannot sign must fail before anything has changed.
            Some(key) => drop(
                key.sign_detached(b"", self.stamp().time)
                    .about("the signing key")?,
            ),
            None if self.state.is_signed => {
                return Err(Error::Unfit(
                    "the mirror is signed, so a change needs --sign-key".to_owned(),
                ));
            }
            None => self
                .client
                .warn("without --sign-key the mirror is not signed, and has no public key"),
        }
        Ok(())
    }

    fn stamp(&self) -> Stamp {
        let mut stamp = Stamp::default();
        (stamp.time, stamp.key) = (
            self.options.note.time.map_or(stamp.time, Time::seconds),
            self.options.key.clone(),
        );
        stamp
    }

    fn change_store(&self, plan: &Plan) -> Result<(), Error> {
        let steps = |change: &mut Change<'_>| {
            if plan
                .state
                .releases
                .get(&plan.release)
                .is_some_and(|own| own.kinds.contains(&Kind::Deb))
            {
                self.create_suites(change, &plan.release)?;
            }
            for held in &plan.remove {
                if let Content::Stored(item) = &held.content {
                    change.remove(item)?;
                }
            }
            for Held { entry, content } in &plan.add {
                match content {
                    Content::Stored(item) => change.copy(
                        item,
                        &self.suite(&entry.release, entry.pocket)?,
                        &Placement::default(),
                    )?,
                    Content::New(package, placement) => change.add_package(
                        &self.suite(&entry.release, entry.pocket)?,
                        package,
                        placement,
                    )?,
                    Content::Rpm(_) => {}
                }
            }
            Ok::<_, Error>(())
        };
        self.store.change(&self.options.note, steps).map(drop)
    }

    fn create_suites(&self, change: &mut Change<'_>, release: &ReleaseName) -> Result<(), Error> {
        let (platform, known) = (
            self.policy.platform(release, Kind::Deb)?,
            self.store.collections()?,
        );
        let (archive, is_new) = (archive_of(platform)?, |name: &CollectionName| {
            known.iter().all(|own| own.name != *name)
        });
        if is_new(&archive) {
            change.create(&archive, &CollectionData::default())?;
        }
        let fields = [
            ("Origin", self.policy.organization.clone()),
            ("Label", self.policy.series(release)),
            ("Architectures", platform.arches.join(" ")),
            ("Components", platform.components.join(" ")),
        ];
        let mut data = CollectionData::default();
        data.release_fields
            .extend(fields.map(|(name, value)| (name.to_owned(), value)));
        for suite in Pocket::all(Kind::Deb)
            .map(|pocket| self.suite(release, pocket))
            .collect::<Result<Vec<_>, _>>()?
        {
            if is_new(&suite) {
                change.create(&suite, &data)?;
                change.add_suite(&archive, &suite)?;
            }
        }
        Ok(())
    }

    fn publish_mirror(&self, plan: &Plan) -> Result<(), Error> {
        let (mut archives, mut gaining, mut losing, mut keys) = (
            BTreeSet::new(),
            BTreeSet::new(),
            BTreeSet::new(),
            Vec::new(),
        );
        for release in self.state.releases.keys() {
            for platform in self.platforms(release) {
                keys.extend(self.key_files(platform, release)?);
                if platform.kind == Kind::Deb {
                    archives.insert(archive_of(platform)?);
                } else if plan.republishes_all {
                    gaining.extend(
                        Pocket::all(Kind::Rpm)
                            .flat_map(|pocket| self.rpm_folders(platform, release, pocket))
                            .map(|own| own.1),
                    );
                }
            }
        }
        let mut options = PublishOptions::default();
        (options.key, options.date) = (self.options.key.clone(), self.options.note.time);
        for archive in archives {
            self.store.publish(
                &archive,
                &self.public().join(archive.name()),
                &options,
                &self.client,
            )?;
        }
        for (all, folders) in [(&plan.add, &mut gaining), (&plan.remove, &mut losing)] {
            for held in all.iter().filter(|held| held.entry.kind == Kind::Rpm) {
                folders.extend(self.folders_of(&held.entry)?);
            }
        }
        // A promoted package is listed in its new place before it leaves the old one.
        gaining
            .difference(&losing)
            .try_for_each(|folder| self.index(folder))?;
        for path in self.rpm_paths(&plan.remove)? {
            let path = path.under(&self.public());
            if path.exists() {
                fs::remove_file(&path).about(&path)?;
            }
        }
        losing.iter().try_for_each(|folder| self.index(folder))?;
        keys.sort();
        keys.dedup_by(|later, earlier| later.0 == earlier.0);
        write_files(&self.public(), keys, &self.client)
    }

    fn index(&self, folder: &str) -> Result<(), Error> {
        let folder = self.public().join(folder);
        fs::create_dir_all(folder.join("Packages")).about(&folder)?;
        Ok(repo_mirror::create(&folder, Some(Kind::Rpm), self.stamp(), &self.client).map(drop)?)
    }

    fn key_files(
        &self,
        platform: &Platform,
        release: &ReleaseName,
    ) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let Some(key) = &self.options.key else {
            return Ok(Vec::new());
        };
        let public = key
            .public_key(platform.kind == Kind::Rpm)
            .about("the signing key")?;
        let path = |arch: &String| {
            format!(
                "{}/{}",
                platform.folder,
                self.policy.key_path(platform.kind, release, arch)
            )
        };
        let mut files: Vec<_> = platform
            .arches
            .iter()
            .map(|arch| (path(arch), public.clone()))
            .collect();
        if platform.kind == Kind::Deb {
            // The earliest time that the key allows, so that the file stays the same.
            let signature = key
                .sign_detached(&public, 0)
                .or_else(|_| key.sign_detached(&public, self.stamp().time));
            files.push((
                files[0].0.replace(".gpg", ".sig"),
                signature.about("the signing key")?.into_bytes(),
            ));
        }
        Ok(files)
    }

    fn publish_status(&self) -> Result<(), Error> {
        let mut files = Vec::new();
        for release in self
            .state
            .releases
            .keys()
            .chain(self.state.results.keys())
            .collect::<BTreeSet<_>>()
        {
            let (Ok(status), stem) = (self.status(release), Status::stem(&self.policy, release))
            else {
                continue;
            };
            files.push((format!("{stem}.html"), status.to_html().into_bytes()));
            files.push((
                format!("{stem}.json"),
                serde_json::to_vec_pretty(&status).about(&stem)?,
            ));
        }
        write_files(&self.public(), files, &self.client)
    }
}

fn archive_of(platform: &Platform) -> Result<CollectionName, Error> {
    Ok(CollectionName::new(&platform.folder, Category::Archive)?)
}
