//! Reads and verifies the `Release` of an apt suite.
//!
//! A suite is signed inline, in `InRelease`, or by `Release.gpg` beside a plain `Release`. Most
//! have all three files. As with apt, `InRelease` counts if it is there.

use apt_format::Release;
use artifact_types::RelativePath;
use jiff::fmt::rfc2822::DateTimeParser;
use openpgp_signing::Keyring;
use repo_spec::Repository;

use super::origin::{Origin, RootFile, now};
use crate::{
    Error,
    error::{NO_RELEASE, SIGNATURE_MISSING, Within},
};

/// The fields that pins and apt's own checks go by. The others describe upstream's indexes or keys.
const IDENTITY_FIELDS: [&str; 8] = [
    "Origin",
    "Label",
    "Suite",
    "Codename",
    "Version",
    "Date",
    "NotAutomatic",
    "ButAutomaticUpgrades",
];

pub(crate) struct SuiteRoot {
    /// The folder of `Release`, from the root of the repository.
    pub(crate) folder: RelativePath,
    pub(crate) release: Release,
    /// `Release`, `Release.gpg` and `InRelease`, as far as they are there and agree.
    pub(crate) files: Vec<RootFile>,
}

/// The root files that a server has.
struct Served {
    inline: Option<RootFile>,
    plain: Option<RootFile>,
    signature: Option<RootFile>,
}

impl SuiteRoot {
    pub(crate) fn read(
        repository: &Repository,
        origin: &Origin,
        keyring: Option<&Keyring>,
    ) -> Result<Self, Error> {
        let folder = RelativePath::root()
            .resolve(&repository.release_folder())
            .within(&repository.name)?;
        let served = Served {
            inline: origin.read_if_there(&folder, "InRelease")?,
            plain: origin.read_if_there(&folder, "Release")?,
            signature: origin.read_if_there(&folder, "Release.gpg")?,
        };
        let name = origin.name_of(&folder);

        let text = match keyring {
            Some(keyring) => served.verified_text(keyring, origin, &name)?,
            None => match served.unverified_text() {
                Some(text) => text,
                // A flat repository may have no `Release` at all.
                None if repository.sections.is_empty() => String::new(),
                None => return Err(Error::invalid(name, NO_RELEASE)),
            },
        };

        let release = if text.is_empty() {
            Release::default()
        } else {
            Release::parse(&text).within(name)?
        };
        Ok(Self {
            folder,
            release,
            files: served.agreeing_with(&text),
        })
    }

    pub(crate) fn has_release(&self) -> bool {
        !self.files.is_empty()
    }

    /// The fields of `Release` that a subset keeps.
    pub(crate) fn identity(&self) -> impl Iterator<Item = (String, String)> {
        let fields = self.release.fields.iter().cloned();
        fields.filter(|(name, _)| IDENTITY_FIELDS.contains(&name.as_str()))
    }

    /// Whether indexes are also served under their checksums, where they cannot change.
    pub(crate) fn is_by_hash(&self) -> bool {
        let value = self.release.get("Acquire-By-Hash");
        value.is_some_and(|value| value.eq_ignore_ascii_case("yes"))
    }

    /// Says that `Release` does not list the index at `path`, and what it has.
    pub(super) fn lacks(&self, path: &str, repository: &Repository) -> Error {
        let components = self.release.get("Components").unwrap_or("?");
        let arches = self.release.get("Architectures").unwrap_or("?");
        Error::invalid(
            &repository.name,
            format_args!("its Release lists no {path}; it has {components} for {arches}"),
        )
    }

    /// Whether a field such as `Components` has `word`. Debian's security suites write
    /// `updates/main` for `main`.
    pub(super) fn declares(&self, field: &str, word: &str) -> bool {
        let mut words = self
            .release
            .get(field)
            .unwrap_or_default()
            .split_whitespace();
        words.any(|declared| declared == word || declared.ends_with(&format!("/{word}")))
    }

    /// An old `Release` still has a good signature, so this keeps a server from holding updates
    /// back.
    pub(super) fn check_not_expired(
        &self,
        repository: &Repository,
        origin: &Origin,
    ) -> Result<(), Error> {
        let Some(date) = self.release.get("Valid-Until") else {
            return Ok(());
        };
        if !repository.check_valid_until {
            return Ok(());
        }

        let end = DateTimeParser::new()
            .relaxed_weekday(true)
            .parse_timestamp(date)
            .within(format_args!("{}: Valid-Until", repository.name))?;
        if end.as_second() < now() {
            return Err(Error::invalid(
                origin.name_of(&self.folder),
                format_args!(
                    "its Release has expired: Valid-Until is {date}; `check_valid_until: false` \
                     accepts it"
                ),
            ));
        }
        Ok(())
    }
}

impl Served {
    fn verified_text(
        &self,
        keyring: &Keyring,
        origin: &Origin,
        suite_name: &str,
    ) -> Result<String, Error> {
        if let Some(inline) = &self.inline {
            let text = match std::str::from_utf8(&inline.bytes) {
                Ok(signed) => keyring.verify_cleartext(signed, now()),
                Err(_) => verify_latin_1(&inline.bytes, keyring),
            };
            return text.within(origin.name_of(&inline.path));
        }

        let Some((plain, signature)) = self.plain.as_ref().zip(self.signature.as_ref()) else {
            return Err(Error::invalid(
                suite_name,
                format_args!(
                    "{SIGNATURE_MISSING}, and there is neither InRelease nor Release with \
                     Release.gpg"
                ),
            ));
        };
        keyring
            .verify_detached(&plain.bytes, &signature.bytes, now())
            .within(origin.name_of(&signature.path))?;
        Ok(plain.text())
    }

    fn unverified_text(&self) -> Option<String> {
        let Some(inline) = &self.inline else {
            return self.plain.as_ref().map(RootFile::text);
        };

        // An `InRelease` without armor is read as it is.
        let text = inline.text();
        Some(openpgp_signing::unverified_text(&text).unwrap_or(text))
    }

    /// A `Release` of another moment than `InRelease` would make the mirror contradict itself, so
    /// it is left out with its signature. The order is that in which the files are put in place.
    fn agreeing_with(self, text: &str) -> Vec<RootFile> {
        let mut files = Vec::new();
        if let Some(plain) = self.plain
            && has_same_lines(&plain.text(), text)
        {
            files.push(plain);
            files.extend(self.signature);
        }
        files.extend(self.inline);
        files
    }
}

/// The signature is of the bytes, which decoding would change. So the file is taken apart with one
/// character for each byte, and its signature is checked as a detached one.
fn verify_latin_1(signed: &[u8], keyring: &Keyring) -> Result<String, openpgp_signing::Error> {
    let signed: String = signed.iter().copied().map(char::from).collect();
    let text = openpgp_signing::unverified_text(&signed)?;
    let bytes_of = |text: &str| -> Vec<u8> { text.chars().map(|letter| letter as u8).collect() };

    let signature_start = signed.find("\n-----").unwrap_or_default();
    let canonical = bytes_of(&text.replace('\n', "\r\n"));
    keyring.verify_detached(&canonical, &signed.as_bytes()[signature_start..], now())?;
    Ok(apt_format::decode_text(bytes_of(&text)))
}

/// Clearsigning drops the white space at the end of each line.
fn has_same_lines(left: &str, right: &str) -> bool {
    let left = left.trim_end().lines().map(str::trim_end);
    let right = right.trim_end().lines().map(str::trim_end);
    left.eq(right)
}
