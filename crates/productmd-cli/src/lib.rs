//! The `productmd` programs. This crate has no API: link `productmd-localize` or `productmd-model`.

mod access;
mod changelog;
mod dialect;
mod diff;
mod downgrade;
mod failures;
mod filter;
mod images;
mod info;
mod localize;
mod place;
mod programs;
mod publish;
mod sign;
mod summary;
mod upgrade;
mod verify;

#[doc(hidden)]
pub use programs::{
    productmd, productmd_downgrade, productmd_localize, productmd_upgrade, productmd_verify,
};
