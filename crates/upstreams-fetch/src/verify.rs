//! Checks the signature of a tarball, tag or commit, as the project's signature mode says.
//!
//! A bad signature is always an error. A missing one is an error unless the mode is `auto`, and
//! with `auto` it still is one if `debian/watch` demands a signature.

use std::{
    fs::File,
    io::{Cursor, Read, Seek},
};

use artifact_transfer::{Client, Expected, Source};
use jiff::Timestamp;
use openpgp_signing::Signer;
use upstreams_registry::{
    SignatureMode,
    record::{Resolution, SourceDetails, Verification, VerificationResult},
};

use crate::{
    Error,
    keys::{Keys, outside_cycle},
    methods::{Downloaded, Found, Provider},
    repository::Repository,
    watch::{self, SignatureDemand},
};

const MAX_SIGNATURE_SIZE: u64 = 1 << 20;
const NO_KEYRING: &str =
    "there is no keyring; give --keyring, or a --debian-dir with upstream/signing-key.asc";

pub(crate) struct Verifier<'a> {
    pub(crate) client: &'a Client,
    pub(crate) mode: SignatureMode,
    pub(crate) keys: Option<&'a Keys>,
    /// The `pgpsigurlmangle` of `debian/watch`.
    pub(crate) signature_rule: Option<&'a str>,
    pub(crate) allow_sha1: bool,
    pub(crate) watch_demand: SignatureDemand,
}

