//! Reads and verifies the indexes of repositories.
//!
//! Trust runs down a chain: the keyring vouches for `Release` or `repomd.xml`, that file has the
//! checksums of the indexes, and those have the checksums of the packages.

mod deb;
mod errata;
mod failover;
mod keyrings;
mod load;
mod locked;
mod model;
mod origin;
mod required_files;
mod rpm;
mod suite_root;
mod wanted_indexes;

pub(crate) use self::{
    deb::Suite,
    errata::{ERRATA_KIND, errata_for},
    failover::read_with_failover,
    keyrings::{join_keys, keyring_of},
    load::{Loaded, load_all, load_each, repositories_to_copy},
    model::{Indexes, Upstream},
    origin::{MAX_EXCESS_SIZE, Origin, RootFile, client_for},
    required_files::add_required_files,
    rpm::{Repodata, expected_of, file_name_of},
    suite_root::SuiteRoot,
};
