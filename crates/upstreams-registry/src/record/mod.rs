//! What is found out and done for a project, as it is printed and stored. An auditor reads these
//! without the engine.

mod attestation;
mod depends;
mod fetch_record;
mod outcome;
mod outdated;
mod provenance;
mod requirement;
mod resolution;

pub use attestation::attestation_schema;
pub use depends::{ControlGap, Dependency, DependsReport};
pub use fetch_record::{FetchRecord, KeySource, Repack};
pub use outcome::{FetchPlan, ProjectFailure, ProjectReport};
pub use outdated::{Freshness, TreeReport};
pub use provenance::{Provenance, Tarball, Verification, VerificationResult};
pub use requirement::{Requirement, Role};
pub use resolution::{AppliedOverride, Origin, Resolution, SourceDetails};

#[allow(deprecated, reason = "released code imports them from here")]
pub use crate::compat::{Failure, Outcome};
