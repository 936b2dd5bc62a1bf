//! Turns the sources of apt into repositories.
//!
//! apt's sources have no names. A repository is named after its host, path and suite, and is
//! mirrored to `HOST/PATH`, as apt-mirror does, where the suites of one archive share their pool.

use std::collections::BTreeMap;

use serde_json::json;
use url::Url;

use super::findings::{Findings, Place};
use crate::{kind::Kind, repository::Repository};

/// The arch that keeps a repository from being used for any binary package.
const ONLY_SOURCES: &str = "source";

/// One type, URI and suite.
pub(super) struct AptEntry<'a> {
    pub(super) place: Place<'a>,
    /// `deb` or `deb-src`.
    pub(super) kind: String,
    pub(super) uri: String,
    pub(super) suite: String,
    pub(super) components: Vec<String>,
    pub(super) options: AptOptions,
}

/// The options of a source, by the names that `.sources` files give them, in lower case.
#[derive(Clone, Default)]
pub(super) struct AptOptions(BTreeMap<String, String>);

impl AptOptions {
    pub(super) fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.to_lowercase(), value.to_owned());
    }

    pub(super) fn list(&self, name: &str) -> Vec<String> {
        let value = self.0.get(name).map_or("", String::as_str);
        let items = value.split(|letter: char| letter == ',' || letter.is_whitespace());
        items
            .filter(|item| !item.is_empty())
            .map(str::to_owned)
            .collect()
    }

    pub(super) fn flag(&self, name: &str) -> Option<bool> {
        match self.0.get(name)?.to_lowercase().as_str() {
            "yes" | "true" | "with" | "on" | "enable" | "1" => Some(true),
            "no" | "false" | "without" | "off" | "disable" | "0" => Some(false),
            _ => None,
        }
    }

    /// The key that stands in `Signed-By` itself, where a line of one dot is an empty one.
    fn embedded_key(&self) -> Option<String> {
        let value = self.0.get("signed-by")?;
        if !value.contains("-----BEGIN") {
            return None;
        }

        let lines = value.lines().map(|line| match line.trim() {
            "." => "\n".to_owned(),
            other => format!("{other}\n"),
        });
        Some(lines.collect())
    }
}

