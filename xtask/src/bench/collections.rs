//! The rows for `deb-collections`.
//!
//! Each tool's commands take the `root` that it keeps its state in, and the folder of `packages`.

use std::fs;

use anyhow::Result;
use serde_json::json;

use super::{
    inputs::{Payload, write_debs},
    race::{Bench, Race},
};

const SUITE: &str = "s@debian:suite";

/// We write neither of these, so aptly is spared them too. All three tools write `Contents`.
const APTLY_PUBLISH_FLAGS: &str = "-skip-signing -skip-bz2";

fn deb_collections(root: &str, arguments: &str) -> String {
    format!("deb-collections -q --store {root}/db {arguments}")
}

fn ours_add(root: &str, packages: &str) -> String {
    let add = deb_collections(root, &format!("add {SUITE} {packages}"));
    let publish = deb_collections(root, &format!("publish {SUITE} --output {root}/www"));
    format!("{add} && {publish}")
}

fn ours_create(root: &str, packages: &str) -> String {
    let create = deb_collections(root, &format!("create {SUITE}"));
    format!("{create} && {}", ours_add(root, packages))
}

fn reprepro_add(root: &str, packages: &str) -> String {
    reprepro_add_with("conf", root, packages)
}

fn reprepro_add_with(conf: &str, root: &str, packages: &str) -> String {
    format!(
        "mkdir -p {root} && reprepro -s -b {root} --confdir $PWD/{conf} includedeb s {packages}/*.deb"
    )
}

fn aptly_create(root: &str, packages: &str) -> String {
    let aptly = format!("aptly -config {root}.json");
    format!(
        "{aptly} repo create -distribution s r && {aptly} repo add r {packages} \
         && {aptly} publish repo {APTLY_PUBLISH_FLAGS} r"
    )
}

fn aptly_add(root: &str, packages: &str) -> String {
    let aptly = format!("aptly -config {root}.json");
    format!("{aptly} repo add r {packages} && {aptly} publish update {APTLY_PUBLISH_FLAGS} s")
}

fn configure_peers(bench: &Bench<'_>) -> Result<()> {
    for (conf, packings) in [("conf", ". .gz"), ("conf-xz", ". .gz .xz")] {
        fs::create_dir(bench.path(conf))?;
        bench.write(
            &format!("{conf}/distributions"),
            format!(
                "Codename: s\nArchitectures: amd64\nComponents: main\n\
                 DebIndices: Packages Release {packings}\n\
                 Contents: percomponent nocompatsymlink .gz\n"
            ),
        )?;
    }

    for root in ["out", "aptly"] {
        bench.write(
            &format!("{root}.json"),
            json!({"rootDir": bench.path(root)}),
        )?;
    }
    Ok(())
}

pub fn publish(bench: &Bench<'_>) -> Result<()> {
    write_debs(
        &bench.path("debs"),
        0..bench.scaled(10_000),
        Payload::Random,
    )?;
    configure_peers(bench)?;

    for (peer_name, peer) in [
        ("reprepro", reprepro_add("out", "debs")),
        ("aptly", aptly_create("out", "debs")),
    ] {
        bench.race(&Race {
            work: "Add and publish 10,000 debs, with Contents",
            ours: &ours_create("out", "debs"),
            peer_name,
            peer: &peer,
            target: "0.5",
        })?;
    }
    add_one_more(bench)?;
    many_versions(bench)?;
    many_suites(bench)
}

/// Versions of one package must cost about what as many packages do.
fn many_versions(bench: &Bench<'_>) -> Result<()> {
    let count = bench.scaled(3_000);
    write_debs(&bench.path("names"), 0..count, Payload::Empty)?;
    fs::create_dir(bench.path("versions"))?;
    for build in 0..count {
        let control = format!("Package: tool\nVersion: 1.0+git{build}-1\nArchitecture: amd64\n");
        fs::write(
            bench.path(&format!("versions/{build}.deb")),
            test_server::deb(&control, &[]),
        )?;
    }

    let steps = |packages: &str| {
        let add = format!("add s {packages}");
        let steps = [
            "create s@debian:suite",
            "create t@debian:suite",
            &add,
            "copy s t",
            "check",
        ];
        steps.map(|step| deb_collections("out", step)).join(" && ")
    };
    bench.race(&Race {
        work: "Add, copy and check 3,000 versions of one package",
        ours: &steps("versions"),
        peer_name: "ourselves, with 3,000 packages",
        peer: &steps("names"),
        target: "1.5",
    })
}

