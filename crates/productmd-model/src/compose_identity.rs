use serde_json::Value;

use crate::{
    FormatVersion, UnknownKeys,
    json::{Fields, FromJson, Object, Place, keyword, matching},
};

/// What a compose was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ComposeType {
    /// For release.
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

    /// The word in the file.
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

/// Which compose a file belongs to: its `payload.compose`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComposeIdentity {
    /// The id, such as `Fedora-41-20260204.n.0`.
    pub id: String,
    /// What it was made for.
    pub compose_type: ComposeType,
    /// The day, as `YYYYMMDD`.
    pub date: String,
    /// Counts the composes of one day, from 0.
    pub respin: u64,
    /// The milestone, such as `RC-1.0`.
    pub label: Option<String>,
    /// Whether this is the last compose under its label.
    pub is_final: bool,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl ComposeIdentity {
    /// A compose without a label.
    pub fn new(
        id: impl Into<String>,
        compose_type: ComposeType,
        date: impl Into<String>,
        respin: u64,
    ) -> Self {
        let (id, date) = (id.into(), date.into());
        Self {
            id,
            compose_type,
            date,
            respin,
            label: None,
            is_final: false,
            unknown: UnknownKeys::default(),
        }
    }

    /// Sets the milestone.
    #[must_use]
    pub fn with_label(mut self, label: impl Into<String>, is_final: bool) -> Self {
        (self.label, self.is_final) = (Some(label.into()), is_final);
        self.unknown.state_default("final", false.into());
        self
    }

    /// The start of the compose's day in seconds since 1970, UTC, if the date is a real one.
    pub fn timestamp(&self) -> Option<i64> {
        let date = jiff::civil::Date::strptime("%Y%m%d", &self.date).ok()?;
        Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs())
    }

    pub(crate) fn to_json(&self) -> Object<'_> {
        Object::new()
            .set("date", &self.date)
            .set("id", &self.id)
            .set("respin", self.respin)
            .set("type", self.compose_type.name())
            .set_some("label", self.label.as_ref())
            .set_if(self.is_final, "final", true)
            .keeping(&self.unknown)
    }
}

impl FromJson for ComposeIdentity {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let id = fields.required_with(
            "id",
            matching("an id with a date, such as Fedora-41-20260204.0", |id| {
                date_position(id).is_some()
            }),
        );
        let compose_type = fields.required_with("type", |value, place| {
            keyword(&value, place, ComposeType::ALL, ComposeType::name)
        });
        let (date, respin) = if place.format == FormatVersion::V0_3 && !fields.has("date") {
            id.as_deref().and_then(date_and_respin).unzip()
        } else {
            (
                fields.required_with("date", matching("a date as YYYYMMDD", is_date)),
                fields.required("respin"),
            )
        };
        let (label, is_final): (Option<String>, bool) =
            (fields.defaulted("label"), fields.defaulted("final"));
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

pub(crate) fn is_date(text: &str) -> bool {
    text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn date_position(id: &str) -> Option<usize> {
    id.as_bytes()
        .windows(8)
        .rposition(|window| window.iter().all(u8::is_ascii_digit))
}

/// The drafts before 0.3 state both only in the id.
fn date_and_respin(id: &str) -> Option<(String, u64)> {
    let (date, suffix) = id[date_position(id)?..].split_at(8);
    Some((
        date.to_owned(),
        suffix
            .rsplit('.')
            .next()
            .and_then(|respin| respin.parse().ok())
            .unwrap_or(0),
    ))
}
