//! Reads a policy file.
//!
//! A file is laid over the built-in policy, key by key. The reader collects problems instead of
//! stopping at the first, so a function here that returns `None` has already reported why.

use std::collections::BTreeSet;

use config_input::{Checked, Field, Input, Mapping, Problems, Reader};
use repo_spec::{Repositories, Repository};

use super::{
    Platform, Policy,
    vendor_rules::{read_versions, read_waiver},
};
use crate::{Kind, ReleaseName, parts::is_distro, priority::Tier};

const BUILT_IN: &str = include_str!("../../data/policy.yaml");

const KEYS: &[&str] = &[
    "version",
    "vendor",
    "organization",
    "maintainer",
    "maintainers",
    "versions",
    "waivers",
    "sign_rpms",
    "trademarks",
    "required_tests",
    "mirror",
    "releases",
];
const RELEASE_KEYS: &[&str] = &["name", "deb", "rpm"];
const PLATFORM_KEYS: &[&str] = &[
    "distro",
    "folder",
    "arches",
    "components",
    "base",
    "base_proposed",
];

impl Default for Policy {
    fn default() -> Self {
        let input = Input::from_bytes("the built-in policy", BUILT_IN);
        Self::bare("")
            .overlaid_with(&input)
            .expect("a test reads the built-in policy")
            .value
    }
}

impl Policy {
    /// Reads a policy from YAML or JSON. A key that is left out keeps its default.
    ///
    /// # Errors
    ///
    /// Returns every problem in the file, each with its line.
    pub fn read(input: &Input) -> Result<Checked<Self>, Problems> {
        Self::default().overlaid_with(input)
    }

    fn overlaid_with(self, input: &Input) -> Result<Checked<Self>, Problems> {
        Reader::read(input, None, |reader, top| self.overlay(reader, top))
    }

    pub(super) fn overlay(mut self, reader: &mut Reader<'_>, top: &Field) -> Option<Self> {
        let top = reader.mapping(top, KEYS)?;
        self.read_texts(reader, &top);
        self.read_vendor_rules(reader, &top);
        self.read_lists(reader, &top);
        self.check_names_for_trademarks(reader, &top.field);
        Some(self)
    }

    fn read_texts(&mut self, reader: &mut Reader<'_>, top: &Mapping) {
        // The mirror's URL may hold a password, so a bad one is not quoted.
        if let Some(field) = top.get("mirror")
            && let Some(text) = reader.literal(&field)
        {
            if !is_line(text.trim()) {
                reader.report::<()>(&field, "expected a URL or a folder, on one line");
            }
            self.mirror = Some(text.trim().to_owned());
        }

        let mut read = |key: &str, expected: &str, is_valid: fn(&str) -> bool| {
            read_text(reader, &top.get(key)?, expected, is_valid)
        };
        read("version", "1, the only version of this format", |text| {
            text == "1"
        });
        if let Some(vendor) = read("vendor", "lower-case letters", is_keyword) {
            // Another vendor must never sign its packages in the name of this one.
            if vendor != self.vendor {
                self.organization.clone_from(&vendor);
                self.maintainer.clear();
                self.maintainers.clear();
            }
            self.vendor = vendor;
        }
        if let Some(organization) = read("organization", "one line of text", is_line) {
            self.organization = organization;
        }
        if let Some(maintainer) = read("maintainer", "Name <address>", is_name_and_address) {
            self.maintainer = maintainer;
        }
    }

    fn read_vendor_rules(&mut self, reader: &mut Reader<'_>, top: &Mapping) {
        if let Some(field) = top.get("maintainers") {
            let read_one = |reader: &mut Reader<'_>, field: &Field| {
                read_text(reader, field, "Name <address>", is_name_and_address)
            };
            self.maintainers = reader.one_or_more(&field, read_one).unwrap_or_default();
            if top.get("maintainer").is_none() && !self.maintainers.is_empty() {
                self.maintainer = self.maintainers.remove(0);
            }
        }
        if let Some(field) = top.get("versions") {
            self.versions = read_versions(reader, &field).unwrap_or_default();
            // Most vendors keep `+deb12u1` in their versions, so theirs start without trademarks.
            self.trademarks.clear();
        }
        if let Some(field) = top.get("waivers") {
            self.waivers = reader.list(&field, read_waiver).unwrap_or_default();
        }
        if let Some(field) = top.get("sign_rpms") {
            self.sign_rpms = reader.boolean(&field).unwrap_or(false);
        }
    }

    fn read_lists(&mut self, reader: &mut Reader<'_>, top: &Mapping) {
        if let Some(field) = top.get("trademarks")
            && let Some(trademarks) = reader.one_or_more(&field, read_trademark)
        {
            self.trademarks = trademarks;
        }
        if let Some(tests) = read_names(reader, top, "required_tests") {
            self.required_tests = tests;
        }
        if let Some(field) = top.get("releases")
            && let Some(releases) = read_releases(reader, &field)
        {
            self.release_order.clear();
            if releases.iter().any(|(name, _)| name.is_codename()) {
                self.release_order = releases.iter().map(|(name, _)| name.clone()).collect();
            }
            self.releases = releases.into_iter().collect();
        }
    }

    /// With a trademark in one of these names, every version would break the policy.
    fn check_names_for_trademarks(&self, reader: &mut Reader<'_>, top: &Field) {
        let distros = self.platforms().map(|platform| &platform.distro);
        let templates = self.versions.deb.iter().chain(&self.versions.rpm);
        for name in [&self.vendor].into_iter().chain(distros).chain(templates) {
            if let Some(trademark) = self.find_trademark(name) {
                let word = trademark.word;
                reader.report::<()>(
                    top,
                    format_args!("{name:?} goes into versions, and has the trademark {word:?}"),
                );
            }
        }
    }
}