/// Entries for one suite of one archive, such as a `deb` and a `deb-src` line, become one
/// repository.
pub(super) fn repositories(
    entries: &[AptEntry<'_>],
    job_arches: &[String],
    findings: &mut Findings,
) -> Vec<Repository> {
    let mut repositories: Vec<Repository> = Vec::new();
    for entry in entries {
        let Some(mut new) = entry.to_repository(job_arches, findings) else {
            continue;
        };

        let is_same_suite = |known: &&mut Repository| {
            known.uri == new.uri && known.release_folder() == new.release_folder()
        };
        if let Some(known) = repositories.iter_mut().find(is_same_suite) {
            merge(known, new);
            continue;
        }

        // Two ports of one host, say, give the same name.
        let name = new.name.clone();
        let mut number = 1;
        while repositories.iter().any(|known| known.name == new.name) {
            number += 1;
            new.name = format!("{name}-{number}");
        }
        repositories.push(new);
    }
    repositories
}

/// Joins two entries for one suite. The first that names keys decides on them.
fn merge(known: &mut Repository, new: Repository) {
    if !known.must_be_signed() {
        known.signed_by = new.signed_by;
        known.more_keyrings = new.more_keyrings;
        known.signed_by_key = new.signed_by_key;
    }
    known.sources |= new.sources;
    known.check_valid_until &= new.check_valid_until;
    add_missing(&mut known.sections, new.sections);

    // An empty list stands for all arches.
    if known.arches.is_empty() || new.arches.is_empty() {
        known.arches.clear();
    } else {
        add_missing(&mut known.arches, new.arches);
    }
    if known.arches.len() > 1 {
        known.arches.retain(|arch| arch != ONLY_SOURCES);
    }
}

fn add_missing(list: &mut Vec<String>, items: Vec<String>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

/// A URI as our own format states it.
struct Location {
    /// `uri` or `mirrorlist`.
    key: &'static str,
    uri: String,
}

impl AptEntry<'_> {
    fn to_repository(&self, job_arches: &[String], findings: &mut Findings) -> Option<Repository> {
        if let Err(message) = self.check_shape() {
            findings.error(self.place, message);
            return None;
        }
        if self.uri.starts_with("cdrom:") {
            findings.warn(self.place, "a cdrom: source is left out");
            return None;
        }

        // The entry is written in our own format, so that it gets the checks of a YAML file.
        let Location { key, uri } = self.location();
        let folder = folder_for(&uri);
        let suite = self.suite.trim_start_matches("./").trim_matches('/');
        let mut entry = json!({
            "name": name_for(&folder, suite),
            "type": Kind::Deb,
            key: uri,
            "section": self.components,
            "path": folder,
            "arches": self.arches(job_arches),
            "sources": self.kind == "deb-src",
            "check_valid_until": self.options.flag("check-valid-until"),
        });
        if !suite.is_empty() {
            entry["suite"] = suite.into();
        }

        // With `trusted=yes`, apt goes on whatever the signature is.
        if self.options.flag("trusted") != Some(true) {
            match self.options.embedded_key() {
                Some(key) => entry["signed_by_key"] = key.into(),
                None => entry["signed_by"] = self.keyrings(findings).into(),
            }
        }
        findings.check(self.place, &entry, None)
    }

    fn check_shape(&self) -> Result<(), &'static str> {
        if !matches!(self.kind.as_str(), "deb" | "deb-src") {
            return Err("expected the type deb or deb-src");
        }
        match (self.suite.ends_with('/'), self.components.is_empty()) {
            (true, false) => Err("a suite that ends with / is flat, and takes no components"),
            (false, true) => Err("expected components such as main, or a suite that ends with /"),
            _ => Ok(()),
        }
    }

    /// Translates apt's own schemes: `mirror+…` and `mirror` name a list, and `copy` a folder.
    fn location(&self) -> Location {
        let uri = match self.uri.strip_suffix('/') {
            Some(start) if !start.ends_with([':', '/']) => start,
            _ => &self.uri,
        };

        if let Some(list) = uri.strip_prefix("mirror+") {
            return Location {
                key: "mirrorlist",
                uri: list.to_owned(),
            };
        }
        match uri.split_once(':') {
            Some(("mirror", rest)) => Location {
                key: "mirrorlist",
                uri: format!("http:{rest}"),
            },
            Some(("copy", rest)) => Location {
                key: "uri",
                uri: format!("file:{rest}"),
            },
            _ => Location {
                key: "uri",
                uri: uri.to_owned(),
            },
        }
    }

    /// Applies `arch=`, `arch+=` and `arch-=`. An empty list stands for all arches of the job.
    fn arches(&self, job_arches: &[String]) -> Vec<String> {
        if self.kind == "deb-src" {
            return vec![ONLY_SOURCES.to_owned()];
        }

        let mut arches = self.options.list("architectures");
        let added = self.options.list("architectures-add");
        let removed = self.options.list("architectures-remove");
        if added.is_empty() && removed.is_empty() {
            return arches;
        }

        if arches.is_empty() {
            let names = job_arches.iter().map(|arch| Kind::Deb.arch_name(arch));
            arches.extend(names.map(str::to_owned));
        }
        add_missing(&mut arches, added);
        arches.retain(|arch| !removed.contains(arch));
        if arches.is_empty() {
            arches.push(ONLY_SOURCES.to_owned());
        }
        arches
    }

    /// The keyrings of `Signed-By`, or else those that apt trusts for every source.
    fn keyrings(&self, findings: &mut Findings) -> Vec<String> {
        let mut keyrings = Vec::new();
        for item in self.options.list("signed-by") {
            if is_fingerprint(&item) {
                findings.warn(
                    self.place,
                    "a fingerprint in Signed-By is ignored, so every key of the keyrings counts",
                );
            } else {
                keyrings.push(item);
            }
        }

        if !keyrings.is_empty() {
            return keyrings;
        }

        for path in self.place.file.trusted_keyrings() {
            match path.to_str() {
                Some(text) => keyrings.push(text.to_owned()),
                // Leaving it out could turn the check of signatures off.
                None => findings.error(
                    self.place,
                    format_args!(
                        "the path of the keyring {} is not UTF-8; rename it",
                        path.display()
                    ),
                ),
            }
        }
        keyrings
    }
}

/// A `!` after a fingerprint tells apt to leave the subkeys out.
fn is_fingerprint(text: &str) -> bool {
    let digits = text.trim_end_matches('!');
    digits.len() >= 40 && digits.chars().all(|letter| letter.is_ascii_hexdigit())
}

/// `HOST/PATH` of a URL, or the last name in the path of a folder.
fn folder_for(uri: &str) -> String {
    let mut names = Vec::new();
    if let Ok(url) = Url::parse(uri) {
        let segments = url.path().split('/').filter(|name| !name.is_empty());
        match url.host_str() {
            Some(host) => names.extend([host].into_iter().chain(segments).map(plain_name)),
            None => names.extend(segments.map(plain_name).next_back()),
        }
    }

    if names.is_empty() {
        return "local".to_owned();
    }
    names.join("/")
}

fn name_for(folder: &str, suite: &str) -> String {
    let name = plain_name(&format!("{folder}-{suite}"));
    match name.trim_matches(|letter: char| !letter.is_alphanumeric()) {
        "" => "local".to_owned(),
        trimmed => trimmed.to_owned(),
    }
}

fn plain_name(text: &str) -> String {
    text.replace(
        |letter: char| !letter.is_ascii_alphanumeric() && !"._+".contains(letter),
        "-",
    )
}
