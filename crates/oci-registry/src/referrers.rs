//! Lists and adds referrers: the manifests that name another one as their subject.
//!
//! A registry with the referrers API keeps the list itself, and for the others it is kept in
//! [tags](crate::fallback). Some claim the API and keep nothing. So a writer believes only a listing
//! that shows its referrer, and turns to the tags otherwise. A reader looks at both.

use std::{slice, sync::atomic::Ordering, time::Duration};

use artifact_transfer::{AUTOMATIC_WORKERS, both};
use artifact_types::{Algorithm, Checksum};
use url::form_urlencoded;

use crate::{
    Descriptor, Error, Repository, Sealed, Tags,
    fallback::{ByDigest, FallbackIndex},
    tag_names,
    workers::try_all,
};

/// What registries without the API answer. Only 404 is in the specification.
const NO_API_STATUSES: [u16; 5] = [400, 404, 405, 406, 501];

/// The pauses before a manifest that was pushed counts as lost.
const READ_BACK_PAUSES_MS: [u64; 3] = [100, 400, 1500];

/// What a registry lists by itself.
enum Listing {
    Referrers(ByDigest),
    /// It lacks the referrers API.
    Tags(Tags),
}

impl Repository {
    /// Lists the referrers of `subject`, each once, in the order of their digests.
    ///
    /// With an `artifact_type`, those that state another type are left out. Some registries list
    /// every artifact with the type of its config, so only a call without one is sure to find all.
    ///
    /// # Errors
    ///
    /// Fails if any part of the listing cannot be read. A failure never looks like an empty list.
    pub fn referrers(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Vec<Descriptor>, Error> {
        // The index is needed with the API and without, so it does not wait for that answer.
        let (listing, index) = both(
            || self.referrers_or_tags(subject, artifact_type),
            || self.fallback_index(subject),
        );
        let listing = listing?;
        let index = index?;

        let mut referrers = ByDigest::new();
        match listing {
            Listing::Tags(tags) => {
                referrers.extend(self.referrers_beside(index, subject, &tags)?.all);
            }
            Listing::Referrers(from_api) => {
                referrers.extend(from_api);

                // Beside the API, there are tags only if some writer has left an index.
                if !matches!(index, FallbackIndex::Absent) {
                    let tags = self.tags_or_warn()?;
                    referrers.extend(self.referrers_beside(index, subject, &tags)?.all);
                }
            }
        }

        // A registry is free to ignore the filter.
        if let Some(wanted) = artifact_type {
            referrers.retain(|_, referrer| referrer.may_have_type(wanted));
        }
        Ok(referrers.into_values().collect())
    }

    fn referrers_or_tags(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Listing, Error> {
        let from_api = self.referrers_from_api(subject, artifact_type)?;
        tracing::debug!(%subject, has_api = from_api.is_some(), "listing referrers");

        match from_api {
            Some(referrers) => Ok(Listing::Referrers(referrers)),
            None => Ok(Listing::Tags(self.tags_or_warn()?)),
        }
    }

    /// Does [`referrers`](Self::referrers) for many subjects, with `tags` listed once for all.
    ///
    /// # Errors
    ///
    /// Fails if any part of a listing cannot be read.
    pub fn referrers_of_each(
        &self,
        subjects: &[Checksum],
        tags: &Tags,
    ) -> Result<Vec<Vec<Descriptor>>, Error> {
        let Some(first) = subjects.first() else {
            return Ok(Vec::new());
        };
        let has_api = self.referrers_from_api(first, None)?.is_some();

        try_all(subjects, AUTOMATIC_WORKERS, |subject| {
            let mut referrers = ByDigest::new();
            if has_api {
                referrers = self.referrers_from_api(subject, None)?.unwrap_or_default();
            }
            if tags.about(subject).next().is_some() {
                referrers.extend(self.tagged_referrers(subject, tags)?.all);
            }
            Ok(referrers.into_values().collect())
        })
    }

    /// Uploads a manifest that has a subject, and makes sure that it is listed among the subject's
    /// referrers. Its blobs must have been pushed.
    ///
    /// # Errors
    ///
    /// Fails as [`push_manifest`](Self::push_manifest) and [`list_referrers`](Self::list_referrers)
    /// do.
    pub fn push_referrer(&self, referrer: &Sealed) -> Result<(), Error> {
        self.push_manifest(referrer, None)?;

        match referrer.manifest().subject() {
            Some(subject) => self.list_referrers(&subject.digest, slice::from_ref(referrer)),
            None => Ok(()),
        }
    }

    /// Reads back `referrers`, which have been pushed, and makes sure that a reader finds them under
    /// `subject`. If they are listed already, nothing is written.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NotKept`] if the registry has taken one and does not show it. Also fails if
    /// the registry refuses a request or cannot be reached, or if the job is cancelled. The
    /// referrers may be listed already if that happens while the fallback index is repaired.
    pub fn list_referrers(&self, subject: &Checksum, referrers: &[Sealed]) -> Result<(), Error> {
        if self.is_dry_run {
            return Ok(());
        }
        try_all(referrers, AUTOMATIC_WORKERS, |referrer| {
            self.read_back(referrer)
        })?;

        let from_api = self.referrers_from_api(subject, None)?.unwrap_or_default();
        let mut unlisted: Vec<&Sealed> = referrers.iter().collect();
        unlisted.retain(|referrer| !from_api.contains_key(referrer.digest()));
        if unlisted.is_empty() {
            tracing::info!("the registry lists the referrer through the referrers API");
            return Ok(());
        }

        // The tags come before the index, so that any writer who overwrites our entries finds them.
        tracing::info!("no referrers API lists the referrer; listing it through tags");
        try_all(&unlisted, AUTOMATIC_WORKERS, |referrer| {
            let tag = tag_names::referrer(subject, referrer.digest());
            if self.has_manifest(referrer, Some(&tag))? {
                return Ok(());
            }
            self.push_manifest(referrer, Some(&tag))
        })?;

        let Some(obstacle) = self.complete_index(subject, &unlisted)? else {
            return Ok(());
        };
        self.check_listed(subject, &unlisted)?;
        self.client().warn(format_args!(
            "the index of referrers could not be completed, so other clients may not see this \
             one: {obstacle}"
        ));
        Ok(())
    }

    /// A registry on several servers may need a moment to show what it has taken.
    fn read_back(&self, referrer: &Sealed) -> Result<(), Error> {
        let mut pauses_ms = READ_BACK_PAUSES_MS.into_iter();
        loop {
            match self.manifest(referrer.digest()) {
                Ok(_) => return Ok(()),
                Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error),
            }
            let pause_ms = pauses_ms.next().ok_or_else(|| self.not_kept(referrer))?;
            self.client().sleep(Duration::from_millis(pause_ms))?;
        }
    }

    fn check_listed(&self, subject: &Checksum, referrers: &[&Sealed]) -> Result<(), Error> {
        let listed = self.referrers(subject, None)?;
        for referrer in referrers {
            if !listed
                .iter()
                .any(|entry| entry.digest == *referrer.digest())
            {
                return Err(self.not_kept(referrer));
            }
        }
        Ok(())
    }

    fn not_kept(&self, referrer: &Sealed) -> Error {
        Error::NotKept {
            name: self.name(&format!("@{}", referrer.digest())),
        }
    }

    /// Returns `None` if the registry lacks the API.
    fn referrers_from_api(
        &self,
        subject: &Checksum,
        artifact_type: Option<&str>,
    ) -> Result<Option<ByDigest>, Error> {
        let mut path = format!("referrers/{subject}");
        if let Some(artifact_type) = artifact_type {
            path.push_str("?artifactType=");
            path.extend(form_urlencoded::byte_serialize(artifact_type.as_bytes()));
        }

        let name = self.name(&format!("@{subject}"));
        let mut referrers = ByDigest::new();

        // An API that has answered is not absent a moment later. It is failing, and the tags would
        // then show a compose without its statuses.
        let mut has_index = self.has_shown_api.load(Ordering::Relaxed);
        let absent_statuses: &[u16] = if has_index { &[] } else { &NO_API_STATUSES };

        let listing = self.each_page(&path, absent_statuses, |reply| {
            has_index |= claims_to_list_manifests(&reply.body);

            let page = Sealed::parse(&name, reply.body, Algorithm::Sha256)?;
            has_index |= page.manifest().manifests().is_some();
            let Some(entries) = page.manifest().manifests() else {
                return Err(Error::malformed(&name, "the list of referrers is no index"));
            };
            for entry in entries {
                referrers.insert(entry.digest.clone(), entry.clone());
            }
            Ok(())
        });

        match listing {
            Ok(true) => {
                self.has_shown_api.store(true, Ordering::Relaxed);
                Ok(Some(referrers))
            }
            Ok(false) => Ok(None),
            // Some servers answer any path that they do not know with their front page.
            Err(Error::Malformed { .. }) if !has_index => Ok(None),
            Err(error) => Err(error),
        }
    }
}

/// A listing with one bad entry, or one that is cut short, must not pass for a registry without
/// the API.
fn claims_to_list_manifests(body: &[u8]) -> bool {
    let text = String::from_utf8_lossy(body);
    text.trim_start().starts_with('{') && text.contains("\"manifests\"")
}
