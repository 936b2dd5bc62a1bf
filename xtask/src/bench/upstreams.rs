//! The rows for `upstreams`: `resolve --all` beside PyYAML, which only reads the same files, and
//! `outdated` beside uscan.

use std::io::Write;

use anyhow::Result;
use fastrand::Rng;
use serde_json::json;
use test_server::Daemon;

use super::race::{Bench, Race};
use crate::workspace::create_file;

/// OpenStack's 2025.1 has 224 deliverables, in 152 kB.
const DELIVERABLES: usize = 225;

const TREES: usize = 200;

const READ_WITH_PYYAML: &str =
    "import sys, yaml; [yaml.safe_load(open(path)) for path in sys.argv[1:]]";

pub fn series(bench: &Bench<'_>) -> Result<()> {
    resolve_all(bench)?;
    outdated(bench)
}

/// Both sides read the same page of a package index for each tree, and each tree is behind.
fn outdated(bench: &Bench<'_>) -> Result<()> {
    let nginx = Daemon::nginx(bench.folder, None);
    let index = nginx.url("index");

    let mut projects = serde_json::Map::new();
    for number in 0..bench.scaled(TREES) {
        let name = format!("example{number}");
        write_page(bench, &name)?;
        write_tree(bench, &name, &index)?;
        projects.insert(name, json!({"release_source": {"type": "pypi"}}));
    }
    bench.write(
        "registry.yaml",
        json!({"version": 1, "defaults": {}, "projects": projects}),
    )?;

    bench.race(&Race {
        work: &format!("Find which of {TREES} packaging trees are behind"),
        ours: &format!("XDG_CONFIG_HOME=$PWD upstreams outdated trees/* --registry registry.yaml --pypi-url {index}"),
        peer_name: "uscan --report",
        peer: "cd trees && uscan --no-conf --report",
        target: "0.1",
    })
}

fn write_page(bench: &Bench<'_>, name: &str) -> Result<()> {
    let mut page = create_file(&bench.path(&format!("index/simple/{name}/index.html")))?;
    for minor in 0..20 {
        let file = format!("{name}-1.{minor}.tar.gz");
        writeln!(page, r#"<a href="{file}">{file}</a>"#)?;
    }
    Ok(())
}

fn write_tree(bench: &Bench<'_>, name: &str, index: &str) -> Result<()> {
    let debian = bench.path(&format!("trees/{name}/debian"));

    let mut changelog = create_file(&debian.join("changelog"))?;
    writeln!(
        changelog,
        "{name} (1.3-1) unstable; urgency=low\n\n  * New.\n"
    )?;
    writeln!(
        changelog,
        " -- Test <test@example.com>  Thu, 01 Jan 2026 00:00:00 +0000"
    )?;

    let mut watch = create_file(&debian.join("watch"))?;
    writeln!(watch, "version=4")?;
    writeln!(watch, r"{index}/simple/{name}/ {name}-(.+)\.tar\.gz")?;
    Ok(())
}

fn resolve_all(bench: &Bench<'_>) -> Result<()> {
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
