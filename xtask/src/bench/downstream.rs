//! The row for `mos audit`.

use std::fs;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    inputs::{print_machine_index, serve_deb_repository},
    race::{Bench, Race},
};

/// Makes the vendor's suite from every 60th package of the base, with a version of the vendor's.
const MAKE_VENDOR_SUITE: &str = r"set -e
    suite=mos/debian/dists/mos1.0
    mkdir -p $suite/main/binary-amd64
    awk -v RS= -v ORS='\n\n' 'NR % 60 == 0' deb/dists/s/main/binary-amd64/Packages |
        sed 's/^Version: .*/&~d12+mos1/' > $suite/main/binary-amd64/Packages
    apt-ftparchive release $suite -o APT::FTPArchive::Release::Components=main > Release
    mv Release $suite";

pub fn audit(bench: &Bench<'_>) -> Result<()> {
    let _nginx = serve_deb_repository(bench, &print_machine_index(bench.scaled(1)))?;
    bench.run(MAKE_VENDOR_SUITE)?;

    let base: Value = serde_json::from_slice(&fs::read(bench.path("repos.json"))?)?;
    let release =
        json!({"name": "1.0", "deb": {"distro": "d12", "folder": "debian", "base": base}});
    bench.write("policy.json", json!({"releases": [release]}))?;

    // The audit finds faults and so exits with 1. grep makes sure that it did find them.
    bench.race(&Race {
        work: "Audit 1,000 packages against Debian's index",
        ours: "mos audit -q --policy policy.json --mos mos | grep -c divergent",
        peer_name: "`repo-spec packages`",
        peer: "repo-spec packages -q -r repos.json",
        target: "1.5",
    })
}
