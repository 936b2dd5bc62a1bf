//! The `productmd` programs. This crate has no API: link `productmd-localize` or `productmd-model`.

mod access;
mod dialect;
mod diff;
mod downgrade;
mod failures;
mod localize;
mod place;
mod programs;
mod publish;
mod upgrade;
mod verify;

#[doc(hidden)]
pub use programs::{
    productmd, productmd_downgrade, productmd_localize, productmd_upgrade, productmd_verify,
};
