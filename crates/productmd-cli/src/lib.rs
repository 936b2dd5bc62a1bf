//! The `productmd` programs. This crate has no API: link `productmd-localize` or `productmd-model`.

mod access;
mod diff;
mod downgrade;
mod localize;
mod programs;
mod publish;
mod upgrade;
mod verify;

#[doc(hidden)]
pub use programs::{
    productmd, productmd_downgrade, productmd_localize, productmd_upgrade, productmd_verify,
};

/// `productmd COMMAND` follows Python's command of that name where it differs from `productmd-COMMAND`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Specification,
    Python,
}
