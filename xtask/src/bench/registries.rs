//! The rows for publishing, pulling, copying and `oci-attach show`.

use std::{
    fs,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use productmd_model::{ArtifactKind, Compose, Input, PipelineStatus, Timestamp};
use test_server::{Daemon, Link, go_oras};

use super::race::{Bench, Race};
use crate::synthetic::Shape;

const SKOPEO_COPY: &str = "skopeo --insecure-policy copy --quiet --preserve-digests \
    --src-tls-verify=false --dest-tls-verify=false";

const TARGET: &str = "1.0, 100 MiB";

const ROUND_TRIP: Duration = Duration::from_millis(80);
const LINK_MEGABITS: u32 = 1000;

/// We move the whole compose, and skopeo the one artifact that holds the bundle.
pub fn bundle(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        boot_file_bytes: bench.scaled(256 << 20) as u64,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;

    let registry = Daemon::registry(&bench.path("storage"), None, None);
    let reference = format!("oci://{}/bench:1", registry.address());
    let publish = format!("productmd publish --input source --to {reference} --plain-http");
    bench.run(&publish)?;

    bench.run(&format!(
        "productmd upgrade {reference} --output v2 --plain-http"
    ))?;
    let artifact = bundle_for_skopeo(bench)?;
    bench.race(&Race {
        work: "Pull a 2 GiB bundle of 8 files",
        ours: &format!("productmd localize {reference} --output out --plain-http"),
        peer_name: "`skopeo copy`",
        peer: &format!("{SKOPEO_COPY} {artifact} dir:out"),
        target: TARGET,
    })?;

    // The peer ran last, so this is its copy, which it can push again.
    fs::rename(bench.path("out"), bench.path("artifact"))?;
    let push = Race {
        work: "Push a 2 GiB bundle of 8 files",
        ours: &publish,
        peer_name: "`skopeo copy`",
        peer: &format!(
            "{SKOPEO_COPY} dir:artifact docker://{}/bench:1",
            registry.address()
        ),
        target: TARGET,
    };
    bench.race_after(&push, |_| bench.remove("storage/docker"))
}

fn bundle_for_skopeo(bench: &Bench<'_>) -> Result<String> {
    let mut compose = Compose::default();
    compose.read(&Input::open(bench.path("v2/extra_files.json"))?)?;

    let artifact = compose
        .artifacts()
        .find(|artifact| artifact.kind == ArtifactKind::ExtraFile)
        .context("nothing was published")?;
    Ok(artifact.location.url().replace("oci://", "docker://"))
}

pub fn large_files(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        boot_file_bytes: bench.scaled(64 << 20) as u64,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;

    let rows = OrasRows {
        bench,
        what: "8 files of 64 MiB",
        concurrencies: [2, 4, 8],
    };
    rows.run(None)
}

pub fn small_files(bench: &Bench<'_>) -> Result<()> {
    write_packages(bench, 1000)?;

    let rows = OrasRows {
        bench,
        what: "1,000 packages",
        concurrencies: [8, 32, 128],
    };
    rows.run(None)
}

pub fn distant(bench: &Bench<'_>) -> Result<()> {
    write_packages(bench, 1000)?;

    let rows = OrasRows {
        bench,
        what: "1,000 packages at 80 ms",
        concurrencies: [64, 128, 256],
    };
    rows.run(Some(ROUND_TRIP))
}

/// Opening a compose takes the same round trips at any size, so this shows the pace after that.
pub fn distant_pull(bench: &Bench<'_>) -> Result<()> {
    write_packages(bench, 8000)?;

    let rows = OrasRows {
        bench,
        what: "8,000 packages at 80 ms",
        concurrencies: [64, 128, 256],
    };
    let site = Site::start(bench, "first", Some(ROUND_TRIP));
    bench.run(&site.publish())?;
    if bench.has_peers() {
        let oras = go_oras();
        let push = site.oras_push();
        bench.run(&format!("{} {push} --concurrency 128", oras.display()))?;
    }
    rows.race_pull(&site)
}

fn write_packages(bench: &Bench<'_>, count: usize) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(count),
        one_arch: true,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;
    Ok(())
}

/// A docker-registry that keeps its content in `folder`, perhaps behind a link.
struct Site {
    address: String,
    _registry: Daemon,
}

impl Site {
    fn start(bench: &Bench<'_>, folder: &str, round_trip: Option<Duration>) -> Self {
        let registry = Daemon::registry(&bench.path(folder), None, None);

        let mut address = registry.address();
        if let Some(round_trip) = round_trip {
            address = Link::start(&address, round_trip, LINK_MEGABITS, LINK_MEGABITS).address();
        }
        Self {
            address,
            _registry: registry,
        }
    }

    fn publish(&self) -> String {
        let address = &self.address;
        format!("productmd publish source --to {address}/ours:1 --plain-http")
    }

    /// The arguments with which oras pushes the same files as one artifact.
    fn oras_push(&self) -> String {
        let address = &self.address;
        format!("push --plain-http {address}/theirs:1 $(find source -type f)")
    }
}

/// Push, pull and copy of the compose in `source`, beside the Go oras.
struct OrasRows<'a> {
    bench: &'a Bench<'a>,
    what: &'a str,
    /// oras tries each of these once, and races with its quickest.
    concurrencies: [usize; 3],
}

