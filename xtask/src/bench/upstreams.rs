//! The row for `upstreams resolve --all`, beside PyYAML, which only reads the same files.

use std::io::Write;

use anyhow::Result;
use fastrand::Rng;

use super::race::{Bench, Race};
use crate::workspace::create_file;

/// OpenStack's 2025.1 has 224 deliverables, in 152 kB.
const DELIVERABLES: usize = 225;

const READ_WITH_PYYAML: &str =
    "import sys, yaml; [yaml.safe_load(open(path)) for path in sys.argv[1:]]";

pub fn series(bench: &Bench<'_>) -> Result<()> {
    let mut rng = Rng::with_seed(7);
    for number in 0..bench.scaled(DELIVERABLES) {
        let name = format!("example-{number}");
        let file = create_file(&bench.path(&format!("releases/deliverables/epoxy/{name}.yaml")))?;
        write_deliverable(file, &name, &mut rng)?;
    }

    bench.race(&Race {
        work: &format!("Resolve a series of {DELIVERABLES} deliverables"),
        ours: "XDG_CONFIG_HOME=$PWD upstreams resolve --all --series epoxy --releases releases \
               --format json",
        peer_name: "PyYAML's safe_load, reading them",
        peer: &format!("/usr/bin/python3 -c '{READ_WITH_PYYAML}' releases/*/*/*"),
        target: "0.1",
    })
}

/// Writes a file in the form of those in openstack/releases, with one to five releases.
fn write_deliverable(mut file: impl Write, name: &str, rng: &mut Rng) -> Result<()> {
    writeln!(file, "---")?;
    writeln!(file, "launchpad: {name}")?;
    writeln!(file, "release-model: cycle-with-intermediary")?;
    writeln!(file, "team: example")?;
    writeln!(file, "type: library")?;
    writeln!(file, "repository-settings:")?;
    writeln!(file, "  openstack/{name}: {{}}")?;

    writeln!(file, "releases:")?;
    for minor in 0..rng.u8(1..=5) {
        writeln!(file, "  - version: 3.{minor}.0")?;
        writeln!(file, "    projects:")?;
        writeln!(file, "      - repo: openstack/{name}")?;
        writeln!(
            file,
            "        hash: {:032x}{:08x}",
            rng.u128(..),
            rng.u32(..)
        )?;
    }

    writeln!(file, "branches:")?;
    writeln!(file, "  - name: stable/2025.1")?;
    writeln!(file, "    location: 3.0.0")?;
    writeln!(
        file,
        "release-notes: https://docs.example.com/releasenotes/{name}/2025.1.html"
    )?;
    Ok(())
}
