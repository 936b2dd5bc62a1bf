//! The rows for publishing, pulling and `oci-attach show`.

use std::fs;

use anyhow::{Context, Result};
use productmd_model::{ArtifactKind, Compose, Input, PipelineStatus, Timestamp};
use test_server::Daemon;

use super::race::{Bench, Race};
use crate::synthetic::Shape;

const SKOPEO_COPY: &str = "skopeo --insecure-policy copy --quiet --preserve-digests \
    --src-tls-verify=false --dest-tls-verify=false";

pub fn bundle(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        boot_file_bytes: bench.scaled(256 << 20) as u64,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;

    pull_and_push(
        bench,
        "a 2 GiB bundle of 8 files",
        ArtifactKind::ExtraFile,
        "extra_files.json",
    )
}

pub fn small_files(bench: &Bench<'_>) -> Result<()> {
    let shape = Shape {
        packages: bench.scaled(2000),
        one_arch: true,
        ..Shape::default()
    };
    shape.write(&bench.path("source"))?;

    // skopeo takes minutes for so many layers.
    let once = Bench { runs: 1, ..*bench };
    pull_and_push(&once, "2,000 small files", ArtifactKind::Rpm, "rpms.json")
}

/// We move the whole compose, and skopeo the one artifact that holds its files of this kind.
fn pull_and_push(bench: &Bench<'_>, what: &str, kind: ArtifactKind, listed_in: &str) -> Result<()> {
    let registry = Daemon::registry(&bench.path("storage"), None, None);
    let reference = format!("oci://{}/bench:1", registry.address());
    let publish = format!("productmd publish --input source --to {reference} --plain-http");
    bench.run(&publish)?;

    bench.run(&format!(
        "productmd upgrade {reference} --output v2 --plain-http"
    ))?;
    let artifact = artifact_for_skopeo(bench, kind, listed_in)?;
    bench.race(&Race {
        work: &format!("Pull {what}"),
        ours: &format!("productmd localize {reference} --output out --plain-http"),
        peer_name: "`skopeo copy`",
        peer: &format!("{SKOPEO_COPY} {artifact} dir:out"),
        target: "1.0, 100 MiB",
    })?;

    // The peer ran last, so this is its copy, which it can push again.
    fs::rename(bench.path("out"), bench.path("artifact"))?;
    let push = Race {
        work: &format!("Push {what}"),
        ours: &publish,
        peer_name: "`skopeo copy`",
        peer: &format!(
            "{SKOPEO_COPY} dir:artifact docker://{}/bench:1",
            registry.address()
        ),
        target: "1.0, 100 MiB",
    };
    bench.race_after(&push, |_| bench.remove("storage/docker"))
}

fn artifact_for_skopeo(bench: &Bench<'_>, kind: ArtifactKind, listed_in: &str) -> Result<String> {
    let mut compose = Compose::default();
    compose.read(&Input::open(bench.path("v2").join(listed_in))?)?;

    let artifact = compose
        .artifacts()
        .find(|artifact| artifact.kind == kind)
        .context("nothing was published")?;
    Ok(artifact.location.url().replace("oci://", "docker://"))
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
