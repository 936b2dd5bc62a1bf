//! Describes a lock as a software bill of materials in CycloneDX 1.5.
//!
//! Scanners find a package's advisories by its package URL. They take the distribution from its
//! namespace and from `distro`, and the source package from `upstream`.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::{Lock, LockedPackage, LockedRepository};
use crate::kind::Kind;

const ESCAPED_IN_PACKAGE_URLS: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~')
    .remove(b':');

/// A CycloneDX document. It has neither a time nor a serial number, so one lock gives one text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Sbom {
    /// Always `CycloneDX`.
    bom_format: String,
    /// The version of CycloneDX.
    spec_version: String,
    /// The revision of this document, which is 1.
    version: u32,
    /// The packages, sorted by their package URLs.
    components: Vec<Component>,
}

/// One package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Component {
    /// Always `library`, as is usual for the packages of a distribution.
    #[serde(rename = "type")]
    kind: String,
    /// The package URL again, as an ID within the document.
    #[serde(rename = "bom-ref")]
    reference: String,
    /// The name of the package.
    name: String,
    /// The whole version.
    version: String,
    /// The package URL.
    purl: String,
    /// Who has built it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    publisher: Option<String>,
    /// The checksum of its file.
    hashes: Vec<Hash>,
    /// Its licence.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    licenses: Vec<LicenseChoice>,
    /// Where its file is fetched from, unless that is a folder.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    external_references: Vec<Reference>,
}

/// A checksum.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
struct Hash {
    /// Always `SHA-256`.
    alg: String,
    /// The digits.
    content: String,
}

/// One of the ways to state a licence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
struct LicenseChoice {
    /// The licence.
    license: License,
}

/// A licence by name, since not every distribution writes SPDX.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
struct License {
    /// The licence as the package states it.
    name: String,
}

/// A link.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
struct Reference {
    /// Always `distribution`.
    #[serde(rename = "type")]
    kind: String,
    /// The URL.
    url: String,
}

impl Sbom {
    /// Describes each package of `lock`. One that two repositories have is described once.
    pub fn of(lock: &Lock) -> Self {
        let mut components = BTreeMap::new();
        for (locked, package) in lock.packages() {
            let purl = package_url(locked, package);
            let known = components.entry(purl.clone());
            known.or_insert_with(|| Component::new(package, purl));
        }

        Self {
            bom_format: "CycloneDX".to_owned(),
            spec_version: "1.5".to_owned(),
            version: 1,
            components: components.into_values().collect(),
        }
    }
}

impl Component {
    fn new(package: &LockedPackage, purl: String) -> Self {
        let hash = Hash {
            alg: "SHA-256".to_owned(),
            content: package.file.sha256.clone(),
        };
        let license = package.license.clone().map(|name| LicenseChoice {
            license: License { name },
        });
        let mut external_references = Vec::new();
        if artifact_types::url_scheme(&package.file.url).is_some() {
            external_references.push(Reference {
                kind: "distribution".to_owned(),
                url: package.file.url.clone(),
            });
        }

        Self {
            kind: "library".to_owned(),
            reference: purl.clone(),
            name: package.name.clone(),
            version: package.version.clone(),
            purl,
            publisher: package.vendor.clone(),
            hashes: vec![hash],
            licenses: license.into_iter().collect(),
            external_references,
        }
    }
}

fn package_url(locked: &LockedRepository, package: &LockedPackage) -> String {
    let kind = locked.repository.kind;
    let mut version = package.version.as_str();
    let mut qualifiers = BTreeMap::from([("arch", package.arch.clone())]);

    match kind {
        Kind::Deb => {
            if let Some(codename) = locked.release.get("Codename") {
                // `bookworm-security` has packages for `bookworm`.
                let distro = codename.split('-').next().unwrap_or(codename);
                qualifiers.insert("distro", distro.to_owned());
            }
            if package.source != format!("{} {version}", package.name) {
                qualifiers.insert("upstream", package.source.replace(' ', "@"));
            }
        }
        Kind::Rpm => {
            if let Some((epoch, rest)) = version.split_once(':') {
                qualifiers.insert("epoch", epoch.to_owned());
                version = rest;
            }
            qualifiers.insert("upstream", package.source.clone());
        }
    }

    qualifiers.retain(|_, value| !value.is_empty());
    let qualifiers: Vec<String> = qualifiers
        .iter()
        .map(|(key, value)| format!("{key}={}", escape(value)))
        .collect();
    format!(
        "pkg:{kind}/{}/{}@{}?{}",
        escape(&namespace(locked, package)),
        escape(&package.name),
        escape(version),
        qualifiers.join("&")
    )
}

/// The vendor as one word, such as `debian` or `centos`, or else the name of the repository.
fn namespace(locked: &LockedRepository, package: &LockedPackage) -> String {
    let vendor = locked.release.get("Origin").or(package.vendor.as_ref());
    let vendor = vendor
        .map_or("", String::as_str)
        .replace("Red Hat", "redhat");

    let first_word = vendor.split([' ', ',']).find(|word| !word.is_empty());
    first_word.unwrap_or(&locked.repository.name).to_lowercase()
}

fn escape(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED_IN_PACKAGE_URLS).to_string()
}
