//! `payload.compose`, which every metadata file has to say which compose it belongs to.

use jiff::civil::{Date, date};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, keyword, matching},
    unknown_keys::UnknownKeys,
    version::FormatVersion,
};

/// The length of `YYYYMMDD`.
const DATE_LENGTH: usize = 8;

/// What a compose was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ComposeType {
    /// A candidate for release.
    Production,
    /// A scheduled build.
    Nightly,
    /// A test.
    Test,
    /// A build by continuous integration.
    Ci,
    /// A developer's build.
    Development,
}

impl ComposeType {
    pub(crate) const ALL: &[Self] = &[
        Self::Production,
        Self::Nightly,
        Self::Test,
        Self::Ci,
        Self::Development,
    ];

    /// Returns the word that stands for this type in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Production => "production",
            Self::Nightly => "nightly",
            Self::Test => "test",
            Self::Ci => "ci",
            Self::Development => "development",
        }
    }
}

/// Which compose a file belongs to. This is the file's `payload.compose`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComposeIdentity {
    /// The id, such as `Fedora-41-20260204.n.0`.
    pub id: String,
    /// What the compose was made for.
    pub compose_type: ComposeType,
    /// The day, as `YYYYMMDD`.
    pub date: String,
    /// The number of the compose within its day, from 0.
    pub respin: u64,
    /// The milestone, such as `RC-1.0`.
    pub label: Option<String>,
    /// Whether this is the last compose under its label.
    pub is_final: bool,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl ComposeIdentity {
    /// Makes the identity of a compose without a label.
    pub fn new(
        id: impl Into<String>,
        compose_type: ComposeType,
        date: impl Into<String>,
        respin: u64,
    ) -> Self {
        Self {
            id: id.into(),
            compose_type,
            date: date.into(),
            respin,
            label: None,
            is_final: false,
            unknown: UnknownKeys::default(),
        }
    }

    /// Sets the milestone.
    #[must_use]
    pub fn with_label(mut self, label: impl Into<String>, is_final: bool) -> Self {
        self.label = Some(label.into());
        self.is_final = is_final;

        // Beside a label, Python writes `final` also when it is false.
        self.unknown.state_default("final", false.into());
        self
    }

    /// Returns the start of the compose's day in seconds since 1970, UTC, if the date is valid.
    pub fn timestamp(&self) -> Option<i64> {
        let day = Date::strptime("%Y%m%d", &self.date).ok()?;
        Some(day.duration_since(date(1970, 1, 1)).as_secs())
    }
}

impl FromJson for ComposeIdentity {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let expected_id = "an id with a date, such as Fedora-41-20260204.0";
        let id = fields.required_with("id", matching(expected_id, has_date));
        let compose_type = fields.required("type");

        // The drafts before 0.3 state the date and the respin only in the id.
        let date;
        let respin;
        if place.format == FormatVersion::V0_3 && !fields.has("date") {
            (date, respin) = id.as_deref().and_then(date_and_respin).unzip();
        } else {
            date = fields.required_with("date", matching("a date as YYYYMMDD", is_date));
            respin = fields.required("respin");
        }

        let label: Option<String> = fields.defaulted("label");
        let is_final = fields.defaulted("final");

        // An older file gets the key that Python would add in converting it.
        let mut unknown = fields.finish();
        if label.is_some() && place.format < FormatVersion::V1_2 {
            unknown.state_default("final", false.into());
        }

        Some(Self {
            id: id?,
            compose_type: compose_type?,
            date: date?,
            respin: respin?,
            label,
            is_final,
            unknown,
        })
    }
}

impl FromJson for ComposeType {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::name)
    }
}

pub(crate) fn is_date(text: &str) -> bool {
    text.len() == DATE_LENGTH && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn has_date(id: &str) -> bool {
    date_position(id).is_some()
}

/// The version before the date may be a long number too, so the last one counts.
fn date_position(id: &str) -> Option<usize> {
    id.as_bytes()
        .windows(DATE_LENGTH)
        .rposition(|window| window.iter().all(u8::is_ascii_digit))
}

/// Takes both from an id that ends as in `20150101.t.3`.
fn date_and_respin(id: &str) -> Option<(String, u64)> {
    let (date, suffix) = id[date_position(id)?..].split_at(DATE_LENGTH);
    let last_part = suffix.rsplit('.').next().unwrap_or_default();

    Some((date.to_owned(), last_part.parse().unwrap_or(0)))
}