/// Checking must grow with the number of items, however many suites of an archive they are in.
fn many_suites(bench: &Bench<'_>) -> Result<()> {
    const PACKAGES: usize = 100;

    let suites = bench.scaled(30);
    write_debs(&bench.path("few"), 0..PACKAGES, Payload::Empty)?;
    bench.run(&deb_collections("suites", "create a@debian:archive"))?;
    for suite in 0..suites {
        bench.run(&deb_collections(
            "suites",
            &format!("create s{suite}@debian:suite"),
        ))?;
        bench.run(&deb_collections("suites", &format!("add s{suite} few")))?;
        bench.run(&deb_collections("suites", &format!("add a s{suite}")))?;
    }
    bench.run(&deb_collections("single", &format!("create {SUITE}")))?;
    bench.run(&deb_collections("single", "add s names"))?;

    bench.race(&Race {
        work: "Check an archive of 30 suites with 100 packages each",
        ours: &deb_collections("suites", "check"),
        peer_name: "ourselves, with one suite of 3,000",
        peer: &deb_collections("single", "check"),
        target: "1.0",
    })
}

fn add_one_more(bench: &Bench<'_>) -> Result<()> {
    bench.run(&ours_create("ours", "debs"))?;
    if bench.has_peers() {
        bench.run(&reprepro_add("reprepro", "debs"))?;
        bench.run(&reprepro_add_with("conf-xz", "reprepro-xz", "debs"))?;
        bench.run(&aptly_create("aptly", "debs"))?;
    }

    let mut number = 10_000_000;
    for (peer_name, peer) in [
        ("reprepro", reprepro_add("reprepro", "one")),
        (
            "reprepro, with xz too",
            reprepro_add_with("conf-xz", "reprepro-xz", "one"),
        ),
        ("aptly", aptly_add("aptly", "one")),
    ] {
        let race = Race {
            work: "Add one more and publish",
            ours: &ours_add("ours", "one"),
            peer_name,
            peer: &peer,
            target: "1.0",
        };

        // Each run gets a package that no store has seen.
        bench.race_after(&race, |_| {
            number += 1;
            bench.remove("one")?;
            write_debs(&bench.path("one"), number..number + 1, Payload::Empty)
        })?;
    }
    Ok(())
}

pub fn growth(bench: &Bench<'_>) -> Result<()> {
    const REPEATS: usize = 200;

    for (root, count) in [("small", 10_000), ("large", 100_000)] {
        write_debs(&bench.path("debs"), 0..count, Payload::Empty)?;
        bench.run(&deb_collections(root, &format!("create {SUITE}")))?;
        bench.run(&deb_collections(root, &format!("add {SUITE} debs")))?;
    }

    let mut number = 20_000_000;
    let mut write_new_packages = |_| {
        bench.remove("new")?;
        for repeat in 1..=REPEATS {
            number += 1;
            write_debs(
                &bench.path(&format!("new/{repeat}")),
                number..number + 1,
                Payload::Empty,
            )?;
        }
        Ok(())
    };

    let lookup = format!("lookup {SUITE}/binary:p$((i * 37))_amd64");
    let addition = format!("add {SUITE} new/$i");
    for (work, arguments) in [
        ("200 lookups among 100,000 items", lookup),
        ("200 single additions to 100,000 items", addition),
    ] {
        let repeated = |root: &str| {
            let command = deb_collections(root, &arguments);
            format!("for i in $(seq {REPEATS}); do {command} || exit; done")
        };
        let race = Race {
            work,
            ours: &repeated("large"),
            peer_name: "ourselves, with 10,000",
            peer: &repeated("small"),
            target: "1.0",
        };
        bench.race_after(&race, &mut write_new_packages)?;
    }
    Ok(())
}
