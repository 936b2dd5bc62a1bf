//! Reads openstack/releases.
//!
//! That repository has a folder for each series, such as `deliverables/epoxy`, and
//! `deliverables/_independent` for what is released outside the cycle. Each file there is a
//! *deliverable*: one or more git repositories that are released together, with the version and the
//! commits of each release.

mod checkout;
mod deliverable;
mod governed;
#[cfg(test)]
mod tests;

#[cfg(fuzzing)]
pub(crate) use self::deliverable::Deliverable;
pub(crate) use self::{checkout::Checkout, deliverable::short_name, governed::Governed};
