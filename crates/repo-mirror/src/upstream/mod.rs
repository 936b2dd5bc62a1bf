//! Reads and verifies the indexes of repositories.
//!
//! Trust runs down a chain: the keyring vouches for `Release` or `repomd.xml`, that file has the
//! checksums of the indexes, and those have the checksums of the packages.

mod deb;
mod load;
mod origin;
mod required_files;
mod rpm;
mod suite_root;

pub(crate) use self::{
    deb::Suite,
    load::{Indexes, Upstream, keyring_of, load_all},
    origin::{MAX_INDEX_SIZE, Origin},
    required_files::add_required_files,
    rpm::{Repodata, expected_of},
    suite_root::SuiteRoot,
};
