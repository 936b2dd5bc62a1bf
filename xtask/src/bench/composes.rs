//! The rows for localize, upgrade and verify.

use std::{fs, thread, time::Duration};

use anyhow::Result;
use artifact_types::RelativePath;
use test_server::{Daemon, Reply, Server, Tls};

use super::race::{Bench, Race};
use crate::synthetic::Shape;

const CURL: &str =
    "curl --parallel --parallel-max 8 --fail --no-progress-meter --create-dirs --config urls";

const LATENCY: Duration = Duration::from_millis(30);

/// Serves `source`, writes its 2.0 metadata to `v2`, and lists its files for curl.
fn serve(bench: &Bench<'_>, files: &[RelativePath], tls: Option<Tls<'_>>) -> Result<Daemon> {
    let nginx = Daemon::nginx(bench.folder, tls);
    let base = nginx.url("source");
    bench.run(&format!(
        "productmd-upgrade --input source --output v2 --compute-checksums --base-url {base}"
    ))?;
    let entries: Vec<_> = files
        .iter()
        .map(|path| {
            format!(
                "url = \"{base}/{}\"\noutput = \"out/{path}\"\n",
                path.to_url_path()
            )
        })
        .collect();
    fs::write(bench.folder.join("urls"), entries.concat())?;
    Ok(nginx)
}

fn localize(bench: &Bench<'_>, work: &str, url: &str, target: &str) -> Result<()> {
    let ours = &format!("productmd-localize --input {url} --output out --parallel-downloads 8");
    bench.race(&Race {
        work,
        ours,
        peer_name: "`curl -Z`",
        peer: CURL,
        target,
    })
}

fn localize_over_https(bench: &Bench<'_>, files: &[RelativePath]) -> Result<()> {
    bench.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench -keyout key.pem -out cert.pem \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE 2> /dev/null",
    )?;
    let (certificate, key) = (
        &bench.folder.join("cert.pem"),
        &bench.folder.join("key.pem"),
    );
    let nginx = serve(
        bench,
        files,
        Some(Tls {
            certificate,
            key,
            client_authority: None,
        }),
    )?;
    bench.race(&Race {
        work: "Localize the same, format 2.0, over HTTPS",
        ours: &format!(
            "productmd-localize --input {} --output out -j 8 --cacert cert.pem",
            nginx.url("v2/composeinfo.json")
        ),
        peer_name: "`curl -Z`",
        peer: &format!("{CURL} --cacert cert.pem"),
        target: "none",
    })
}

pub fn latency(bench: &Bench<'_>) -> Result<()> {
    let files = Shape {
        packages: bench.scaled(1000),
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    let root = bench.folder.to_owned();
    let server = Server::start(move |request| {
        thread::sleep(LATENCY);
        Reply::from_folder(request, &root)
    });
    let base = server.url("source");
    bench.run(&format!(
        "productmd-upgrade --input source --output v2 --compute-checksums --base-url {base}"
    ))?;
    let entry = |path: &RelativePath| format!("{base}/{}\n out={path}\n", path.to_url_path());
    fs::write(
        bench.folder.join("urls"),
        files.iter().map(entry).collect::<String>(),
    )?;
    bench.race(&Race {
        work: "Localize 1,000 packages, with 30 ms a request",
        ours: &format!(
            "productmd-localize --input {} --output out -j 8",
            server.url("v2/composeinfo.json")
        ),
        peer_name: "aria2c",
        peer: "aria2c --quiet --max-concurrent-downloads 8 --input-file urls --dir out",
        target: "none",
    })
}

pub fn packages(bench: &Bench<'_>) -> Result<()> {
    let files = Shape {
        packages: bench.scaled(20_000),
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    let nginx = serve(bench, &files, None)?;
    localize(
        bench,
        "Localize 20,000 packages, 1 GB, format 2.0",
        &nginx.url("v2/composeinfo.json"),
        "1.25, 100 MiB",
    )?;
    localize(
        bench,
        "Localize the same, format 1.2",
        &nginx.url("source"),
        "1.25, 100 MiB",
    )?;
    localize_over_https(bench, &files)?;
    let paths: Vec<String> = files
        .iter()
        .map(|path| format!("source/{path}\0"))
        .collect();
    for (name, half) in ["first", "second"]
        .into_iter()
        .zip(paths.chunks(paths.len().div_ceil(2)))
    {
        fs::write(bench.folder.join(name), half.concat())?;
    }
    let hash = |half| format!("xargs -0 -s 2000000 -a {half} openssl dgst -sha256");
    let peer = &format!("{} & {} && wait $!", hash("first"), hash("second"));
    let checksum = |work, ours| {
        bench.race(&Race {
            work,
            ours,
            peer_name: "two `openssl dgst`",
            peer,
            target: "1.25",
        })
    };
    checksum(
        "Checksum them: upgrade",
        "productmd-upgrade --input source --output out --compute-checksums",
    )?;
    checksum(
        "Checksum them: verify, format 1.2",
        "productmd-verify --compose source",
    )?;
    bench.run("cp v2/*.json source/metadata")?;
    checksum(
        "Checksum them: verify, format 2.0",
        "productmd-verify --compose source",
    )
}

pub fn images(bench: &Bench<'_>) -> Result<()> {
    let files = Shape {
        image_bytes: bench.scaled(1 << 30) as u64,
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    localize(
        bench,
        "Localize two 1 GiB images",
        &serve(bench, &files, None)?.url("v2/composeinfo.json"),
        "1.0, 50 MiB",
    )
}

pub fn metadata(bench: &Bench<'_>) -> Result<()> {
    Shape {
        packages: bench.scaled(500_000),
        metadata_only: true,
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    let megabytes = bench
        .folder
        .join("source/metadata/rpms.json")
        .metadata()?
        .len()
        / 1_000_000;
    bench.race(&Race {
        work: &format!("Upgrade an rpms.json of 500,000 entries, {megabytes} MB"),
        ours: "productmd-upgrade --input source/metadata/rpms.json --output out --base-url https://cdn.example.com/compose",
        peer_name: "Python's `json.load`",
        peer: "python3 -c 'import json; json.load(open(\"source/metadata/rpms.json\"))'",
        target: "1.2, 400 MiB",
    })
}
