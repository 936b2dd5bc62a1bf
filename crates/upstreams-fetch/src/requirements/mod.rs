//! Lists what upstream says that it needs.
//!
//! Each file format has a parser that turns its text into [`Statement`](statement::Statement)s. The
//! collector follows their includes and parses each requirement. Whatever cannot be read is a
//! warning: the tarball is sound all the same.

mod collector;
mod pep508;
mod pip;
mod pyproject;
mod setup_cfg;
mod statement;
#[cfg(test)]
mod tests;

pub(crate) use self::collector::{extract, is_likely_read};
