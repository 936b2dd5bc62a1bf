//! Writes the mirror: the indexes, the public keys and the status pages.

use std::{collections::BTreeSet, fs};

use debian_collections::PublishOptions;
use mos_versioning::{Kind, Platform, ReleaseName};
use openpgp_signing::SigningKey;
use repo_mirror::Stamp;

use super::{Releases, inventory::archive_of, plan::Plan};
use crate::{
    Error, Status,
    error::About,
    files::{FileSet, publish_files, remove_if_present},
    layout::keyring_signature_path,
};

impl Releases {
    /// Returns the time and the key that new indexes get.
    pub(super) fn stamp(&self) -> Stamp {
        let mut stamp = Stamp::default();
        stamp.key.clone_from(&self.options.key);
        if let Some(time) = self.options.note.time {
            stamp.time = time.seconds();
        }
        stamp
    }

    pub(super) fn publish_mirror(&self, plan: &Plan) -> Result<(), Error> {
        self.publish_debs(plan)?;
        self.publish_rpms(plan)?;

        let Some(key) = &self.options.key else {
            return Ok(());
        };
        // A new release, architecture or key has everything published again.
        if !plan.republishes_all {
            return Ok(());
        }
        let mut files = FileSet::new();
        for release in self.state.releases.keys() {
            for platform in self.platforms(release) {
                files.extend(self.key_files(key, platform, release)?);
            }
        }
        publish_files(&self.public(), "keys", files, &self.client)
    }

    fn publish_debs(&self, plan: &Plan) -> Result<(), Error> {
        let mut options = PublishOptions::default();
        options.key.clone_from(&self.options.key);
        options.date = self.options.note.time;
        options.verify = plan.republishes_all;
        options.adopt = plan.forgets_lost;

        if !plan.republishes_all {
            return self.publish_changed_suites(plan, &options);
        }
        for archive in self.archives(&self.state)? {
            let folder = self.public().join(archive.name());
            self.store
                .publish(&archive, &folder, &options, &self.client)?;
        }
        Ok(())
    }

    fn publish_changed_suites(&self, plan: &Plan, options: &PublishOptions) -> Result<(), Error> {
        // A promoted package is listed in its new pocket before it leaves the old one.
        let mut published = BTreeSet::new();
        for package in plan.add.iter().chain(&plan.remove) {
            let entry = &package.entry;
            if entry.kind == Kind::Deb && published.insert(entry.pocket) {
                let archive = archive_of(self.policy.platform(&entry.release, Kind::Deb)?)?;
                let folder = self.public().join(archive.name());
                let suite = self.suite(&entry.release, entry.pocket)?;
                self.store.publish(&suite, &folder, options, &self.client)?;
            }
        }
        Ok(())
    }

    /// Returns whether the mirror has published another public key than that of this run.
    pub(super) fn has_other_key(&self) -> Result<bool, Error> {
        let Some(key) = &self.options.key else {
            return Ok(false);
        };
        let Some(release) = self.state.releases.keys().next() else {
            return Ok(false);
        };

        for platform in self.platforms(release) {
            let path = self
                .policy
                .key_path(platform.kind, release, &platform.arches[0]);
            let published = fs::read(self.public().join(&platform.folder).join(path)).ok();
            let current = key
                .public_key(platform.kind == Kind::Rpm)
                .about("the signing key")?;
            if published != Some(current) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn publish_rpms(&self, plan: &Plan) -> Result<(), Error> {
        // Indexing lists whatever is in a folder, so what an interrupted change left must go first.
        let removed = self.rpm_paths(&plan.remove)?;
        for path in self.journal.rpms_in_flight() {
            if !self.state.rpm_files.contains(path.as_str()) && !removed.contains(&path) {
                remove_if_present(&path.under(&self.public()))?;
            }
        }

        // A promoted package is listed in its new pocket before it leaves the old one.
        let shrinking = self.rpm_folders_of(&plan.remove)?;
        for folder in self.folders_to_index(plan)?.difference(&shrinking) {
            self.index_rpms(folder)?;
        }
        for path in removed {
            remove_if_present(&path.under(&self.public()))?;
        }
        for folder in &shrinking {
            self.index_rpms(folder)?;
        }
        Ok(())
    }

    fn index_rpms(&self, folder: &str) -> Result<(), Error> {
        let folder = self.public().join(folder);
        // An empty pocket gets repodata too, since dnf fails on a repository that has none.
        fs::create_dir_all(folder.join("Packages")).about(&folder)?;
        let _ = repo_mirror::create(&folder, Some(Kind::Rpm), self.stamp(), &self.client)?;
        Ok(())
    }

    fn key_files(
        &self,
        key: &SigningKey,
        platform: &Platform,
        release: &ReleaseName,
    ) -> Result<FileSet, Error> {
        let key_path = |arch: &str| {
            let path = self.policy.key_path(platform.kind, release, arch);
            format!("{}/{path}", platform.folder)
        };

        let mut files = FileSet::new();
        match platform.kind {
            // apt takes a `.gpg` file for a binary keyring.
            Kind::Deb => {
                let keyring = key.public_key(false).about("the signing key")?;
                // The earliest time that the key allows keeps the signature the same in every run.
                let signature = key
                    .sign_detached(&keyring, 0)
                    .or_else(|_| key.sign_detached(&keyring, self.stamp().time))
                    .about("the signing key")?;

                let path = key_path(&platform.arches[0]);
                files.insert(keyring_signature_path(&path), signature.into_bytes());
                files.insert(path, keyring);
            }
            // rpm imports only armored keys.
            Kind::Rpm => {
                let armored = key.public_key(true).about("the signing key")?;
                for arch in &platform.arches {
                    files.insert(key_path(arch), armored.clone());
                }
            }
        }
        Ok(files)
    }

    pub(super) fn publish_status_pages(&self) -> Result<(), Error> {
        let releases: BTreeSet<_> = self
            .state
            .releases
            .keys()
            .chain(self.state.results.keys())
            .collect();

        let mut releases = Vec::from_iter(releases);
        releases.sort_by(|left, right| self.policy.compare_releases(right, left));

        let mut files = FileSet::new();
        let mut statuses = Vec::new();
        for release in releases {
            // Results that were recorded before any release existed may be for none of them.
            let Ok(status) = self.status(release) else {
                continue;
            };
            let stem = Status::stem(&self.policy, release);
            let json = serde_json::to_vec_pretty(&status).about(&stem)?;
            files.insert(format!("{stem}.html"), status.to_html().into_bytes());
            files.insert(format!("{stem}.json"), json);
            statuses.push(status);
        }
        files.insert(
            "status/index.html".to_owned(),
            Status::index_html(&statuses).into_bytes(),
        );

        publish_files(&self.public(), "status", files, &self.client)?;
        self.journal.end_state_change()
    }
}
