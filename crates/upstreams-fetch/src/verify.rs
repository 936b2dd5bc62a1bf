//! The five signature modes.

use std::{
    io::{Cursor, Read, Seek},
    path::PathBuf,
};

use artifact_transfer::{Client, Expected, Source};
use jiff::Timestamp;
use upstreams_registry::{
    SignatureMode,
    record::{Resolution, SourceDetails, Verification, VerificationResult},
};

use crate::{
    Error,
    debian_dir::read_keyring,
    git::Signed,
    methods::{Obtained, Provider},
    repository::Repository,
};

const LARGEST_SIGNATURE: u64 = 1 << 20;
const NO_KEYRING: &str =
    "there is no keyring; give --keyring, or a --debian-dir with upstream/signing-key.asc";

pub(crate) struct Verifier<'a> {
    pub client: &'a Client,
    pub mode: SignatureMode,
    pub keyring: Option<PathBuf>,
}

fn refusal(subject: &str, cause: impl ToString) -> Error {
    Error::Signature {
        subject: subject.to_owned(),
        cause: cause.to_string(),
    }
}

impl Verifier<'_> {
    pub(crate) fn verify(
        &self,
        tarball: &Obtained,
        resolution: &mut Resolution,
        repository: &mut Repository<'_>,
    ) -> Result<Verification, Error> {
        // A pin is the registry's own choice, so a mode that cannot hold for it is a fault there.
        let is_fallback = resolution.snapshot
            && !matches!(resolution.release_source, SourceDetails::Pinned { .. });
        match (self.mode, &tarball.from) {
            (SignatureMode::None, _) | (SignatureMode::Auto, Provider::Git { .. }) => {}
            (SignatureMode::GitTag, _) if is_fallback => {
                resolution
                    .warnings
                    .push("a snapshot has no tag, so nothing is verified".to_owned());
            }
            (SignatureMode::GitTag | SignatureMode::GitCommit, from) => {
                return self.in_git(from, resolution, repository);
            }
            (_, Provider::Git { .. }) => {
                return Err(refusal(
                    "the tarball",
                    format_args!(
                        "the mode is {}, and an archive from git has no signature",
                        self.mode
                    ),
                ));
            }
            (_, Provider::Server { url, signatures }) => {
                return self.detached(tarball, url, signatures, resolution);
            }
        }
        Ok(self.outcome(VerificationResult::NotApplicable))
    }

    fn outcome(&self, result: VerificationResult) -> Verification {
        Verification {
            mode: self.mode,
            result,
            signer: None,
            covers_tarball: false,
            detached_signature: None,
            removed: Vec::new(),
        }
    }

    /// `SOURCE_DATE_EPOCH` must not bring an expired key back, so this goes by the clock.
    fn signed(
        &self,
        subject: &str,
        content: impl Read + Seek,
        signature: &[u8],
    ) -> Result<Verification, Error> {
        let keyring = read_keyring(
            self.keyring
                .as_ref()
                .ok_or_else(|| refusal(subject, NO_KEYRING))?,
        )?;
        let signer = keyring
            .signer_of(content, signature, Timestamp::now().as_second())
            .map_err(|error| refusal(subject, error))?;
        Ok(Verification {
            signer: Some(signer),
            covers_tarball: true,
            ..self.outcome(VerificationResult::Verified)
        })
    }

    fn detached(
        &self,
        tarball: &Obtained,
        url: &str,
        places: &[String],
        resolution: &mut Resolution,
    ) -> Result<Verification, Error> {
        let is_auto = self.mode == SignatureMode::Auto;
        let Some(signature) = self.published(places)? else {
            let required = || {
                refusal(
                    url,
                    "the mode is required_detached, and no signature is published beside it",
                )
            };
            return is_auto
                .then(|| self.outcome(VerificationResult::Missing))
                .ok_or_else(required);
        };
        let verification = if is_auto && self.keyring.is_none() {
            resolution.warnings.push(format!(
                "the signature of {url} is not checked: {NO_KEYRING}"
            ));
            self.outcome(VerificationResult::Unchecked)
        } else {
            self.signed(url, &tarball.file, &signature)?
        };
        Ok(Verification {
            detached_signature: Some(String::from_utf8_lossy(&signature).into_owned()),
            ..verification
        })
    }

    /// The first signature that is there, with armor.
    fn published(&self, places: &[String]) -> Result<Option<Vec<u8>>, Error> {
        for source in places.iter().map(Source::url) {
            let bytes = match self
                .client
                .read(&source, &Expected::default().document(LARGEST_SIGNATURE))
            {
                Err(error) if error.means_absent() => continue,
                outcome => outcome?,
            };
            match openpgp_signing::armored_signature(&bytes) {
                Ok(armored) => return Ok(Some(armored)),
                Err(_) if source.to_string().ends_with(".sig") => {}
                Err(error) => return Err(refusal(&source.to_string(), error)),
            }
        }
        Ok(None)
    }

    fn in_git(
        &self,
        from: &Provider,
        resolution: &mut Resolution,
        repository: &mut Repository<'_>,
    ) -> Result<Verification, Error> {
        let commit = repository.commit(resolution)?;
        let untagged = || {
            refusal(
                &resolution.version,
                format_args!(
                    "the mode is {}, and {} has no tag for it",
                    self.mode, resolution.url
                ),
            )
        };
        let commit = commit.ok_or_else(untagged)?;
        let (subject, signed) = if self.mode == SignatureMode::GitTag {
            let tag = resolution.tag().ok_or_else(untagged)?;
            (format!("the tag {tag}"), commit.signed_tag(tag)?)
        } else {
            (
                format!(
                    "the commit {}",
                    resolution.commit.as_deref().unwrap_or_default()
                ),
                commit.signed()?,
            )
        };
        let Signed { content, signature } =
            signed.ok_or_else(|| refusal(&subject, "it is not signed"))?;
        let covers_tarball = matches!(from, Provider::Git { .. });
        let verification = self.signed(&subject, Cursor::new(content), &signature)?;
        if !covers_tarball {
            resolution.warnings.push(format!(
                "{subject} is verified, but only git_archive makes the tarball from it"
            ));
        }
        Ok(Verification {
            covers_tarball,
            ..verification
        })
    }
}
