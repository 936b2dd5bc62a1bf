//! The policy file as serde and schemars see it. The doc comments of the types are the descriptions
//! in its schema.
//!
//! These types only give a value its shape. The reader in [`super::file`] checks it. The patterns
//! restate the reader's rules, and a test compares the two.

use repo_spec::wire::{
    CONTROL, OPTIONAL_SCALAR, OneOrMore, RepositoryEntry, SCALAR, any_of_stated, file_schema,
};
use schemars::{JsonSchema, Schema, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Kind, Rule, priority::Tier, template::Sorts, waiver::Level};

const NAME: &str = "[A-Za-z0-9][A-Za-z0-9._-]*";
const RELEASE_NAME: &str = r"^((0|[1-9][0-9]{0,9})(\.[0-9]{1,10}){0,7}|[a-z][a-z0-9]{0,99})$";
const TEMPLATE: &str =
    r"^(\{upstream\}|\{software\}-)([A-Za-z0-9+~.]|\{vendor\}|\{distro\})+\{n\}$";

/// The types of a text that has only letters, as `true` has.
const WORD: [&str; 2] = ["string", "boolean"];
const OPTIONAL_WORD: [&str; 3] = ["string", "boolean", "null"];

/// Returns the JSON Schema of the file that [`Policy::read`](super::Policy::read) takes.
///
/// Only the reader makes the checks that compare values: for a release or a repository that is
/// listed twice, and for a trademark in the vendor's keyword or in a base release.
pub fn policy_schema() -> Value {
    let base = json!([{
        "name": "bookworm",
        "type": "deb",
        "uri": "https://mirror.example.com/debian",
        "suite": "bookworm",
        "section": "main",
    }]);
    let example = json!({
        "vendor": "acme",
        "organization": "Example",
        "maintainer": "Example Packaging <packages@example.com>",
        "releases": [{"name": "1.0", "deb": {"distro": "d12", "folder": "debian", "base": base}}],
    });
    file_schema::<PolicyFile>("mos-policy", example).to_value()
}

/// A downstream's packaging policy. A key that is left out is that of MOS, but another vendor
/// does not get its maintainer or organisation.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Policy")]
pub(super) struct PolicyFile {
    /// The version of this format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) version: Option<FormatVersion>,

    /// The keyword in versions and in the names of repositories.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_WORD, "pattern" = trimmed("[a-z]+")))]
    pub(super) vendor: Option<String>,

    /// The organisation that changelog entries name.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR, "pattern" = one_line()))]
    pub(super) organization: Option<String>,

    /// The maintainer that signs changelog entries, as `Name <address>`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(name_and_address()))]
    pub(super) maintainer: Option<String>,

    /// Further maintainers that a package may have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) maintainers: Option<OneOrMore<Maintainer>>,

    /// The shape of the vendor's versions. With it, there are no trademarks unless they are stated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) versions: Option<VersionsEntry>,

    /// Exceptions to the rules.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) waivers: Option<Vec<WaiverEntry>>,

    /// Whether uploaded RPMs get a signature by the mirror's key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sign_rpms: Option<bool>,

    /// The words that no version may have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) trademarks: Option<OneOrMore<Trademark>>,

    /// The tests that promotion to updates or security needs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) required_tests: Option<OneOrMore<Name>>,

    /// The root of the vendor's mirror.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR, "pattern" = one_line()))]
    pub(super) mirror: Option<String>,

    /// What each release is built on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) releases: Option<Vec<ReleaseEntry>>,
}

/// The shape of a vendor's versions.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Versions")]
pub(super) struct VersionsEntry {
    /// The template for deb, such as `{upstream}+acme{n}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(TEMPLATE))]
    pub(super) deb: Option<String>,

    /// The template for RPM, such as `{upstream}.acme.{n}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(TEMPLATE))]
    pub(super) rpm: Option<String>,

    /// Where a version sorts, beside the one that it is made from.
    pub(super) sorts: Sorts,

    /// The first value of `{n}`. The default is 1.
    #[schemars(range(max = 1))]
    pub(super) first: Option<u32>,
}

/// An exception to one rule.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Waiver")]
pub(super) struct WaiverEntry {
    /// The rule's id.
    pub(super) rule: Rule,

    /// What becomes of its findings. The default is ignore.
    pub(super) level: Option<Level>,

    /// The source or binary packages that it holds for. The default is all.
    pub(super) packages: Option<OneOrMore<String>>,

    /// Why the rule does not hold.
    #[schemars(pattern(r"\S"))]
    pub(super) reason: String,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("pattern" = name_and_address()))]
