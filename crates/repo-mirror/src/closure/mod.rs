//! Turns requirements into the set of packages that makes each of them installable.
//!
//! Each arch is closed on its own, in these steps:
//!
//! 1. [`universe`] indexes the packages that one machine can install, by name and by what they
//!    provide.
//! 2. [`deb_rules`] and [`rpm_rules`] translate a package's dependencies into the neutral form of
//!    [`rules`]. The [`rule_cache`] does that on demand, since a subset reaches few packages.
//! 3. [`requests`] lists what the requirements ask for, each [`request`] with the packages that
//!    would do. [`lookup`] reads the forms in which people name packages.
//! 4. The [`solver`] solves each request alone, so that rivals such as postfix and exim4 can both
//!    be in one subset. Where it has a choice, [`preference`] makes it as apt or dnf would.
//! 5. The [`search`] runs the solver within the [`restrictions`] that pins and modules bring, and
//!    [`extras`] adds what clients want beyond the solutions.
//! 6. [`resolution`] joins the arches, and [`selection`] adds sources.
//!
//! [`unresolved`] walks the same rules without solving, to report what nothing satisfies.

mod deb_rules;
mod extras;
mod hidden_versions;
mod lookup;
mod preference;
mod request;
mod requests;
mod resolution;
mod restrictions;
mod rpm_rules;
mod rule_cache;
mod rules;
mod search;
mod selection;
mod solver;
mod universe;
mod unresolved;
mod usual_system;

pub(crate) use self::{selection::Selection, unresolved::unresolved};
