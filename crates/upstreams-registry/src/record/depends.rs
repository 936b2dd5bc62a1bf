//! Upstream's requirements as Debian relations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Resolution, Role};

/// What one release needs, in Debian's terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct DependsReport {
    /// The release.
    pub upstream: Resolution,
    /// Its requirements, in upstream's order.
    pub dependencies: Vec<Dependency>,
    /// Where debian/control is behind them, if it was compared.
    pub behind: Option<Vec<ControlGap>>,
}

/// One requirement, in Debian's terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Dependency {
    /// The normalized name of the Python distribution.
    pub name: String,
    /// What it is needed for.
    pub role: Role,
    /// The Debian package.
    pub package: String,
    /// The relations, such as `python3-six (>= 1.0)`.
    pub relations: Vec<String>,
}

/// A relation that debian/control lacks, or has with too low a version.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ControlGap {
    /// The field, such as `Build-Depends` or `Depends of python3-nova`.
    pub field: String,
    /// The relation that it has, if any.
    pub found: Option<String>,
    /// The relation that it should have.
    pub expected: String,
}

impl DependsReport {
    /// Describes a release whose requirements are not compared with a debian/control.
    pub fn new(upstream: Resolution, dependencies: Vec<Dependency>) -> Self {
        Self {
            upstream,
            dependencies,
            behind: None,
        }
    }
}

impl Dependency {
    /// Describes the Python distribution `name`, which `package` provides.
    pub fn new(name: String, role: Role, package: String, relations: Vec<String>) -> Self {
        Self {
            name,
            role,
            package,
            relations,
        }
    }
}

impl ControlGap {
    /// Describes a `field` that should have the relation `expected`.
    pub fn new(field: String, found: Option<String>, expected: String) -> Self {
        Self {
            field,
            found,
            expected,
        }
    }
}
