//! The two spellings of a job, whose defaults differ in a few points.

/// Whose rules a job follows. `docs/migration.md` lists the differences.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// `productmd-JOB` follows the ProductMD 2.0 specification.
    Specification,
    /// `productmd JOB` follows the command of Python's productmd.
    Python,
}
