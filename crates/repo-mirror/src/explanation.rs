//! Why a request cannot be met, as data and as the text that [`Error::Unsatisfiable`] has.
//!
//! [`Error::Unsatisfiable`]: crate::Error::Unsatisfiable

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::PackageSummary;

pub(crate) const MAX_OBSTACLES: usize = 20;

/// A request that no set of packages meets on one arch. It prints as its explanation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct UnmetRequest {
    /// The request, such as `openssl (>= 3)`.
    pub request: String,
    /// The arch on which it cannot be met.
    pub arch: String,
    /// Whether the package is asked for only because its whole repository is.
    pub is_from_whole_repository: bool,
    /// The first 20 obstacles of a tree, depth first. Below a dependency, and one level deeper,
    /// follows what stands in the way of each package that would meet it.
    pub obstacles: Vec<Obstacle>,
}

/// One reason why a package cannot be installed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Obstacle {
    /// No repository has the requested package in a version that will do.
    #[non_exhaustive]
    NotOffered {
        /// The versions that there are.
        other_versions: Vec<String>,
    },
    /// A package has a dependency that cannot be met.
    #[non_exhaustive]
    Dependency {
        /// The level in the tree. The candidates of the request are at 1.
        depth: usize,
        /// The package that has the dependency.
        package: PackageSummary,
        /// The dependency, as it is written.
        dependency: String,
        /// Whether no repository has a package that would meet it.
        is_missing: bool,
    },
    /// A package conflicts with one that is needed too.
    #[non_exhaustive]
    Conflict {
        /// The level in the tree. The candidates of the request are at 1.
        depth: usize,
        /// The package that cannot be added.
        package: PackageSummary,
        /// The package that it conflicts with.
        with: PackageSummary,
    },
    /// A package would do, but a pin or a module keeps it from being used.
    #[non_exhaustive]
    Unavailable {
        /// The level in the tree. The candidates of the request are at 1.
        depth: usize,
        /// The package that cannot be used.
        package: PackageSummary,
        /// The pin or the stream that is the cause.
        reason: String,
    },
    /// The search was given up, so a solution may exist.
    #[non_exhaustive]
    StepLimit {
        /// The limit that was reached.
        steps: usize,
    },
}

impl fmt::Display for UnmetRequest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "cannot satisfy {} on {}:",
            self.request, self.arch
        )?;

        // Several repositories may have the same package, and the text does not name them.
        let mut lines: Vec<String> = self.obstacles.iter().map(Obstacle::indented_line).collect();
        lines.dedup();
        for line in lines {
            write!(formatter, "\n{line}")?;
        }

        if self.is_from_whole_repository {
            formatter
                .write_str("\n  its whole repository is requested; `excludes` leaves it out")?;
        }
        Ok(())
    }
}

impl Obstacle {
    fn indented_line(&self) -> String {
        let depth = match self {
            Self::Dependency { depth, .. }
            | Self::Conflict { depth, .. }
            | Self::Unavailable { depth, .. } => *depth,
            Self::NotOffered { .. } | Self::StepLimit { .. } => 1,
        };
        // A deserialized value may state any depth.
        format!("{}{self}", "  ".repeat(depth.min(MAX_OBSTACLES)))
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotOffered { other_versions } if other_versions.is_empty() => {
                formatter.write_str("no repository has it")
            }
            Self::NotOffered { other_versions } => {
                let found = other_versions.join(", ");
                write!(
                    formatter,
                    "no repository has it in such a version; found {found}"
                )
            }

            Self::Dependency {
                package,
                dependency,
                is_missing,
                ..
            } => {
                write!(
                    formatter,
                    "{} {} needs {dependency}",
                    package.name, package.version
                )?;
                if *is_missing {
                    formatter.write_str(", which no repository has")?;
                }
                Ok(())
            }

            Self::Conflict { package, with, .. } => write!(
                formatter,
                "{} {} conflicts with {} {}",
                package.name, package.version, with.name, with.version
            ),

            Self::Unavailable {
                package, reason, ..
            } => write!(
                formatter,
                "{} {} cannot be used: {reason}",
                package.name, package.version
            ),

            Self::StepLimit { steps } => {
                write!(
                    formatter,
                    "no solution was found within the limit of {steps} steps"
                )
            }
        }
    }
}
