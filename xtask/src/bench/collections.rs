//! The rows for `deb-collections`.

use std::fs;

use anyhow::Result;
use serde_json::json;

use super::{
    mirrors::write_debs,
    race::{Bench, Race},
};

const SUITE: &str = "s@debian:suite";

fn ours(root: &str, packages: &str) -> String {
    let program = format!("deb-collections -q --store {root}/db");
    format!("{program} add {SUITE} {packages} && {program} publish {SUITE} --output {root}/www")
}

fn create(root: &str) -> String {
    format!("deb-collections -q --store {root}/db create {SUITE}")
}

pub fn publish(bench: &Bench<'_>) -> Result<()> {
    write_debs(&bench.folder.join("debs"), 0..bench.scaled(10_000), true)?;
    fs::create_dir(bench.folder.join("conf"))?;
    let distribution =
        "Codename: s\nArchitectures: amd64\nComponents: main\nDebIndices: Packages Release . .gz\n";
    fs::write(bench.folder.join("conf/distributions"), distribution)?;
    for root in ["out", "aptly"] {
        fs::write(
            bench.folder.join(format!("{root}.json")),
            json!({"rootDir": bench.folder.join(root)}).to_string(),
        )?;
    }
    let reprepro = |root: &str, folder: &str| {
        format!(
            "mkdir -p {root} && reprepro -s -b {root} --confdir $PWD/conf includedeb s {folder}/*.deb"
        )
    };
    let aptly = |root: &str, folder: &str, is_first: bool| {
        let (program, flags) = (
            format!("aptly -config {root}.json"),
            "-skip-signing -skip-contents -skip-bz2",
        );
        match is_first {
            true => format!(
                "{program} repo create -distribution s r && {program} repo add r {folder} && {program} publish repo {flags} r"
            ),
            false => format!("{program} repo add r {folder} && {program} publish update {flags} s"),
        }
    };
    let all = &format!("{} && {}", create("out"), ours("out", "debs"));
    for (peer_name, peer) in [
        ("reprepro", &reprepro("out", "debs")),
        ("aptly", &aptly("out", "debs", true)),
    ] {
        bench.race(&Race {
            work: "Add and publish 10,000 debs",
            ours: all,
            peer_name,
            peer,
            target: "0.5",
        })?;
    }
    bench.run(&format!("{} && {}", create("ours"), ours("ours", "debs")))?;
    if bench.has_peers() {
        bench.run(&format!(
            "{} && {}",
            reprepro("reprepro", "debs"),
            aptly("aptly", "debs", true)
        ))?;
    }
    let mut next = new_package(bench);
    for (peer_name, peer) in [
        ("reprepro", &reprepro("reprepro", "one")),
        ("aptly", &aptly("aptly", "one", false)),
    ] {
        let race = Race {
            work: "Add one more and publish",
            ours: &ours("ours", "one"),
            peer_name,
            peer,
            target: "1.0",
        };
        bench.race_after(&race, &mut next)?;
    }
    Ok(())
}

/// Makes `one/` hold a package that no store has seen.
fn new_package<'a>(bench: &'a Bench<'_>) -> impl FnMut() -> Result<()> + 'a {
    let mut index = 10_000_000;
    move || {
        index += 1;
        let _ = fs::remove_dir_all(bench.folder.join("one"));
        write_debs(&bench.folder.join("one"), index..index + 1, false)
    }
}

pub fn growth(bench: &Bench<'_>) -> Result<()> {
    for (root, count) in [("small", 10_000), ("large", 100_000)] {
        write_debs(&bench.folder.join("debs"), 0..count, false)?;
        bench.run(&format!(
            "{} && deb-collections -q --store {root}/db add {SUITE} debs",
            create(root)
        ))?;
    }
    let mut first = 20_000_000;
    for (work, command) in [
        (
            "200 lookups among 100,000 items",
            format!("lookup {SUITE}/binary:p$((i * 37))_amd64"),
        ),
        (
            "200 single additions to 100,000 items",
            format!("add {SUITE} new/$i"),
        ),
    ] {
        let [ours, peer] = &["large", "small"].map(|root| {
            format!("for i in $(seq 200); do deb-collections -q --store {root}/db {command} || exit; done")
        });
        bench.race_after(
            &Race {
                work,
                ours,
                peer_name: "ourselves, with 10,000",
                peer,
                target: "1.0",
            },
            || {
                let _ = fs::remove_dir_all(bench.folder.join("new"));
                first += 1000;
                (1..=200).try_for_each(|i| {
                    write_debs(
                        &bench.folder.join(format!("new/{i}")),
                        first + i..first + i + 1,
                        false,
                    )
                })
            },
        )?;
    }
    Ok(())
}
