//! The files as serde and schemars see them. This module is shared with `mos-versioning`, whose
//! policy lists repositories, and is no part of the public API.
//!
//! A wire type only gives a value its shape. It is then handed to the same reader as a file is, so
//! that each rule is checked in one place, whether a value comes from a file, from serde or from a
//! constructor. The schemas restate those rules as patterns, and a test compares the two.

mod patterns;
mod repositories;
mod requirements;
pub(crate) mod schema;
mod shapes;

use config_input::{Field, Input, Problems, Reader};
use serde::Serialize;

pub use self::{
    patterns::{CONTROL, OPTIONAL_SCALAR, SCALAR},
    repositories::RepositoryEntry,
    schema::{any_of_stated, file_schema},
    shapes::OneOrMore,
};
pub(crate) use self::{
    repositories::{Components, Flag, LocalPath, PatternItem, Priority, RepositoriesFile, UriText},
    requirements::{
        ExclusionEntry, PackageEntry, PackageItem, RequestText, RequirementsFile,
        RequirementsMapping, VersionConstraint, WholeRepositoryEntry, WholeRepositoryItem,
    },
    shapes::{ListOr, NameOr, Word},
};
use crate::logins::hide_logins;

/// Checks `value` with `read`, as if it were a file called `name`. A `$` is plain text.
///
/// # Errors
///
/// Returns every problem that `read` reports.
pub fn check<T>(
    name: &str,
    value: &impl Serialize,
    read: impl FnOnce(&mut Reader<'_>, &Field) -> Option<T>,
) -> Result<T, Problems> {
    let input = Input::from_serialize(name, value)?;
    let problems = match Reader::read(&input, None, read) {
        Ok(checked) => return Ok(checked.value),
        Err(problems) => hide_logins(problems, &input),
    };

    // The lines are those of a text that the caller never saw.
    let without_lines = problems.into_iter().map(|mut problem| {
        problem.line = None;
        problem
    });
    Err(without_lines.collect())
}

/// Implements `Deserialize` and `JsonSchema` for a model through its wire type. `$check` turns a
/// reference to the wire type into the model, or into its problems.
#[doc(hidden)]
#[macro_export]
macro_rules! deserialize_through {
    ($model:ty, $wire:ty, $check:expr) => {
        impl<'de> serde::Deserialize<'de> for $model {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let wire = <$wire as serde::Deserialize>::deserialize(deserializer)?;
                $check(&wire).map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $model {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                <$wire as schemars::JsonSchema>::schema_name()
            }

            fn schema_id() -> std::borrow::Cow<'static, str> {
                <$wire as schemars::JsonSchema>::schema_id()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                <$wire as schemars::JsonSchema>::json_schema(generator)
            }
        }
    };
}