impl Verifier<'_> {
    /// Adds its warnings to `resolution`.
    pub(crate) fn verify(
        &self,
        found: &Found,
        resolution: &mut Resolution,
        repository: &mut Repository<'_>,
    ) -> Result<Verification, Error> {
        // A pin is the registry's own choice, so a mode that cannot hold for it is a fault there.
        let is_pinned = matches!(resolution.release_source, SourceDetails::Pinned { .. });
        let stands_in_for_release = resolution.snapshot && !is_pinned;

        match (self.mode, &found.tarball.from) {
            (SignatureMode::None, _) => Ok(self.without_signer(VerificationResult::NotApplicable)),
            (SignatureMode::GitTag, _) if stands_in_for_release => {
                resolution
                    .warnings
                    .push("a snapshot has no tag, so nothing is verified".to_owned());
                Ok(self.without_signer(VerificationResult::NotApplicable))
            }
            (SignatureMode::GitTag | SignatureMode::GitCommit, from) => {
                self.verify_in_git(from, resolution, repository)
            }
            (_, Provider::Git { .. }) => self.judge_git_archive(found, &mut resolution.warnings),
            (_, Provider::Server(download)) => {
                let signature = self.signature_of(download)?;
                let tarball = &found.tarball.file;
                self.verify_download(tarball, &download.url, signature, &mut resolution.warnings)
            }
        }
    }

    /// An archive that is made here has no signature. Whether that will do depends on why it was
    /// made.
    fn judge_git_archive(
        &self,
        found: &Found,
        warnings: &mut Vec<String>,
    ) -> Result<Verification, Error> {
        const UNSIGNED: &str = "an archive from git has no signature";
        if self.mode != SignatureMode::Auto {
            return Err(Error::signature(
                "the tarball",
                format_args!("the mode is {}, and {UNSIGNED}", self.mode),
            ));
        }

        if self.watch_demand == SignatureDemand::Detached {
            let problem = format!("debian/watch demands a signature, and {UNSIGNED}");
            // A server that lacks the signed tarball must not get an unsigned one accepted in its
            // place.
            if !found.passed_over.is_empty() {
                return Err(Error::signature(
                    "the tarball",
                    format_args!("{problem}; {}", found.passed_over.join("; ")),
                ));
            }
            warnings.push(problem);
        }
        Ok(self.without_signer(VerificationResult::NotApplicable))
    }

    fn verify_download(
        &self,
        tarball: &File,
        url: &str,
        signature: Option<Vec<u8>>,
        warnings: &mut Vec<String>,
    ) -> Result<Verification, Error> {
        let is_auto = self.mode == SignatureMode::Auto;
        let Some(signature) = signature else {
            let demand = if !is_auto {
                "the mode is required_detached"
            } else if self.watch_demand == SignatureDemand::Detached {
                "debian/watch demands a signature"
            } else {
                if self.keys.is_some() {
                    warnings.push(format!(
                        "there is a keyring, but no signature is published beside {url}"
                    ));
                }
                return Ok(self.without_signer(VerificationResult::Missing));
            };
            return Err(Error::signature(
                url,
                format_args!("{demand}, and no signature is published beside it"),
            ));
        };

        let mut verification = if is_auto && self.keys.is_none() {
            warnings.push(format!(
                "the signature of {url} is not checked: {NO_KEYRING}"
            ));
            self.without_signer(VerificationResult::Unchecked)
        } else {
            self.check_signature(url, tarball, &signature, warnings)?
        };
        verification.detached_signature = Some(String::from_utf8_lossy(&signature).into_owned());
        Ok(verification)
    }

    /// The detached signature of a download, from an earlier run or else from the server.
    fn signature_of(&self, download: &Downloaded) -> Result<Option<Vec<u8>>, Error> {
        if let Some(text) = &download.kept_signature {
            return Ok(Some(text.clone().into_bytes()));
        }

        // The watch file's rule is written for the URL that it watches, which may not be the
        // method's. So what it gives is tried after the usual places.
        let mut urls = download.signatures.clone();
        if let Some(rule) = self.signature_rule
            && let Some(url) = watch::mangle(&download.url, rule)
            && url != download.url
            && !urls.contains(&url)
        {
            urls.push(url);
        }
        self.fetch_signature(&urls)
    }

    /// The first signature that is there, with armor, since that is what dpkg-source takes.
    fn fetch_signature(&self, urls: &[String]) -> Result<Option<Vec<u8>>, Error> {
        let expected = Expected::default().document(MAX_SIGNATURE_SIZE);
        for url in urls {
            let source = Source::url(url);
            let bytes = match self.client.read(&source, &expected) {
                Ok(bytes) => bytes,
                Err(error) if error.means_absent() => continue,
                Err(error) => return Err(error.into()),
            };

            match openpgp_signing::armored_signature(&bytes) {
                Ok(armored) => return Ok(Some(armored)),
                // Other tools than OpenPGP write `.sig` too.
                Err(_) if source.to_string().ends_with(".sig") => {}
                Err(error) => return Err(Error::signature(source, error)),
            }
        }
        Ok(None)
    }

    fn verify_in_git(
        &self,
        from: &Provider,
        resolution: &mut Resolution,
        repository: &mut Repository<'_>,
    ) -> Result<Verification, Error> {
        let Some(commit) = repository.commit(resolution)? else {
            return Err(self.untagged(resolution));
        };
        let (subject, signed) = if self.mode == SignatureMode::GitTag {
            let tag = resolution.tag().ok_or_else(|| self.untagged(resolution))?;
            (format!("the tag {tag}"), commit.tag_signature(tag)?)
        } else {
            let id = resolution.commit.as_deref().unwrap_or_default();
            (format!("the commit {id}"), commit.signature()?)
        };
        let Some(signed) = signed else {
            return Err(Error::signature(subject, "it is not signed"));
        };

        let warnings = &mut resolution.warnings;
        let mut verification = self.check_signature(
            &subject,
            Cursor::new(signed.content),
            &signed.signature,
            warnings,
        )?;

        // Nothing ties a download to the commit.
        if let Provider::Server(_) = from {
            verification.covers_tarball = false;
            warnings.push(format!(
                "{subject} is verified, but only git_archive makes the tarball from it"
            ));
        }
        Ok(verification)
    }

    fn untagged(&self, resolution: &Resolution) -> Error {
        let cause = format!(
            "the mode is {}, and {} has no tag for it",
            self.mode, resolution.url
        );
        Error::signature(&resolution.version, cause)
    }

    fn check_signature(
        &self,
        subject: &str,
        content: impl Read + Seek,
        signature: &[u8],
        warnings: &mut Vec<String>,
    ) -> Result<Verification, Error> {
        let Some(keys) = self.keys else {
            return Err(Error::signature(subject, NO_KEYRING));
        };
        let keyring = keys.keyring()?;

        // This goes by the clock, since the time of the record is the caller's choice.
        let signer = keyring
            .with_sha1_allowed(self.allow_sha1)
            .verify_artifact(content, signature, Timestamp::now().as_second())
            .map_err(|error| Error::signature(subject, error))?;
        let Some(source) = keys.source_of(&signer.fingerprint) else {
            let cause = format!(
                "no series of openstack/releases names the key {}",
                signer.fingerprint
            );
            return Err(Error::signature(subject, cause));
        };

        warnings.extend(weaknesses(&signer, subject));
        if let Some(when) = outside_cycle(source, signer.signed_at) {
            let key = &signer.fingerprint;
            warnings.push(format!("the key {key} signed {subject} {when}"));
        }

        Ok(Verification {
            signer: Some(signer.fingerprint),
            covers_tarball: true,
            ..self.without_signer(VerificationResult::Verified)
        })
    }

    fn without_signer(&self, result: VerificationResult) -> Verification {
        Verification {
            mode: self.mode,
            result,
            signer: None,
            covers_tarball: false,
            detached_signature: None,
            removed: Vec::new(),
        }
    }
}

/// What an auditor should know of a signature that counts.
fn weaknesses(signer: &Signer, subject: &str) -> Vec<String> {
    let key = &signer.fingerprint;
    let mut warnings = Vec::new();

    if let Some(seconds) = signer.expired_at {
        let day = Timestamp::from_second(seconds)
            .unwrap_or_default()
            .strftime("%F");
        warnings.push(format!(
            "the key {key} has expired, on {day}, since it signed {subject}"
        ));
    }
    if signer.used_sha1 {
        warnings.push(format!(
            "the key {key} signed {subject} with SHA-1, which is weak"
        ));
    }
    warnings
}
