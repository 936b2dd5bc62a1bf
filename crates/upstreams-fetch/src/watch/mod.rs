//! Reads a `debian/watch` of format 3 to 5; see uscan(1).
//!
//! The places that it looks at are compared with what the registry expects. It also tells whether
//! a signature is demanded, where that is, and the suffix of a repacked version.

mod compare;
mod mangle;
mod parse;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    compare::check,
    mangle::mangle,
    parse::{SignatureDemand, main_option, signature_demand},
};
