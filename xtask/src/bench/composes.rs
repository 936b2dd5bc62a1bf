//! The rows for localize, upgrade and verify on loopback.

use std::fs;

use anyhow::Result;
use artifact_types::RelativePath;
use test_server::{Daemon, Tls};

use super::{
    inputs::{CURL, Certificate, list_for_curl},
    race::{Bench, Race},
};
use crate::synthetic::Shape;

/// A program that calls the library from a tokio runtime.
pub const ASYNC_EXAMPLE: &str = "localize_with_tokio";

const PACKAGES_TARGET: &str = "0.9, 150 MiB";

fn write_packages(bench: &Bench<'_>) -> Result<Vec<RelativePath>> {
    let shape = Shape {
        packages: bench.scaled(20_000),
        ..Shape::default()
    };
    shape.write(&bench.path("source"))
}

fn write_images(bench: &Bench<'_>) -> Result<Vec<RelativePath>> {
    let shape = Shape {
        image_bytes: bench.scaled(1 << 30) as u64,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))
}

/// Public mirrors list their folders, and localize then reads each listing.
fn nginx_with_listings(bench: &Bench<'_>, tls: Option<Tls<'_>>) -> Daemon {
    let protocol = if tls.is_some() { "http2" } else { "" };
    Daemon::nginx_with(bench.folder, tls, protocol, "autoindex on;")
}

/// Serves `source`, writes its 2.0 metadata to `v2`, and lists its files for curl.
fn serve(bench: &Bench<'_>, files: &[RelativePath], tls: Option<Tls<'_>>) -> Result<Daemon> {
    let nginx = nginx_with_listings(bench, tls);
    let base = nginx.url("source");

    bench.run(&format!(
        "productmd-upgrade --input source --output v2 --compute-checksums --base-url {base}"
    ))?;
    list_for_curl(bench, &base, files)?;
    Ok(nginx)
}

fn localize(url: &str) -> String {
    format!("productmd-localize --input {url} --output out")
}

fn curl() -> String {
    format!("{CURL} --parallel-max 8")
}

fn race_curl(bench: &Bench<'_>, work: &str, url: &str, target: &str) -> Result<()> {
    bench.race(&Race {
        work,
        ours: &localize(url),
        peer_name: "`curl -Z`",
        peer: &curl(),
        target,
    })
}

pub fn packages(bench: &Bench<'_>) -> Result<()> {
    let files = write_packages(bench)?;

    let nginx = serve(bench, &files, None)?;
    let v2 = nginx.url("v2/composeinfo.json");
    race_curl(
        bench,
        "Localize 20,000 packages, 1 GB, format 2.0",
        &v2,
        PACKAGES_TARGET,
    )?;
    race_curl(
        bench,
        "Localize the same, format 1.2",
        &nginx.url("source"),
        PACKAGES_TARGET,
    )?;

    let example = bench.programs.join("examples").join(ASYNC_EXAMPLE);
    bench.race(&Race {
        work: "Localize the same, awaited under tokio",
        ours: &format!("{} {v2} out", example.display()),
        peer_name: "our program",
        peer: &localize(&v2),
        target: "1.0",
    })?;

    let certificate = Certificate::create(bench)?;
    let nginx = serve(bench, &files, Some(certificate.tls()))?;
    bench.race(&Race {
        work: "Localize the same, format 2.0, over HTTPS",
        ours: &format!(
            "{} --cacert cert.pem",
            localize(&nginx.url("v2/composeinfo.json"))
        ),
        peer_name: "`curl -Z`",
        peer: &format!("{} --cacert cert.pem", curl()),
        target: PACKAGES_TARGET,
    })
}

pub fn checksums(bench: &Bench<'_>) -> Result<()> {
    let files = write_packages(bench)?;

    // The peer gets half of the files for each of two processes, since we use both cores.
    let paths: Vec<String> = files
        .iter()
        .map(|path| format!("source/{path}\0"))
        .collect();
    let (first, second) = paths.split_at(paths.len().div_ceil(2));
    bench.write("first", first.concat())?;
    bench.write("second", second.concat())?;
    let hash = |list: &str| format!("xargs -0 -s 2000000 -a {list} openssl dgst -sha256");
    let peer = format!("{} & {} && wait $!", hash("first"), hash("second"));

    let race_openssl = |work: &str, ours: &str| {
        bench.race(&Race {
            work,
            ours,
            peer_name: "two `openssl dgst`",
            peer: &peer,
            target: "1.25",
        })
    };
    race_openssl(
        "Checksum them: upgrade",
        "productmd-upgrade --input source --output out --compute-checksums",
    )?;
    race_openssl(
        "Checksum them: verify, format 1.2",
        "productmd-verify --compose source",
    )?;

    bench.run("productmd-upgrade --input source --output v2 --compute-checksums")?;
    bench.run("cp v2/*.json source/metadata")?;
    race_openssl(
        "Checksum them: verify, format 2.0",
        "productmd-verify --compose source",
    )
}

