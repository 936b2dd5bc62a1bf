use std::{fmt, ops::RangeInclusive, path::PathBuf};

use serde::{Deserialize, Serialize, Serializer};

use config_input::{Field, Mapping, Reader};

const KEYS: &[&str] = &[
    "name",
    "uri",
    "type",
    "suite",
    "section",
    "path",
    "priority",
    "signed_by",
];

/// The format of a repository's packages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Debian's, where a higher priority wins.
    Deb,
    /// RPM, where a lower priority wins.
    Rpm,
}

impl Kind {
    /// Reads `deb` or `rpm`.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Deb, Self::Rpm]
            .into_iter()
            .find(|kind| kind.to_string() == name)
    }
    pub(crate) fn priorities(self) -> RangeInclusive<u16> {
        if self == Self::Deb { 0..=32767 } else { 1..=99 }
    }

    /// The priority of a repository that states none, which is the weakest.
    pub fn default_priority(self) -> u16 {
        if self == Self::Deb { 0 } else { 99 }
    }
}

impl std::str::FromStr for Kind {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::from_name(name).ok_or("expected deb or rpm")
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(if *self == Self::Deb { "deb" } else { "rpm" })
    }
}

/// The root of a repository. It is shown and serialized without a login.
#[derive(Clone, PartialEq, Eq)]
pub enum Uri {
    /// An `http` or `https` URL.
    Web(String),
    /// A folder, from a path or a `file` URI.
    Folder(PathBuf),
}

impl Uri {
    fn parse(text: &str) -> Option<Self> {
        if text.is_empty() || text.contains(char::is_control) {
            return None;
        } else if !text.split('/').next()?.contains(':') {
            return Some(Self::Folder(text.into()));
        }
        let url = url::Url::parse(text).ok()?;
        let has_host = text
            .split_once("://")
            .is_some_and(|(_, rest)| !rest.starts_with('/'));
        match url.scheme() {
            "http" | "https" if has_host && !text.contains(' ') => Some(Self::Web(text.to_owned())),
            "file" => url.to_file_path().ok().map(Self::Folder),
            _ => None,
        }
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(formatter),
            Self::Web(text) => {
                let login = text
                    .split('/')
                    .nth(2)
                    .and_then(|host| host.rfind('@').map(|at| &host[..=at]));
                formatter.write_str(
                    &login.map_or_else(|| text.clone(), |login| text.replacen(login, "", 1)),
                )
            }
        }
    }
}

impl fmt::Debug for Uri {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl Serialize for Uri {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// One repository. It serializes to the form that it is read from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Repository {
    /// One word, which can be the name of a folder.
    pub name: String,
    /// Its root.
    pub uri: Uri,
    /// The format of its packages.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// The suite of a deb repository, or the folder of a flat one's indexes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suite: Option<String>,
    /// The components of a deb repository; none for a flat one.
    #[serde(rename = "section", skip_serializing_if = "Vec::is_empty")]
    pub sections: Vec<String>,
    /// Where it is mirrored to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<PathBuf>,
    /// Its priority, in the sense of its kind.
    pub priority: u16,
    /// The keyring that it must be signed by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed_by: Option<PathBuf>,
}

impl Repository {
    /// Among repositories of one kind, the one with the lowest rank wins.
    pub fn rank(&self) -> i32 {
        if self.kind == Kind::Deb {
            -i32::from(self.priority)
        } else {
            self.priority.into()
        }
    }

    /// The folder of a deb repository's `Release`, from its root.
    pub fn release_folder(&self) -> String {
        let suite = self.suite.as_deref().unwrap_or_default().trim_matches('/');
        if self.sections.is_empty() {
            suite.to_owned()
        } else {
            format!("dists/{suite}")
        }
    }

    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let entry = reader.mapping(field, KEYS)?;
        let is_name = |text: &str| {
            text.starts_with(char::is_alphanumeric)
                && text
                    .chars()
                    .all(|c| c.is_alphanumeric() || "._-+:~".contains(c))
        };
        let name = reader.required(&entry, "name").and_then(|name| {
            reader.parsed(
                &name,
                "a single word of letters, digits and . _ - + : ~",
                |text| is_name(text).then(|| text.to_owned()),
            )
        });
        let uri = reader.required(&entry, "uri").and_then(|uri| {
            // A URI may hold a password, so it is not quoted.
            Uri::parse(&reader.text(&uri)?).or_else(|| {
                reader.report(
                    &uri,
                    "this is no valid URI; expected http, https, file or a path",
                )
            })
        });
        let kind = reader
            .required(&entry, "type")
            .and_then(|kind| reader.parsed(&kind, "deb or rpm", Kind::from_name));
        let [path, signed_by] = ["path", "signed_by"].map(|key| {
            reader.parsed(&entry.get(key)?, "a path", |text| {
                (!text.is_empty() && !text.contains(char::is_control)).then(|| text.into())
            })
        });
        let (kind, (suite, sections)) = (kind?, read_suite(reader, &entry, kind?));
        let priority = entry
            .get("priority")
            .map_or(Some(kind.default_priority()), |priority| {
                let range = kind.priorities();
                let expected = format!(
                    "a whole number from {} to {} for {kind}",
                    range.start(),
                    range.end()
                );
                reader.parsed(&priority, &expected, |text| {
                    text.parse()
                        .ok()
                        .filter(|priority| range.contains(priority))
                })
            });
        Some(Self {
            name: name?,
            uri: uri?,
            kind,
            suite,
            sections,
            path,
            priority: priority?,
            signed_by,
        })
    }
}

fn read_suite(
    reader: &mut Reader<'_>,
    entry: &Mapping,
    kind: Kind,
) -> (Option<String>, Vec<String>) {
    if kind == Kind::Rpm {
        for field in ["suite", "section"]
            .into_iter()
            .filter_map(|key| entry.get(key))
        {
            reader.report::<()>(&field, "only a deb repository has this key");
        }
        return (None, Vec::new());
    }
    let stays_inside = |word: &str| {
        !word.split('/').any(|part| part == "..")
            && !word.contains(|c: char| c.is_whitespace() || c.is_control())
    };
    let words = |reader: &mut Reader<'_>, field: &Field| {
        let split = |text: &str| {
            text.split_whitespace()
                .map(|word| stays_inside(word).then(|| word.to_owned()))
                .collect::<Option<Vec<_>>>()
        };
        reader.parsed(field, "components such as main", split)
    };
    let mut sections = entry
        .get("section")
        .and_then(|section| reader.one_or_more(&section, words))
        .unwrap_or_default()
        .concat();
    let mut seen = std::collections::HashSet::new();
    sections.retain(|section| seen.insert(section.clone()));
    let suite = if sections.is_empty() {
        entry.get("suite")
    } else {
        reader.required(entry, "suite")
    };
    let suite = suite.and_then(|suite| {
        reader.parsed(&suite, "a single word without ..", |text| {
            stays_inside(text).then(|| text.to_owned())
        })
    });
    (suite, sections)
}