fn read_releases(
    reader: &mut Reader<'_>,
    list: &Field,
) -> Option<Vec<(ReleaseName, Vec<Platform>)>> {
    let mut seen = BTreeSet::new();
    reader.list(list, |reader, field| {
        let (name, platforms) = read_release(reader, field)?;
        if !seen.insert(name.clone()) {
            reader.report::<()>(field, "this release is listed twice");
        }
        Some((name, platforms))
    })
}

fn read_release(reader: &mut Reader<'_>, field: &Field) -> Option<(ReleaseName, Vec<Platform>)> {
    let release = reader.mapping(field, RELEASE_KEYS)?;
    let name = reader.required(&release, "name").and_then(|name| {
        reader.parsed(&name, "a release such as 6.1, 24.04 or bookworm", |text| {
            text.parse().ok()
        })
    });
    if release.get("deb").is_none() && release.get("rpm").is_none() {
        return reader.report(field, "a release needs the key deb, rpm or both");
    }

    let mut platforms = Vec::new();
    for kind in [Kind::Deb, Kind::Rpm] {
        if let Some(field) = release.get(&kind.to_string()) {
            platforms.extend(read_platform(reader, &field, kind));
        }
    }
    Some((name?, platforms))
}

pub(super) fn read_platform(
    reader: &mut Reader<'_>,
    field: &Field,
    kind: Kind,
) -> Option<Platform> {
    let platform = reader.mapping(field, PLATFORM_KEYS)?;

    // A deb folder also names an archive in the store, and so cannot have a slash.
    let is_folder = match kind {
        Kind::Deb => is_name,
        Kind::Rpm => is_path_of_names,
    };
    let mut read_required = |key: &str, expected: &str, is_valid: fn(&str) -> bool| {
        let field = reader.required(&platform, key)?;
        read_text(reader, &field, expected, is_valid)
    };
    let distro = read_required("distro", "a base release such as u14.04 or el7", is_distro);
    let folder = read_required("folder", "a folder such as ubuntu", is_folder);

    let mut read_names_or = |key: &str, default: &[&str]| match read_names(reader, &platform, key) {
        Some(names) if !names.is_empty() => names,
        _ => default.iter().map(ToString::to_string).collect(),
    };
    let arches = match kind {
        Kind::Deb => read_names_or("arches", &["amd64"]),
        Kind::Rpm => read_names_or("arches", &["x86_64"]),
    };
    let components = read_names_or("components", &["main", "restricted"]);

    let base = read_base(reader, &platform, "base", kind).unwrap_or_default();
    let base_proposed = read_base(reader, &platform, "base_proposed", kind).unwrap_or_default();

    // The required keys are unwrapped last, so that the problems of the others are reported too.
    Some(Platform {
        kind,
        distro: distro?,
        folder: folder?,
        arches,
        components,
        base,
        base_proposed,
    })
}

fn read_base(
    reader: &mut Reader<'_>,
    platform: &Mapping,
    key: &str,
    kind: Kind,
) -> Option<Vec<Repository>> {
    let field = platform.get(key)?;
    let repositories = Repositories::read_list(reader, &field)?;

    for repository in repositories.iter() {
        let problem = if repository.kind != kind {
            format!("found the type {}, expected {kind}", repository.kind)
        } else if !Tier::Vendor.outranks(kind, repository.priority) {
            // The vendor's versions sort below the base's, so only their priority installs them.
            let vendor = Tier::Vendor.priority(kind);
            format!("its priority must be weaker than the vendor's {vendor}")
        } else {
            continue;
        };
        reader.report::<()>(&field, format_args!("{}: {problem}", repository.name));
    }
    Some(repositories.to_vec())
}

fn read_text(
    reader: &mut Reader<'_>,
    field: &Field,
    expected: &str,
    is_valid: fn(&str) -> bool,
) -> Option<String> {
    reader.parsed(field, expected, |text| {
        let text = text.trim();
        is_valid(text).then(|| text.to_owned())
    })
}

fn read_trademark(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let trademark = read_text(reader, field, "letters only", is_word)?;
    Some(trademark.to_lowercase())
}

fn read_names(reader: &mut Reader<'_>, mapping: &Mapping, key: &str) -> Option<Vec<String>> {
    reader.one_or_more(&mapping.get(key)?, |reader, field| {
        read_text(
            reader,
            field,
            "a name of letters, digits and . _ -",
            is_name,
        )
    })
}

fn is_line(text: &str) -> bool {
    !text.is_empty() && !text.contains(char::is_control)
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic())
}

/// A digit in the vendor's keyword would run into the number that follows it in a version.
fn is_keyword(text: &str) -> bool {
    is_word(text) && text == text.to_lowercase()
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

fn is_path_of_names(text: &str) -> bool {
    text.split('/').all(is_name)
}

fn is_name_and_address(text: &str) -> bool {
    let Some((name, address)) = text
        .strip_suffix('>')
        .and_then(|rest| rest.split_once(" <"))
    else {
        return false;
    };
    let has_brackets = |part: &str| part.contains(['<', '>']);
    is_line(text) && address.contains('@') && !has_brackets(name) && !has_brackets(address)
}