pub fn images(bench: &Bench<'_>) -> Result<()> {
    let nginx = serve(bench, &write_images(bench)?, None)?;
    race_curl(
        bench,
        "Localize two 1 GiB images",
        &nginx.url("v2/composeinfo.json"),
        "1.0, 50 MiB",
    )
}

pub fn disk(bench: &Bench<'_>) -> Result<()> {
    race_onto_disk(
        bench,
        "Localize 20,000 packages onto a disk",
        &write_packages(bench)?,
    )?;

    bench.remove("source")?;
    race_onto_disk(
        bench,
        "Localize two 1 GiB images onto a disk",
        &write_images(bench)?,
    )
}

/// We flush before we commit, so the peer has to flush too.
fn race_onto_disk(bench: &Bench<'_>, work: &str, files: &[RelativePath]) -> Result<()> {
    let nginx = serve(bench, files, None)?;
    let output = tempfile::tempdir_in(bench.disk)?;
    fs::copy(bench.path("urls"), output.path().join("urls"))?;
    let enter = format!("cd {}", output.path().display());

    let race = Race {
        work,
        ours: &format!("{enter} && {}", localize(&nginx.url("v2/composeinfo.json"))),
        peer_name: "`curl -Z` and `sync`",
        peer: &format!("{enter} && {} && sync --file-system .", curl()),
        target: "none",
    };
    bench.race_after(&race, |_| {
        bench.run(&format!("{enter} && rm -rf out && sync --file-system ."))
    })
}

pub fn metadata(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(500_000),
        metadata_only: true,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;
    let megabytes = bench.path("source/metadata/rpms.json").metadata()?.len() / 1_000_000;

    bench.race(&Race {
        work: &format!("Upgrade an rpms.json of 500,000 entries, {megabytes} MB"),
        ours: "productmd-upgrade --input source/metadata/rpms.json --output out \
               --base-url https://cdn.example.com/compose",
        peer_name: "Python's `json.load`",
        peer: "python3 -c 'import json; json.load(open(\"source/metadata/rpms.json\"))'",
        target: "1.2, 400 MiB",
    })
}

/// rsync reads the compose from disk in each of these rows, which is the best that it can have.
pub fn nights(bench: &Bench<'_>) -> Result<()> {
    write_packages(bench)?;
    let nginx = nginx_with_listings(bench, None);
    let peer = "rsync -aH source/ by-rsync/";
    bench.run(peer)?;

    for (work, input) in [
        (
            "An unchanged night of 20,000 packages: localize from disk",
            "source".to_owned(),
        ),
        (
            "An unchanged night of 20,000 packages: localize from nginx",
            nginx.url("source"),
        ),
    ] {
        let ours = format!("productmd-localize --input {input} --output copy --update --prune");
        bench.remove("copy")?;
        bench.run(&ours)?;

        bench.race(&Race {
            work,
            ours: &ours,
            peer_name: "`rsync -aH` from disk",
            peer,
            target: "1.0",
        })?;
    }
    Ok(())
}

/// These rows are for the memory, so the packages have only a few bytes each.
pub fn many_entries(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(550_000),
        tiny_packages: true,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;

    bench.race(&Race {
        work: "Localize 550,000 entries",
        ours: &localize("source"),
        peer_name: "`rsync -aH`",
        peer: "rsync -aH source/ out/",
        target: "450 MiB",
    })?;
    bench.race(&Race {
        work: "Its dry run, as JSON",
        ours: &format!("{} --dry-run --format json", localize("source")),
        peer_name: "`rsync -aH --dry-run`",
        peer: "rsync -aH --dry-run --itemize-changes source/ out/",
        target: "450 MiB",
    })
}
