//! What a file of requirements can say, in one form for all formats.

use upstreams_registry::record::Role;

/// What a requirement is needed for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Purpose {
    pub(super) role: Role,
    /// The project's own extra that needs it.
    pub(super) extra: Option<String>,
}

impl Purpose {
    pub(super) fn of_extra(extra: &str) -> Self {
        Self {
            role: Role::Optional,
            extra: Some(extra.to_owned()),
        }
    }

    pub(super) fn for_building(&self) -> Self {
        Self {
            role: Role::Build,
            extra: self.extra.clone(),
        }
    }
}

pub(super) enum Statement {
    /// `text` should be a requirement by PEP 508.
    Require {
        text: String,
        line: Option<usize>,
        purpose: Purpose,
    },
    /// Another file has more. `reference` is its path from this file's folder.
    Include { reference: String, purpose: Purpose },
    /// A part of the file is not listed.
    Warning {
        message: String,
        line: Option<usize>,
    },
}

impl Statement {
    pub(super) fn require(text: &str, line: Option<usize>, purpose: &Purpose) -> Self {
        Self::Require {
            text: text.to_owned(),
            line,
            purpose: purpose.clone(),
        }
    }

    pub(super) fn include(reference: &str, purpose: &Purpose) -> Self {
        Self::Include {
            reference: reference.to_owned(),
            purpose: purpose.clone(),
        }
    }
}
