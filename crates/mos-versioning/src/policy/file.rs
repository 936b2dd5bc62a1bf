use std::collections::BTreeMap;

use config_input::{Checked, Field, Input, Mapping, Problems, Reader};
use repo_spec::{Repositories, Repository};

use super::{Platform, Policy};
use crate::{Kind, ReleaseName, repositories::VENDOR, version::is_distro};

const BUILT_IN: &str = include_str!("../../data/policy.yaml");
const KEYS: &[&str] = &[
    "version",
    "vendor",
    "organization",
    "maintainer",
    "trademarks",
    "required_tests",
    "mirror",
    "releases",
];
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
        let (vendor, organization, maintainer, trademarks, required_tests, mirror, releases) =
            Default::default();
        let empty = Self {
            vendor,
            organization,
            maintainer,
            trademarks,
            required_tests,
            mirror,
            releases,
        };
        empty
            .with(&Input::from_bytes("the built-in policy", BUILT_IN))
            .expect("a test reads the built-in policy")
            .value
    }
}

fn text_that(
    reader: &mut Reader<'_>,
    field: &Field,
    expected: &str,
    fits: impl Fn(&str) -> bool,
) -> Option<String> {
    reader.parsed(field, expected, |text| {
        fits(text.trim()).then(|| text.trim().to_owned())
    })
}

fn is_line(text: &str) -> bool {
    !text.is_empty() && !text.contains(char::is_control)
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

fn is_address(text: &str) -> bool {
    let parts = text
        .strip_suffix('>')
        .and_then(|rest| rest.split_once(" <"));
    is_line(text)
        && parts.is_some_and(|(name, address)| {
            address.contains('@') && !format!("{name}{address}").contains(['<', '>'])
        })
}

fn names(reader: &mut Reader<'_>, field: &Field) -> Option<Vec<String>> {
    reader.one_or_more(field, |reader, field| {
        text_that(
            reader,
            field,
            "a name of letters, digits and . _ -",
            is_name,
        )
    })
}

impl Policy {
    /// Reads YAML or JSON, and reports every problem. A key that is left out keeps its default.
    pub fn read(input: &Input) -> Result<Checked<Self>, Problems> {
        Self::default().with(input)
    }

    fn with(self, input: &Input) -> Result<Checked<Self>, Problems> {
        Reader::read(input, None, |reader, top| {
            let top = reader.mapping(top, KEYS)?;
            let is_word = |text: &str| {
                !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic())
            };
            let mut text = |key: &str, expected: &str, fits: &dyn Fn(&str) -> bool| {
                text_that(reader, &top.get(key)?, expected, fits)
            };
            text("version", "1, the only version of this format", &|text| {
                text == "1"
            });
            let policy = Self {
                vendor: text("vendor", "lower-case letters", &|text| {
                    is_word(text) && text == text.to_lowercase()
                })
                .unwrap_or(self.vendor),
                organization: text("organization", "one line of text", &is_line)
                    .unwrap_or(self.organization),
                maintainer: text("maintainer", "Name <address>", &is_address)
                    .unwrap_or(self.maintainer),
                mirror: text("mirror", "a URL or a folder", &is_line),
                trademarks: top
                    .get("trademarks")
                    .and_then(|list| {
                        reader.one_or_more(&list, |reader, mark| {
                            Some(text_that(reader, mark, "letters only", is_word)?.to_lowercase())
                        })
                    })
                    .unwrap_or(self.trademarks),
                required_tests: top
                    .get("required_tests")
                    .and_then(|list| names(reader, &list))
                    .unwrap_or(self.required_tests),
                releases: top
                    .get("releases")
                    .and_then(|list| releases(reader, &list))
                    .unwrap_or(self.releases),
            };
            let ours = [&policy.vendor]
                .into_iter()
                .chain(policy.platforms().map(|platform| &platform.distro));
            for (word, (_, mark)) in
                ours.filter_map(|word| Some((word, policy.find_trademark(word)?)))
            {
                reader.report::<()>(
                    &top.field,
                    format_args!("{word:?} goes into versions, and has the trademark {mark:?}"),
                );
            }
            Some(policy)
        })
    }
}

fn releases(reader: &mut Reader<'_>, list: &Field) -> Option<BTreeMap<ReleaseName, Vec<Platform>>> {
    let mut releases = BTreeMap::new();
    reader.list(list, |reader, field| {
        let entry = reader.mapping(field, &["name", "deb", "rpm"])?;
        let name = reader.required(&entry, "name").and_then(|name| {
            reader.parsed(&name, "a release such as 6.1", |text| text.parse().ok())
        });
        let stated: Vec<_> = [Kind::Deb, Kind::Rpm]
            .into_iter()
            .filter_map(|kind| Some((kind, entry.get(&kind.to_string())?)))
            .collect();
        if stated.is_empty() {
            return reader.report(field, "a release needs the key deb, rpm or both");
        }
        let platforms = stated
            .iter()
            .filter_map(|(kind, field)| platform(reader, field, *kind))
            .collect();
        releases
            .insert(name?, platforms)
            .and_then(|_| reader.report::<()>(field, "this release is listed twice"))
    })?;
    Some(releases)
}

fn platform(reader: &mut Reader<'_>, field: &Field, kind: Kind) -> Option<Platform> {
    let entry = reader.mapping(field, PLATFORM_KEYS)?;
    let distro = reader.required(&entry, "distro").and_then(|own| {
        text_that(
            reader,
            &own,
            "a base release such as u14.04 or el7",
            is_distro,
        )
    });
    let is_folder = |text: &str| {
        if kind == Kind::Deb {
            is_name(text)
        } else {
            text.split('/').all(is_name)
        }
    };
    let folder = reader
        .required(&entry, "folder")
        .and_then(|own| text_that(reader, &own, "a folder such as ubuntu", is_folder));
    let mut list = |key: &str, default: &[&str]| {
        let stated = entry
            .get(key)
            .and_then(|own| names(reader, &own))
            .filter(|names| !names.is_empty());
        stated.unwrap_or_else(|| default.iter().map(|name| (*name).to_owned()).collect())
    };
    let arches = list(
        "arches",
        if kind == Kind::Deb {
            &["amd64"]
        } else {
            &["x86_64"]
        },
    );
    let components = list("components", &["main", "restricted"]);
    let [base, base_proposed] =
        ["base", "base_proposed"].map(|key| base(reader, &entry, key, kind).unwrap_or_default());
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

fn base(
    reader: &mut Reader<'_>,
    entry: &Mapping,
    key: &str,
    kind: Kind,
) -> Option<Vec<Repository>> {
    let field = entry.get(key)?;
    let (repositories, vendor) = (
        Repositories::read_list(reader, &field)?,
        VENDOR[kind as usize],
    );
    for repository in repositories.iter() {
        let is_weaker = if kind == Kind::Deb {
            repository.priority < vendor
        } else {
            repository.priority > vendor
        };
        if repository.kind != kind {
            reader.report::<()>(
                &field,
                format_args!(
                    "{}: found the type {}, expected {kind}",
                    repository.name, repository.kind
                ),
            );
        } else if !is_weaker {
            reader.report::<()>(
                &field,
                format_args!(
                    "{}: its priority must be weaker than the vendor's {vendor}",
                    repository.name
                ),
            );
        }
    }
    Some(repositories.to_vec())
}
