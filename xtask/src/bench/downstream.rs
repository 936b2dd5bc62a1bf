//! The row for `mos audit`.

use std::fs;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    mirrors::{machine_index, serve_deb},
    race::{Bench, Race},
};

pub fn audit(bench: &Bench<'_>) -> Result<()> {
    let _nginx = serve_deb(bench, &machine_index(bench.scaled(1)))?;
    let base: Value = serde_json::from_slice(&fs::read(bench.folder.join("repos.json"))?)?;
    let policy = json!({"releases": [{"name": "1.0", "deb": {"distro": "d12", "folder": "debian", "base": base}}]});
    fs::write(bench.folder.join("policy.json"), policy.to_string())?;
    // Every 60th package of the base, with a version of the vendor's.
    let ours = "awk -v RS= -v ORS='\\n\\n' 'NR % 60 == 0' deb/dists/s/main/binary-amd64/Packages | sed 's/^Version: .*/&~d12+mos1/'";
    let suite = "mos/debian/dists/mos1.0";
    bench.run(&format!(
        "mkdir -p {suite}/main/binary-amd64 && {ours} > {suite}/main/binary-amd64/Packages \
         && apt-ftparchive release {suite} -o APT::FTPArchive::Release::Components=main > Release && mv Release {suite}"
    ))?;
    bench.race(&Race {
        work: "Audit 1,000 packages against Debian's index",
        ours: "mos audit -q --policy policy.json --mos mos | grep -c divergent",
        peer_name: "`repo-spec packages`",
        peer: "repo-spec packages -q -r repos.json",
        target: "1.5",
    })
}
