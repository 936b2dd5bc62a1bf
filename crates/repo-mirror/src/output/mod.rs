//! Plans what each mirror holds, and brings it there.
//!
//! [`deb`] and [`rpm`] fill a [`Layout`] with every file of one repository. The layout compares
//! that with the folder's [`ledger`], fetches what has changed, and swaps the indexes last.

mod clone;
mod deb;
mod layout;
mod ledger;
mod lost_ledger;
mod options;
mod package_files;
mod repodata_writer;
mod rpm;
mod suite_writer;

pub(crate) use self::{
    clone::clone_all,
    layout::Layout,
    package_files::files_of,
    repodata_writer::{IndexWriter, RepodataWriter},
    suite_writer::SuiteWriter,
};
pub use self::{
    ledger::ledger_schema,
    options::{CloneOptions, Stamp},
};
