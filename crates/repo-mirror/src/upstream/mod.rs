//! Reads and verifies the indexes of repositories.
//!
//! Trust runs down a chain: the keyring vouches for `Release` or `repomd.xml`, that file has the
//! checksums of the indexes, and those have the checksums of the packages.

mod deb;
mod failover;
mod keyrings;
mod load;
mod origin;
mod required_files;
mod rpm;
mod suite_root;

pub(crate) use self::{
    deb::Suite,
    failover::read_with_failover,
    keyrings::{join_keys, keyring_of},
    load::{Indexes, Upstream, load_all, load_each, repositories_to_load},
    origin::{MAX_INDEX_SIZE, Origin, client_for},
    required_files::add_required_files,
    rpm::{Repodata, expected_of},
    suite_root::SuiteRoot,
};