impl OrasRows<'_> {
    fn run(&self, round_trip: Option<Duration>) -> Result<()> {
        let bench = self.bench;
        let first = Site::start(bench, "first", round_trip);
        let second = Site::start(bench, "second", round_trip);

        let publish = first.publish();
        self.race("Push", &publish, &first.oras_push(), || {
            bench.remove("first/docker")
        })?;

        // The peer ran last, so the registry has its artifact and not ours.
        bench.run(&publish)?;
        self.race_pull(&first)?;

        let ours = format!("{}/ours:1", first.address);
        let copy = format!("{}/copy:1", second.address);
        let our_copy = format!("oci-attach copy {ours} {copy} --plain-http");
        let their_copy = format!("cp -r --from-plain-http --to-plain-http {ours} {copy}");
        self.race("Copy", &our_copy, &their_copy, || {
            bench.remove("second/docker")
        })
    }

    fn race_pull(&self, site: &Site) -> Result<()> {
        let address = &site.address;
        let localize =
            format!("productmd localize oci://{address}/ours:1 --output out --plain-http");
        let pull = format!("pull --plain-http {address}/theirs:1 --output out");
        self.race("Pull", &localize, &pull, || Ok(()))
    }

    fn race(
        &self,
        verb: &str,
        ours: &str,
        oras_arguments: &str,
        prepare: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let mut peer_name = String::new();
        let mut peer = String::new();
        let mut best_time = Duration::MAX;

        let tried: &[usize] = if self.bench.has_peers() {
            &self.concurrencies
        } else {
            &[]
        };
        for concurrency in tried {
            let program = go_oras();
            let line = format!(
                "{} {oras_arguments} --concurrency {concurrency}",
                program.display()
            );

            prepare()?;
            self.bench.remove("out")?;
            let start = Instant::now();
            self.bench.run(&line)?;
            if start.elapsed() < best_time {
                best_time = start.elapsed();
                peer_name = format!("`oras --concurrency {concurrency}`");
                peer = line;
            }
        }

        let race = Race {
            work: &format!("{verb} {}", self.what),
            ours,
            peer_name: &peer_name,
            peer: &peer,
            target: TARGET,
        };
        self.bench.race_after(&race, |_| prepare())
    }
}

pub fn attachments(bench: &Bench<'_>) -> Result<()> {
    Shape::default().write(&bench.path("source"))?;
    let registry = Daemon::registry(&bench.path("storage"), None, None);
    let command = |verb: &str, count: usize| {
        format!(
            "oci-attach {verb} {}/bench{count}:1 --plain-http",
            registry.address()
        )
    };

    for count in [50, 500] {
        bench.run(&format!("{} --compose source", command("push", count)))?;
        for number in 0..count {
            let pipeline = format!("pipeline-{number}");
            let status = PipelineStatus::start(&pipeline, "Bench-1-20260101.0", Timestamp::now());
            bench.write("status.json", status.to_json())?;
            bench.run(&format!("{} status.json", command("attach", count)))?;
        }
    }

    bench.race(&Race {
        work: "Show 500 attachments",
        ours: &command("show", 500),
        peer_name: "ourselves, with 50",
        peer: &command("show", 50),
        target: "10",
    })
}
