//! The rows for publishing, pulling and `oci-attach show`.

use std::fs;

use anyhow::{Context, Result};
use productmd_model::{ArtifactKind, Compose, Input, PipelineStatus, Timestamp};
use test_server::Daemon;

use super::race::{Bench, Race};
use crate::synthetic::Shape;

const SKOPEO: &str = "skopeo --insecure-policy copy --quiet --preserve-digests --src-tls-verify=false --dest-tls-verify=false";

pub fn bundle(bench: &Bench<'_>) -> Result<()> {
    Shape {
        boot_file_bytes: bench.scaled(256 << 20) as u64,
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    pull_and_push(
        bench,
        "a 2 GiB bundle of 8 files",
        ArtifactKind::ExtraFile,
        "extra_files.json",
    )
}

pub fn small_files(bench: &Bench<'_>) -> Result<()> {
    Shape {
        packages: bench.scaled(2000),
        one_repository: true,
        ..Shape::default()
    }
    .write(&bench.folder.join("source"))?;
    // skopeo takes minutes for so many layers.
    pull_and_push(
        &Bench { runs: 1, ..*bench },
        "2,000 small files",
        ArtifactKind::Rpm,
        "rpms.json",
    )
}

/// We move the whole compose, and skopeo the one artifact that holds its files of this kind.
fn pull_and_push(bench: &Bench<'_>, what: &str, kind: ArtifactKind, listed_in: &str) -> Result<()> {
    let storage = bench.folder.join("storage");
    let registry = Daemon::registry(&storage, None, None);
    let reference = format!("oci://{}/bench:1", registry.address());
    let publish = &format!("productmd publish --input source --to {reference} --plain-http");
    bench.run(&format!(
        "{publish} && productmd upgrade {reference} --output v2 --plain-http"
    ))?;
    let mut compose = Compose::default();
    compose.read(&Input::open(bench.folder.join("v2").join(listed_in))?)?;
    let artifact = compose
        .artifacts()
        .find(|artifact| artifact.kind == kind)
        .context("nothing was published")?;
    let artifact = artifact.location.url().replace("oci://", "docker://");

    let (peer_name, target) = ("`skopeo copy`", "1.0, 100 MiB");
    let localize =
        &format!("productmd localize {reference} --output out --plain-http --parallel-downloads 8");
    let peer = &format!("{SKOPEO} {artifact} dir:out");
    bench.race(&Race {
        work: &format!("Pull {what}"),
        ours: localize,
        peer_name,
        peer,
        target,
    })?;

    fs::rename(bench.folder.join("out"), bench.folder.join("artifact"))?;
    let peer = &format!(
        "{SKOPEO} dir:artifact docker://{}/bench:1",
        registry.address()
    );
    let race = Race {
        work: &format!("Push {what}"),
        ours: publish,
        peer_name,
        peer,
        target,
    };
    bench.race_after(&race, || Ok(fs::remove_dir_all(storage.join("docker"))?))
}

pub fn attachments(bench: &Bench<'_>) -> Result<()> {
    Shape::default().write(&bench.folder.join("source"))?;
    let registry = Daemon::registry(&bench.folder.join("storage"), None, None);
    let command = |verb: &str, count: usize| {
        format!(
            "oci-attach {verb} {}/bench{count}:1 --plain-http",
            registry.address()
        )
    };
    for count in [50, 500] {
        bench.run(&format!("{} --compose source", command("push", count)))?;
        for index in 0..count {
            let status = PipelineStatus::start(
                &format!("pipeline-{index}"),
                "Bench-1-20260101.0",
                Timestamp::now(),
            );
            fs::write(bench.folder.join("status.json"), status.to_json())?;
            bench.run(&format!("{} status.json", command("attach", count)))?;
        }
    }
    let (ours, peer) = (&command("show", 500), &command("show", 50));
    bench.race(&Race {
        work: "Show 500 attachments",
        ours,
        peer_name: "ourselves, with 50",
        peer,
        target: "10",
    })
}
