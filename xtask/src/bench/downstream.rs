//! The rows for `mos`.

use std::{fs, ops::Range};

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
    })?;
    upload(bench)
}

/// The packages have no changelog, which is not what this row measures.
const UPLOAD_POLICY: &str = "maintainer: Bench <bench@example.com>
waivers: [{rule: changelog-missing, reason: Benchmark}]
releases: [{name: 1.0, deb: {distro: d12, folder: debian}}]";

/// An upload must not pay for the indexes of other releases.
fn upload(bench: &Bench<'_>) -> Result<()> {
    let mos = |root: &str, arguments: &str| {
        format!("mos -q --policy upload.yaml release --root {root} {arguments}")
    };
    bench.write("upload.yaml", UPLOAD_POLICY)?;
    write_uploads(bench, "first", 0..bench.scaled(300))?;

    let root = "ten-releases";
    bench.run(&mos(root, "create 1.0"))?;
    bench.run(&mos(root, "upload 1.0 first"))?;
    bench.run(&mos(root, "promote 1.0 tools"))?;
    for release in 1..10 {
        bench.run(&mos(root, &format!("branch {release}.0 {}.0", release + 1)))?;
    }

    let race = Race {
        work: "Upload one package beside ten releases of 300",
        ours: &mos(root, "upload 10.0 next"),
        peer_name: "ourselves, writing every index",
        peer: &mos(root, "publish"),
        target: "1.0",
    };
    let mut number = 1_000_000;
    bench.race_after(&race, |_| {
        number += 1;
        bench.remove("next")?;
        write_uploads(bench, "next", number..number + 1)
    })
}

fn write_uploads(bench: &Bench<'_>, folder: &str, numbers: Range<usize>) -> Result<()> {
    fs::create_dir(bench.path(folder))?;
    for number in numbers {
        let control = format!(
            "Package: p{number}\nSource: tools\nVersion: 1-0~d12+mos1\nArchitecture: amd64\n\
             Maintainer: Bench <bench@example.com>\n"
        );
        fs::write(
            bench.path(&format!("{folder}/{number}.deb")),
            test_server::deb(&control, &[]),
        )?;
    }
    Ok(())
}
