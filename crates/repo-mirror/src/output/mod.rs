//! Plans what each mirror holds.
//!
//! [`deb`] and [`rpm`] fill a [`Layout`] with every file of one repository. That becomes an update of
//! the folder's tree, which fetches what has changed and swaps the indexes last.

mod clone;
mod deb;
mod fetch;
mod layout;
mod lost_record;
mod old_ledger;
mod options;
mod package_files;
mod repodata_writer;
mod rollback;
mod rpm;
mod suite_writer;
mod trees;
mod unchanged;

pub(crate) use self::{
    clone::prepare_update,
    fetch::{Fetched, fetch},
    layout::Layout,
    old_ledger::retire as retire_old_ledger,
    package_files::files_of,
    repodata_writer::{IndexWriter, RepodataWriter, lists_packages},
    suite_writer::SuiteWriter,
    trees::Trees,
    unchanged::Fingerprint,
};
pub use self::{
    old_ledger::ledger_schema,
    options::{CloneOptions, Stamp},
};
