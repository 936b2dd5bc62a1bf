//! Reads a `debian/watch` of format 3 to 5; see uscan(1).
//!
//! Only two things are taken from it: the places that it looks at, which are compared with what the
//! registry expects, and whether it demands a signature.

mod compare;
mod parse;
#[cfg(test)]
mod tests;

pub(crate) use self::{
    compare::check,
    parse::{SignatureDemand, signature_demand},
};
