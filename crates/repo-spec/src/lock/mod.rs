//! A lock records the packages of a selection so that the same mirror can be made again.
//!
//! [`file`] is the format, [`diff`] compares two locks, and [`sbom`] describes one as CycloneDX.

mod diff;
mod file;
mod sbom;

pub use self::{
    diff::{Change, LockDiff, PackageChange},
    file::{Lock, LockedFile, LockedPackage, LockedRepository},
    sbom::Sbom,
};