pub(super) struct Maintainer(pub(super) String);

/// One release. It has deb packages, RPMs or both.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Release", extend("anyOf" = any_of_stated(&["deb", "rpm"])))]
pub(super) struct ReleaseEntry {
    /// The release's number, such as 6.1, or its codename. List codenames from the oldest on.
    #[schemars(extend("type" = SCALAR, "pattern" = RELEASE_NAME, "minimum" = 0))]
    pub(super) name: String,

    /// The base distribution of its deb packages.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("allOf" = [rules_for(Kind::Deb)]))]
    pub(super) deb: Option<PlatformEntry>,

    /// The base distribution of its RPMs.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("allOf" = [rules_for(Kind::Rpm)]))]
    pub(super) rpm: Option<PlatformEntry>,
}

/// A base distribution under the key `deb` or `rpm`, as in a release.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum KeyedPlatform {
    Deb(#[schemars(extend("allOf" = [rules_for(Kind::Deb)]))] PlatformEntry),
    Rpm(#[schemars(extend("allOf" = [rules_for(Kind::Rpm)]))] PlatformEntry),
}

/// The base distribution for one type of package.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Platform")]
pub(super) struct PlatformEntry {
    /// The base release in versions, such as u14.04 or el7.
    #[schemars(extend("type" = SCALAR, "minimum" = 0))]
    #[schemars(pattern(trimmed("[A-Za-z0-9]([A-Za-z0-9.]*[A-Za-z0-9])?")))]
    pub(super) distro: String,

    /// The folder in the vendor's mirror. For deb it has no slash.
    #[schemars(extend("type" = SCALAR, "minimum" = 0))]
    #[schemars(pattern(trimmed(&format!("{NAME}(/{NAME})*"))))]
    pub(super) folder: String,

    /// The arches. The default is amd64 or x86_64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) arches: Option<OneOrMore<Name>>,

    /// For deb, the components. The default is main and restricted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) components: Option<OneOrMore<Name>>,

    /// The base repositories. A uri may start with $base, which --base fills in.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub(super) base: Option<Vec<RepositoryEntry>>,

    /// Where the base distribution tries its updates out.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1))]
    pub(super) base_proposed: Option<Vec<RepositoryEntry>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected 1, the only version of this format")]
#[schemars(inline)]
pub(super) enum FormatVersion {
    Number(#[schemars(range(min = 1, max = 1))] u64),
    Text(#[schemars(pattern(trimmed("1")))] String),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = WORD, "pattern" = trimmed("[A-Za-z]+")))]
pub(super) struct Trademark(String);

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = trimmed(NAME), "minimum" = 0))]
pub(super) struct Name(String);

impl Trademark {
    pub(super) fn list(words: impl IntoIterator<Item = impl Into<String>>) -> OneOrMore<Self> {
        OneOrMore::More(words.into_iter().map(|word| Self(word.into())).collect())
    }
}

impl Name {
    pub(super) fn list(names: impl IntoIterator<Item = impl Into<String>>) -> OneOrMore<Self> {
        OneOrMore::More(names.into_iter().map(|name| Self(name.into())).collect())
    }
}

/// The reader drops the white space around a text.
fn trimmed(pattern: &str) -> String {
    format!(r"^\s*{pattern}\s*$")
}

fn one_line() -> String {
    trimmed(&format!(r"[^\s{CONTROL}][^{CONTROL}]*"))
}

fn name_and_address() -> String {
    let text = format!("[^<>{CONTROL}]*");
    trimmed(&format!(r"[^<>\s{CONTROL}]{text} <{text}@{text}>"))
}

/// The base repositories must be of their platform's kind, and weaker than the vendor's.
fn rules_for(kind: Kind) -> Schema {
    let vendor = Tier::Vendor.priority(kind);
    // The patterns are the same bounds, 1050 and 20, for a priority in quotes.
    let priority = match kind {
        Kind::Deb => json_schema!({
            "exclusiveMaximum": vendor,
            "pattern": r"^\+?0*([0-9]{1,3}|10[0-4][0-9])$",
        }),
        Kind::Rpm => json_schema!({
            "exclusiveMinimum": vendor,
            "pattern": r"^\+?0*(2[1-9]|[3-9][0-9])$",
        }),
    };
    let base =
        json_schema!({"items": {"properties": {"type": {"const": kind}, "priority": priority}}});

    let folder = match kind {
        Kind::Deb => json_schema!({"pattern": "^[^/]*$"}),
        Kind::Rpm => Schema::default(),
    };
    json_schema!({"properties": {"folder": folder, "base": base, "base_proposed": base}})
}
