//! The rules for one project, typed.

use std::collections::BTreeMap;

use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Layer, Method, Setting, SignatureMode, SourceKind, TagPattern, Variant, VersionScheme,
    WatchMode, setting::Settings,
};

/// The effective rules for one project.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Project {
    /// The project's name.
    pub name: String,
    /// Whether the registry or the override has an entry for it.
    pub listed: bool,
    /// The URL or path of its git repository.
    pub url: String,
    /// The branch that snapshots are taken from.
    #[serde(skip)]
    pub default_branch: String,
    /// How its releases are found.
    #[serde(skip)]
    pub release_source: ReleaseSource,
    /// Whether it is an error to find no release. If not, a snapshot is taken.
    #[serde(skip)]
    pub strict: bool,
    /// The ways to get its tarball, in the order to try them.
    #[serde(skip)]
    pub prefer: Vec<Method>,
    /// What must be signed.
    #[serde(skip)]
    pub signatures: SignatureMode,
    /// Where its requirements are stated.
    #[serde(skip)]
    pub requirements: RequirementsPolicy,
    /// What its debian/watch should look at.
    #[serde(skip)]
    pub watch: WatchExpectation,
    /// The OpenStack series to look in, unless the caller names one.
    #[serde(skip)]
    pub series: Option<String>,
    /// How the versions in its tags are ordered and spelled.
    #[serde(skip)]
    pub version_scheme: VersionScheme,
    /// The name of its tarball among the assets of a GitHub release, with `{version}` and `*`.
    #[serde(skip)]
    pub asset: Option<String>,
    /// The Ubuntu series and the fork that have changed these rules, if any has.
    #[serde(skip)]
    pub variant: Option<Variant>,
    /// Every effective value with its origin, by dotted key such as `upstream.url`.
    pub settings: BTreeMap<String, Setting>,
}

/// How the releases of a project are found.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReleaseSource {
    /// In this deliverable of openstack/releases.
    OpenstackReleases(String),
    /// Among the tags that match.
    GitTags(TagPattern),
    /// In this project on PyPI.
    Pypi(String),
    /// At this tag, branch or commit.
    Pinned(String),
}

impl ReleaseSource {
    /// Returns the type of this source.
    pub fn kind(&self) -> SourceKind {
        match self {
            Self::OpenstackReleases(_) => SourceKind::OpenstackReleases,
            Self::GitTags(_) => SourceKind::GitTags,
            Self::Pypi(_) => SourceKind::Pypi,
            Self::Pinned(_) => SourceKind::Pinned,
        }
    }
}

/// Where the requirements of a project are stated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RequirementsPolicy {
    /// The files to read, in order.
    pub files: Vec<RelativePath>,
    /// Further files, whose requirements are marked as optional.
    pub optional_files: Vec<RelativePath>,
    /// Whether the requirements of extras are listed.
    pub include_optional_extras: bool,
}

/// What the debian/watch of a project should look at.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct WatchExpectation {
    /// The kind of place, if the registry names one.
    pub mode: Option<WatchMode>,
    /// What its URL should start with.
    pub base_url: Option<String>,
}

impl Project {
    /// Tells whether a file states the URL. If none does, openstack/releases may know a better one.
    pub fn states_url(&self) -> bool {
        self.settings
            .get("upstream.url")
            .is_some_and(|url| url.layer != Layer::Implied)
    }

    /// Lists the keys whose values the override gave.
    pub fn overridden_keys(&self) -> impl Iterator<Item = &str> {
        self.settings
            .iter()
            .filter(|(_, setting)| setting.layer.is_override())
            .map(|(key, _)| key.as_str())
    }

    /// Types the merged settings. Each error names a key that is needed and that no layer has.
    pub(crate) fn new(name: &str, listed: bool, settings: Settings) -> Result<Self, Vec<String>> {
        let values = Values(&settings);
        let (url, release_source) = match (
            values.required("upstream.url", "upstream.host"),
            values.release_source(),
        ) {
            (Ok(url), Ok(release_source)) => (url, release_source),
            (Err(first), Err(second)) => return Err(vec![first, second]),
            (Err(only), Ok(_)) | (Ok(_), Err(only)) => return Err(vec![only]),
        };

        let prefer: Vec<Method> = values.or_default("tarball.prefer");
        let is_python = prefer.contains(&Method::Pypi)
            || matches!(
                release_source,
                ReleaseSource::Pypi(_) | ReleaseSource::OpenstackReleases(_)
            );
        let implied_scheme = if is_python {
            VersionScheme::Pep440
        } else {
            VersionScheme::Uscan
        };

        Ok(Self {
            name: name.to_owned(),
            listed,
            url,
            default_branch: values.or_default("upstream.default_branch"),
            release_source,
            strict: values.or_default("release_source.strict"),
            prefer,
            series: values.get("release_source.series"),
            version_scheme: values
                .get("release_source.version_scheme")
                .unwrap_or(implied_scheme),
            asset: values.get("tarball.asset"),
            variant: None,
            signatures: values.get("signatures.mode").unwrap_or(SignatureMode::Auto),
            requirements: RequirementsPolicy {
                files: values.paths("requirements.files"),
                optional_files: values.paths("requirements.optional_files"),
                include_optional_extras: values.or_default("requirements.include_optional_extras"),
            },
            watch: WatchExpectation {
                mode: values.get("watch.expect.mode"),
                base_url: values.get("watch.expect.base_url"),
            },
            settings,
        })
    }
}

/// Merged settings. The reader has checked their shapes, so a value that is there converts.
struct Values<'a>(&'a Settings);

impl Values<'_> {
    fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let setting = self.0.get(key)?;
        T::deserialize(&setting.value).ok()
    }

    /// For a key that has an implied value, and so is always there.
    fn or_default<T: DeserializeOwned + Default>(&self, key: &str) -> T {
        self.get(key).unwrap_or_default()
    }

    fn paths(&self, key: &str) -> Vec<RelativePath> {
        let texts: Vec<String> = self.or_default(key);
        texts.iter().filter_map(|text| text.parse().ok()).collect()
    }

    /// `deciding_key` is the one whose value makes `key` necessary.
    fn required(&self, key: &str, deciding_key: &str) -> Result<String, String> {
        self.get(key).ok_or_else(|| {
            let deciding_value: String = self.or_default(deciding_key);
            format!("{key} is missing, and is needed where {deciding_key} is {deciding_value}")
        })
    }

    fn release_source(&self) -> Result<ReleaseSource, String> {
        let required =
            |name| self.required(&format!("release_source.{name}"), "release_source.type");
        let kind = self
            .get("release_source.type")
            .unwrap_or(SourceKind::OpenstackReleases);

        Ok(match kind {
            SourceKind::OpenstackReleases => {
                ReleaseSource::OpenstackReleases(required("deliverable")?)
            }
            SourceKind::GitTags => {
                ReleaseSource::GitTags(TagPattern::new(&required("tag_regex")?)?)
            }
            SourceKind::Pypi => ReleaseSource::Pypi(required("project")?),
            SourceKind::Pinned => ReleaseSource::Pinned(required("ref")?),
        })
    }
}
