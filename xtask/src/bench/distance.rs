//! The rows for localizing from a mirror that is 80 ms away, over a link of 1 Gbit/s.

use std::{fs, time::Duration};

use anyhow::{Context, Result, ensure};
use artifact_types::{Algorithm, Checksum, RelativePath};
use test_server::{Daemon, Link};

use super::{
    inputs::{CURL, Certificate, list_for_curl},
    race::{Bench, Race, Side},
};
use crate::synthetic::Shape;

const ROUND_TRIP: Duration = Duration::from_millis(80);
const LINK_MEGABITS: u32 = 1000;
const MAX_HTTP1_CONNECTIONS: usize = 20;

/// nginx with HTTPS, behind the link.
struct DistantMirror {
    link: Link,
    _nginx: Daemon,
}

impl DistantMirror {
    /// `protocol` is `http2` or empty. Each connection carries at most `megabits_each`.
    fn start(bench: &Bench<'_>, protocol: &str, megabits_each: u32) -> Result<Self> {
        let certificate = Certificate::create(bench)?;
        let nginx = Daemon::nginx_with(
            bench.folder,
            Some(certificate.tls()),
            protocol,
            "autoindex on;",
        );
        let link = Link::start(&nginx.address(), ROUND_TRIP, LINK_MEGABITS, megabits_each);
        Ok(Self {
            link,
            _nginx: nginx,
        })
    }

    fn compose_url(&self) -> String {
        format!("https://{}/source/compose", self.link.address())
    }

    /// Our side, with default flags.
    fn localize(&self) -> String {
        format!(
            "productmd-localize --input {} --output out --cacert cert.pem",
            self.compose_url()
        )
    }
}

pub fn packages(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(3000),
        ..Shape::default()
    };
    let files = shape.write(&bench.path("source/compose"))?;

    packages_over_http2(bench, &files)?;
    packages_over_http1(bench, &files)
}

fn packages_over_http2(bench: &Bench<'_>, files: &[RelativePath]) -> Result<()> {
    let mirror = DistantMirror::start(bench, "http2", LINK_MEGABITS)?;
    list_for_curl(bench, &mirror.compose_url(), files)?;
    let work = "Localize 3,000 packages, 140 MB, over HTTP/2";

    bench.race(&Race {
        work,
        ours: &mirror.localize(),
        peer_name: "`curl -Z`",
        peer: &format!("{CURL} --cacert cert.pem"),
        target: "0.7, 150 MiB",
    })?;
    bench.race(&Race {
        work,
        ours: &mirror.localize(),
        peer_name: "curl, 128 streams",
        peer: &format!("{CURL} --cacert cert.pem --parallel-max 128"),
        target: "none",
    })
}

fn packages_over_http1(bench: &Bench<'_>, files: &[RelativePath]) -> Result<()> {
    let mirror = DistantMirror::start(bench, "", LINK_MEGABITS)?;
    list_for_curl(bench, &mirror.compose_url(), files)?;

    let race = Race {
        work: "Localize the same over HTTP/1.1",
        ours: &mirror.localize(),
        peer_name: "curl, 16 connections",
        peer: &format!("{CURL} --cacert cert.pem --parallel-max 16"),
        target: "1.0, 150 MiB",
    };
    // More connections would win this row by being rude. The peer's turn follows each of ours.
    bench.race_after(&race, |next| {
        let connections = mirror.link.take_most_connections();
        ensure!(
            next == Side::Ours || connections <= MAX_HTTP1_CONNECTIONS,
            "we had {connections} connections open"
        );
        Ok(())
    })
}

pub fn image(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        image_bytes: bench.scaled(512 << 20) as u64,
        one_arch: true,
        ..Shape::default()
    };
    let root = bench.path("source/compose");
    let files = shape.write(&root)?;

    let image = files
        .iter()
        .find(|path| path.as_str().ends_with(".iso"))
        .context("no image was written")?;
    let digest = Checksum::of(Algorithm::Sha256, &fs::read(image.under(&root))?).hex();
    let mirror = DistantMirror::start(bench, "http2", 100)?;

    bench.race(&Race {
        work: "Localize a 512 MiB image, at 100 Mbit/s a connection",
        ours: &mirror.localize(),
        peer_name: "`aria2c -x8`",
        peer: &format!(
            "aria2c --quiet -x8 -s8 --ca-certificate cert.pem --checksum sha-256={digest} \
             --dir out {}/{image}",
            mirror.compose_url()
        ),
        target: "1.0, 150 MiB",
    })
}
