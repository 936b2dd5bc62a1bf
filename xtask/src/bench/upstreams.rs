//! `upstreams resolve --all` beside PyYAML, which only reads the same files.

use std::{fmt::Write as _, io::Write as _};

use anyhow::Result;

use super::race::{Bench, Race};
use crate::create;

/// OpenStack's 2025.1 has 224 deliverables, in 152 kB.
const DELIVERABLES: usize = 225;

fn deliverable(name: &str, random: &mut fastrand::Rng) -> Result<String> {
    let mut text = format!(
        "---\nlaunchpad: {name}\nrelease-model: cycle-with-intermediary\nteam: example\ntype: library\n\
         repository-settings:\n  openstack/{name}: {{}}\nreleases:\n"
    );
    for minor in 0..random.u8(1..=5) {
        let hash = format!("{:032x}{:08x}", random.u128(..), random.u32(..));
        writeln!(
            text,
            "  - version: 3.{minor}.0\n    projects:\n      - repo: openstack/{name}\n        hash: {hash}"
        )?;
    }
    let notes = format!("https://docs.example.com/releasenotes/{name}/2025.1.html");
    Ok(format!(
        "{text}branches:\n  - name: stable/2025.1\n    location: 3.0.0\nrelease-notes: {notes}\n"
    ))
}

pub fn series(bench: &Bench<'_>) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(7);
    for name in (0..bench.scaled(DELIVERABLES)).map(|number| format!("example-{number}")) {
        let path = bench
            .folder
            .join(format!("releases/deliverables/epoxy/{name}.yaml"));
        create(&path)?.write_all(deliverable(&name, &mut random)?.as_bytes())?;
    }
    bench.race(&Race {
        work: &format!("Resolve a series of {DELIVERABLES} deliverables"),
        ours: "XDG_CONFIG_HOME=$PWD upstreams resolve --all --series epoxy --releases releases --format json",
        peer_name: "PyYAML's safe_load, reading them",
        peer: "/usr/bin/python3 -c 'import sys, yaml; [yaml.safe_load(open(path)) for path in sys.argv[1:]]' releases/*/*/*",
        target: "0.1",
    })
}
