//! Turns requirements into the set of packages that makes each of them installable.
//!
//! Each arch is closed on its own, in these steps:
//!
//! 1. [`universe`] indexes the packages that one machine can install, by name and by what they
//!    provide.
//! 2. [`deb_rules`] and [`rpm_rules`] translate a package's dependencies into the neutral form of
//!    [`rules`]. The [`rule_cache`] does that on demand, since a subset reaches few packages.
//! 3. [`requests`] lists what the requirements ask for, each with the packages that would do.
//! 4. The [`solver`] solves each request alone, so that rivals such as postfix and exim4 can both
//!    be in one subset.
//! 5. [`selection`] joins the solutions, and adds recommendations and sources.
//!
//! [`unresolved`] walks the same rules without solving, to report what nothing satisfies.

mod deb_rules;
mod requests;
mod rpm_rules;
mod rule_cache;
mod rules;
mod selection;
mod solver;
mod universe;
mod unresolved;

pub(crate) use self::{selection::Selection, unresolved::unresolved};
